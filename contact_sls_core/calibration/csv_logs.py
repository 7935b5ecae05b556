"""Runs from a CSV file as people save it. ``docs/calibration.md`` has the columns."""

import csv
import io
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..arrays import Array
from ..exceptions import InputError, ScenarioError
from ..policy.run_record import Trace
from ..scene import limits
from ..scene.files import quantities
from ..scene.files.free_object import coordinate_unit
from ..scene.files.text import read_text
from ..scene.scenario import Scenario
from ..spelling import likely_meant

_SEPARATORS = ",;\t|"
_HEADER_LINES = 50  # the header is looked for in this many lines
_EMPTY = frozenset(("", "nan", "na", "n/a", "#n/a", "null", "none", "-"))
_UNIT = re.compile(r"(.*?)\s*[\[(]\s*([^\])]*?)\s*[\])]")
_LONGEST_RUN = 1e5  # s; times that span more are in another unit


@dataclass(frozen=True)
class _Column:
    """One column of numbers, with the factor of the unit that its heading names."""

    name: str
    index: int
    dimensions: tuple[str, ...]
    factor: float


def read_csv(scenario: Scenario, path: Path) -> list[Trace]:
    """Return the file's runs, in the order in which they first appear.

    Raises:
        ScenarioError: The file is no such table. The error has the line and the cause.
    """
    text, wanted = read_text(path, limits.LOG_BYTES, fallback="latin-1"), _wanted(scenario)
    optional = {"run", *(f"{name}_setpoint" for name in scenario.scene.joint_names)}
    rows = _rows(path, text, _separator(path, text, wanted, optional))
    line, header = next(row for row in rows if not _missing(row[1], wanted, optional))
    try:
        columns, run = _columns(header, wanted)
        runs, marks = defaultdict[str, list[list[float]]](list), set[str]()
        label = ""
        for line, cells in rows:
            if _keys(cells) == _keys(header):  # files that were joined repeat it
                label = label if run is not None else f"from line {line}"
                continue
            if not runs and _holds_units(cells):
                units = zip(header, (cell.strip("[]()") for cell in cells), strict=False)
                named = [f"{name} [{unit}]" if unit else name for name, unit in units]
                columns, run = _columns(named + header[len(named) :], wanted)
                continue
            if any(cells[len(header) :]):
                raise InputError(f"it has {len(cells)} cells, and the header {len(header)}")
            cells += [""] * (len(header) - len(cells))
            label = (run is not None and _run_name(cells[run])) or label
            values = {
                column.name: _number(cells[column.index], column, marks) for column in columns
            }
            runs[label].append(_checked([values.get(name, np.nan) for name in wanted], scenario))
        if not runs:
            raise InputError("there are no rows below the header")
    except InputError as error:
        raise ScenarioError(str(error), str(path), line) from None
    return [_trace(scenario, np.array(table), path, name) for name, table in runs.items()]


def _wanted(scenario: Scenario) -> dict[str, tuple[str, ...]]:
    """Return the columns of numbers in the order of a row, with the kind of unit of each."""
    joints = {
        joint.name: ("angle",) if joint.kind == "revolute" else ("length",)
        for joint in scenario.scene.joints
    }
    setpoints = {f"{name}_setpoint": kind for name, kind in joints.items()}
    pose = {
        f"object_{name}": tuple(filter(None, [coordinate_unit(name)]))
        for name in scenario.space.of_object.pose_names
    }
    return {"t": ("time",), **joints, **setpoints, **pose}


def _key(heading: str) -> str:
    name = match[1] if (match := _UNIT.fullmatch(heading)) else heading
    return re.sub(r"[\s_]+", "_", name.lstrip("#% ")).casefold()


def _keys(cells: list[str]) -> list[str]:
    return [_key(cell) for cell in cells if cell]


