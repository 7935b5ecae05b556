"""Runs from a CSV file as people save it. ``docs/reference/calibration.md`` has the columns."""

import csv
import math
import re
import unicodedata
from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

import numpy as np

from ..base.arrays import Array
from ..base.spelling import likely_meant
from ..exceptions import InputError, ScenarioError
from ..policy.run_record import Trace
from ..scene import limits
from ..scene.files import quantities
from ..scene.files.free_object import coordinate_unit
from ..scene.files.text import read_lines
from ..scene.scenario import Scenario
from .plausibility import check_overlap, in_plane

_SEPARATORS = ",;\t|"
_HEADER_LINES = 50  # the header is looked for in this many lines
_EMPTY = frozenset(("", "nan", "na", "n/a", "#n/a", "null", "none", "-"))
_UNIT = re.compile(r"(.*?)\s*[\[(]\s*([^\])]*?)\s*[\])]")
_LONGEST_RUN = 1e5  # s; times that span more are in another unit
_FULL_POSE = tuple(f"object_{name}" for name in ("x", "y", "z", "qx", "qy", "qz", "qw"))
_HEADING = "object_theta"


@dataclass(frozen=True)
class _Column:
    """One column of numbers, with the factor of the unit that its heading names."""

    name: str
    index: int
    dimensions: tuple[str, ...]
    factor: float


class _Run:
    """The numbers of one run's rows, packed as they are read."""

    def __init__(self) -> None:
        self.joints, self.poses = array("d"), array("d")


class _Table:
    """The columns that a header names, and the reading of the rows below it.

    Attributes:
        run: The index of the column run, if there is one.
        setpoints: The joints that have a column of setpoints.
        pose: The columns of the pose. They may be more than the object's coordinates.
    """

    def __init__(self, scenario: Scenario, header: list[str]) -> None:
        columns, self.run = _columns(header, _wanted(scenario))
        joints, self._marks = scenario.scene.joint_names, set[str]()
        self.setpoints = [name for name in joints if f"{name}_setpoint" in columns]
        self.pose = [name for name in (*_FULL_POSE, _HEADING) if name in columns]
        if not set(_FULL_POSE[3:]) <= columns.keys():  # a part of a quaternion says nothing
            self.pose = [name for name in self.pose if name not in _FULL_POSE[3:]]
        required = _required(scenario, [_key(name) for name in columns])
        self.time, self._joints = columns["t"], [columns[name] for name in joints]
        self._setpoints = [columns[f"{name}_setpoint"] for name in self.setpoints]
        self._pose = [columns[name] for name in self.pose]
        self._needed = [index for index, name in enumerate(self.pose) if name in required]
        self._quaternion = [self.pose.index(name) for name in _FULL_POSE[3:] if name in required]

    def add(self, cells: list[str], run: _Run) -> None:
        """Add a row's joints and pose to ``run``, each with the time, unless they are empty."""
        (time,), joints, setpoints, pose = (
            [_number(cells[column.index], column, self._marks) for column in part]
            for part in ([self.time], self._joints, self._setpoints, self._pose)
        )
        if math.isnan(time):
            raise InputError("the column t is empty")
        if _is_filled(joints, "joints"):
            run.joints.extend((time, *joints, *setpoints))
        if _is_filled([pose[index] for index in self._needed], "object's pose"):
            quaternion = [pose[index] for index in self._quaternion]
            if quaternion and abs(math.hypot(*quaternion) - 1.0) > 0.05:
                raise InputError("object_qx to object_qw are no unit quaternion")
            run.poses.extend((time, *pose))


def read_csv(scenario: Scenario, path: Path) -> list[Trace]:
    """Return the file's runs, in the order in which they first appear.

    Raises:
        InputError: The file is no such table, in which case the error has the line and the cause.
            Or a run has its poses off the object's plane, or is stamped by two clocks.
    """
    lines = read_lines(path, limits.LOG_BYTES, fallback="latin-1")
    start = list(islice(lines, _HEADER_LINES))
    rows = _rows(path, chain(start, lines), _separator(path, start, scenario))
    line, header = next(row for row in rows if not _missing(row[1], scenario))
    try:
        table, runs, label = _Table(scenario, header), defaultdict[str, _Run](_Run), ""
        for line, cells in rows:
            cells += [""] * (len(header) - len(cells))
            timed = cells[table.time.index][:1].isdigit()
            if not timed and _keys(cells) == _keys(header):  # files that were joined repeat it
                label = label if table.run is not None else f"from line {line}"
                continue
            if not runs and _holds_units(cells):
                units = zip(header, (cell.strip("[]()") for cell in cells), strict=False)
                named = [f"{name} [{unit}]" if unit else name for name, unit in units]
                table = _Table(scenario, named)
                continue
            if any(cells[len(header) :]):
                raise InputError(f"it has {len(cells)} cells, and the header {len(header)}")
            if table.run is not None and cells[table.run] != label:
                label = _run_name(cells[table.run]) or label
            table.add(cells, runs[label])
        if not runs:
            raise InputError("there are no rows below the header")
    except ScenarioError:
        raise
    except InputError as error:
        raise ScenarioError(str(error), str(path), line) from None
    return [_trace(scenario, table, runs.pop(name), path, name) for name in list(runs)]