def _missing(cells: list[str], wanted: dict[str, tuple[str, ...]], optional: set[str]) -> list[str]:
    keys = set(_keys(cells))
    return [name for name in wanted if name not in optional and _key(name) not in keys]


def _rows(path: Path, text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    """Yield each row that is not blank, with its line. Comments below the header are left out."""
    reader, begun = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True), False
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
    cell = cell if cell.isascii() else unicodedata.normalize("NFKC", cell)
    cell = cell.strip().strip("\ufeff\u200b").strip()
    # Spreadsheets mark a number as text with a leading apostrophe, or as a formula.
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell.removeprefix("'")


def _separator(
    path: Path, text: str, wanted: dict[str, tuple[str, ...]], optional: set[str]
) -> str:
    """Return the separator under which one of the first lines is the header."""
    start = "\n".join(text.split("\n", _HEADER_LINES)[:_HEADER_LINES])
    tried = [
        (len(missing := _missing(cells, wanted, optional)), line, separator, missing, cells)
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
) -> tuple[list[_Column], int | None]:
    """Return the columns of numbers that the header has, and the index of the column run."""
    keys, columns = [_key(cell) for cell in header], []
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
            columns.append(_Column(name, index, dimensions, float(factor)))
    return columns, keys.index("run") if "run" in keys else None


def _holds_units(cells: list[str]) -> bool:
    """Return whether a row has no number, as one of units below the header."""
    return not any(character.isdigit() for cell in cells for character in cell)


def _run_name(cell: str) -> str:
    return re.sub(r"^(\d+)[.,]0*$", r"\1", cell)  # a spreadsheet may write one run as 1 and 1.0


def _number(cell: str, column: _Column, marks: set[str]) -> float:
    """Return a cell's value, which is NaN if it is empty. ``marks`` gathers the decimal marks."""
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


def _checked(row: list[float], scenario: Scenario) -> list[float]:
    """Return a row of t, joints, setpoints and pose, unless a part of it is only half there."""
    m, empty = scenario.space.n_joints, np.isnan(row)
    if empty[0]:
        raise InputError("the column t is empty")
    for what, part in (("joints", empty[1 : 1 + m]), ("object's pose", empty[1 + 2 * m :])):
        if part.any() and not part.all():
            raise InputError(f"some cells of the {what} are empty; fill in all of them, or none")
    if scenario.space.motion == "spatial" and abs(np.linalg.norm(row[-4:]) - 1.0) > 0.05:
        raise InputError("object_qx to object_qw are no unit quaternion")
    return row


def _trace(scenario: Scenario, table: Array, path: Path, run: str) -> Trace:
    m, times = scenario.space.n_joints, table[:, 0]
    if np.ptp(times) > _LONGEST_RUN:
        cause = (
            f"the run {run[:40]!r} lasts {np.ptp(times):.3g} s; t is in s, or else write 't [ms]'"
        )
        raise ScenarioError(cause, str(path))
    joints, setpoints, poses = np.hsplit(table[:, 1:], [m, 2 * m])
    moved, seen = ~np.isnan(joints[:, 0]), ~np.isnan(poses[:, 0])
    if _restarts(times[moved], joints[moved]):
        cause = (
            f"the run {run[:40]!r} has different joints at about the same t; give each run its own "
        )
        raise ScenarioError(f"{cause}name in the column run, and t enough digits", str(path))
    return Trace.of(times[moved], joints[moved], setpoints[moved], times[seen], poses[seen])


def _restarts(times: Array, joints: Array) -> bool:
    """Return whether the rows clash or zigzag once they are sorted, as those of two runs do."""
    order = np.argsort(times, kind="stable")
    clashes = (np.diff(times[order]) == 0.0) & np.diff(joints[order], axis=0).any(axis=1)
    written, ordered = (np.abs(np.diff(rows, axis=0)).sum() for rows in (joints, joints[order]))
    return bool(clashes.sum() > 0.1 * len(times) or ordered > 3.0 * written)