def _wanted(scenario: Scenario) -> dict[str, tuple[str, ...]]:
    """Return the columns of numbers that are read, with the kind of unit of each."""
    joints = {
        joint.name: ("angle",) if joint.kind == "revolute" else ("length",)
        for joint in scenario.scene.joints
    }
    setpoints = {f"{name}_setpoint": kind for name, kind in joints.items()}
    pose = {
        name: tuple(filter(None, [coordinate_unit(name.removeprefix("object_"))]))
        for name in _FULL_POSE + (_HEADING,) * scenario.scene.object_motion.turns_on_table
    }
    return {"t": ("time",), **joints, **setpoints, **pose}


def _required(scenario: Scenario, keys: list[str]) -> list[str]:
    """Return the columns that a header with these keys needs. A full pose serves any object."""
    pose = tuple(f"object_{name}" for name in scenario.space.of_object.pose_names)
    if not set(pose) <= set(keys) and set(_FULL_POSE) <= set(keys):
        pose = _FULL_POSE
    return ["t", *scenario.scene.joint_names, *pose]


def _key(heading: str) -> str:
    name = match[1] if (match := _UNIT.fullmatch(heading)) else heading
    return re.sub(r"[\s_]+", "_", name.lstrip("#% ")).casefold()


def _keys(cells: list[str]) -> list[str]:
    return [_key(cell) for cell in cells if cell]


def _missing(cells: list[str], scenario: Scenario) -> list[str]:
    keys = _keys(cells)
    return [name for name in _required(scenario, keys) if _key(name) not in keys]


def _rows(path: Path, lines: Iterable[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    """Yield each row that is not blank, with its line. Comments below the header are left out."""
    reader, begun = csv.reader(lines, delimiter=separator, skipinitialspace=True), False
    try:
        for row in reader:
            cells = [_trimmed(cell) for cell in row]
            comment = cells and cells[0].startswith("#") and (begun or not any(cells[1:]))
            if any(cells) and not (comment and cells[0].casefold() not in _EMPTY):
                begun = begun or "t" in _keys(cells)
                yield reader.line_num, cells
    except csv.Error as error:
        raise ScenarioError(f"not a CSV file: {error}", str(path), reader.line_num) from None


def _trimmed(cell: str) -> str:
    if not cell.strip("0123456789.-"):
        return cell
    cell = cell if cell.isascii() else unicodedata.normalize("NFKC", cell)
    cell = cell.strip().strip("\ufeff\u200b").strip()
    # Spreadsheets mark a number as text with a leading apostrophe, or as a formula.
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell.removeprefix("'")


def _separator(path: Path, start: list[str], scenario: Scenario) -> str:
    """Return the separator under which one of the lines at the ``start`` is the header."""
    wanted = _wanted(scenario)
    tried = [
        (len(missing := _missing(cells, scenario)), line, separator, missing, cells)
        for separator in _SEPARATORS
        for line, cells in _rows(path, start, separator)
    ]
    if not tried:
        raise ScenarioError("the file is empty", str(path), 1)
    count, line, separator, missing, cells = min(tried)
    if count:
        others = [key for key in _keys(cells) if key not in map(_key, wanted)]
        slips = [key for key in others if likely_meant(key, wanted) in missing]
        hint = f" (it has {slips[0][:40]!r})" if slips else ""
        raise ScenarioError(f"the header lacks {', '.join(missing)}{hint}", str(path), line)
    return separator


def _columns(
    header: list[str], wanted: dict[str, tuple[str, ...]]
) -> tuple[dict[str, _Column], int | None]:
    """Return the columns of numbers that the header has, and the index of the column run."""
    keys, columns = [_key(cell) for cell in header], {}
    for name in (*wanted, "run"):
        if keys.count(_key(name)) > 1:
            raise InputError(f"the header has the column {name} twice")
    for name, dimensions in wanted.items():
        if _key(name) in keys:
            index = keys.index(_key(name))
            unit = match[2] if (match := _UNIT.fullmatch(header[index])) else ""
            try:
                factor = quantities.parse(f"1 {unit.strip('-')}", *dimensions)
            except InputError as error:
                raise InputError(f"the column {name}: {error}") from None
            columns[name] = _Column(name, index, dimensions, float(factor))
    return columns, keys.index("run") if "run" in keys else None


def _holds_units(cells: list[str]) -> bool:
    """Return whether a row has no number, as one of units below the header."""
    return not any(character.isdigit() for cell in cells for character in cell)


def _run_name(cell: str) -> str:
    return re.sub(r"^(\d+)[.,]0*$", r"\1", cell)  # a spreadsheet may write one run as 1 and 1.0


def _number(cell: str, column: _Column, marks: set[str]) -> float:
    """Return a cell's value, which is NaN if it is empty. ``marks`` gathers the decimal marks."""
    # Nearly all cells are plain numbers, which need none of what follows.
    if "." in cell and marks == {"."} and cell[-1].isdigit() and "_" not in cell:
        try:
            if abs(number := float(cell)) <= quantities.LARGEST:
                return number * column.factor
        except ValueError:
            pass
    if cell.casefold() in _EMPTY:
        return np.nan
    marks.update(mark for mark in ".," if mark in cell)
    if len(marks) > 1:
        raise InputError(
            f"the column {column.name} has {cell[:40]!r}, but numbers here have both commas and "
            "points; save them with one decimal mark, and without grouping"
        )
    try:
        value = quantities.parse(cell.replace(",", "."), *column.dimensions)
    except InputError as error:
        raise InputError(f"the column {column.name}: {error}") from None
    return float(value) * (column.factor if value.dimension is None else 1.0)


def _is_filled(values: list[float], what: str) -> bool:
    """Return whether a part of a row is there, unless it is only half there."""
    empty = sum(map(math.isnan, values))
    if 0 < empty < len(values):
        raise InputError(f"some cells of the {what} are empty; fill in all of them, or none")
    return not empty


def _trace(scenario: Scenario, table: _Table, numbers: _Run, path: Path, run: str) -> Trace:
    names, source = scenario.scene.joint_names, f"{path}, run {run[:40]!r}" if run else str(path)
    moved = np.asarray(numbers.joints).reshape(-1, 1 + len(names) + len(table.setpoints))
    seen = np.asarray(numbers.poses).reshape(-1, 1 + len(table.pose))
    times, joints = moved[:, 0], moved[:, 1 : 1 + len(names)]
    check_overlap(source, times, seen[:, 0])
    duration = max((np.ptp(rows[:, 0]) for rows in (moved, seen) if len(rows)), default=0.0)
    if duration > _LONGEST_RUN:
        cause = f"the run {run[:40]!r} lasts {duration:.3g} s; t is in s, or else write 't [ms]'"
        raise ScenarioError(cause, str(path))
    if _restarts(times, joints):
        cause = (
            f"the run {run[:40]!r} has different joints at about the same t; give each run its own "
        )
        raise ScenarioError(f"{cause}name in the column run, and t enough digits", str(path))
    setpoints = _picked(moved[:, 1 + len(names) :], table.setpoints, names)
    return Trace.of(times, joints, setpoints, *_poses(scenario, seen, table.pose, source))


def _poses(scenario: Scenario, rows: Array, names: list[str], source: str) -> tuple[Array, Array]:
    """Return the times and the object's coordinates, from rows of t and the columns ``names``."""
    own = [f"object_{name}" for name in scenario.space.of_object.pose_names]
    if names == own:
        return rows[:, 0], rows[:, 1:]
    rows = rows[np.argsort(rows[:, 0], kind="stable")]
    full = _picked(rows[:, 1:], names, _FULL_POSE)
    kept = in_plane(scenario, full, source, "give the poses in the scenario's frame")
    stated = set(own) <= set(names)
    motion = scenario.scene.object_motion
    poses = _picked(rows[:, 1:], names, own) if stated else motion.from_full(full)
    return rows[kept, 0], poses[kept]


def _picked(table: Array, names: list[str], wanted: Sequence[str]) -> Array:
    """Return the ``wanted`` columns of a table that has ``names``. Those that it lacks are NaN."""
    picked = np.full((len(table), len(wanted)), np.nan)
    for index, name in enumerate(wanted):
        if name in names:
            picked[:, index] = table[:, names.index(name)]
    return picked


def _restarts(times: Array, joints: Array) -> bool:
    """Return whether the rows clash or zigzag once they are sorted, as those of two runs do."""
    order = np.argsort(times, kind="stable")
    clashes = (np.diff(times[order]) == 0.0) & np.diff(joints[order], axis=0).any(axis=1)
    written, ordered = (np.abs(np.diff(rows, axis=0)).sum() for rows in (joints, joints[order]))
    return bool(clashes.sum() > 0.1 * len(times) or ordered > 3.0 * written)
