"""Read and check the numbers, poses and file paths that are typed on a command line."""

import argparse
import os
import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import numpy as np

from ..base.arrays import Array
from ..base.atomic import check_writable
from ..exceptions import InputError
from ..scene import rotations
from ..scene.loading import bundled_scenarios
from ..scene.scenario import Tolerance
from ..scene.space import StateSpace


def whole(lowest: int, highest: int) -> Callable[[str], int]:
    """Return an argparse type that reads a whole number from ``lowest`` to ``highest``."""

    def read(text: str) -> int:
        if not re.fullmatch(r"\s*[-+]?\d{1,30}", text) or not lowest <= int(text) <= highest:
            wanted = f"a whole number from {lowest} to {highest}"
            raise argparse.ArgumentTypeError(f"must be {wanted}, got {text.strip()!r}")
        return int(text)

    return read


def amount(*dimensions: str, zero: bool = False) -> Callable[[str], float]:
    """Return an argparse type that reads a number above 0, or also 0 itself if ``zero`` is true.

    The number may carry a unit of one of ``dimensions``, and is converted to SI units.
    """

    def read(text: str) -> float:
        from ..scene.files.quantities import parse

        try:
            value = float(parse(text, *dimensions))
        except InputError as error:
            raise argparse.ArgumentTypeError(str(error)) from None
        if value < 0 or (value == 0 and not zero):
            wanted = "0 or more" if zero else "above 0"
            raise argparse.ArgumentTypeError(f"must be {wanted}, got {text.strip()}")
        return value

    return read


def path(text: str) -> Path:
    """Read a file path for argparse. Expand ``~``, which the shell leaves after ``--option=``."""
    return Path(os.path.expanduser(text))


def saved(text: str) -> Path:
    """Read the path of a saved plan for argparse, and explain the mistake if it is a scenario."""
    is_yaml = text.lower().endswith((".yaml", ".yml"))
    if is_yaml or (text in bundled_scenarios() and not os.path.exists(text)):
        raise argparse.ArgumentTypeError(f"{text} is a scenario: 'contact-sls plan' makes its plan")
    return path(text)


def vector(words: Sequence[str], entries: dict[str, str | None], option: str) -> Array:
    """Read numbers with optional units, written as separate words or as one word with commas.

    Args:
        words: These words followed the option.
        entries: This maps each number's name to what it measures: "length", "angle" or None.
        option: Error messages quote this name of the option.

    Raises:
        InputError: The count, a number or a unit is wrong.
    """
    from ..scene.files.quantities import parse

    texts = _split(words)
    if len(texts) != len(entries):
        wanted = f"{len(entries)} value{'s' * (len(entries) > 1)} ({', '.join(entries)})"
        raise InputError(f"{option} must have {wanted}, got {len(texts)}")
    numbers = []
    for text, (name, dimension) in zip(texts, entries.items(), strict=True):
        try:
            numbers.append(parse(text, "length", "angle").expect(dimension))
        except InputError as error:
            raise InputError(f"{option} {name}: {error}") from None
    return np.array(numbers)


def pose(words: Sequence[str], space: StateSpace, option: str) -> Array:
    """Read the object's pose from numbers that are written as for `vector`.

    A spatial orientation is either a quaternion or a rotation vector with a unit. The unit is
    required because a rotation vector would otherwise look like a quaternion that lacks an entry.
    """
    poses, texts = space.of_object, _split(words)
    has_unit = any(re.search(r"(deg|degrees|rad|°)$", text) for text in texts[-3:])
    is_quaternion = poses.object_motion.is_curved and not (has_unit and len(texts) == poses.size)
    names = poses.pose_names if is_quaternion else poses.object_names
    entries: dict[str, str | None] = dict.fromkeys(names, None if is_quaternion else "angle")
    entries.update(dict.fromkeys(names[poses.position], "length"))
    values = vector(words, entries, option)
    if len(values) < poses.state_size:
        values = np.concatenate([values[poses.position], rotations.exp(values[poses.rotation])])
    return poses.checked(values, option)


def tolerance(
    words: Sequence[str], current: Tolerance, space: StateSpace, option: str
) -> Tolerance:
    """Read the tolerance ``POSITION [ANGLE]``, or one per axis and the angle. ``inf`` is free.

    Args:
        words: These words followed the option.
        current: The angle of this tolerance is kept if the words give none.
        space: This layout of states says whether the object can turn.
        option: Error messages quote this name of the option.

    Raises:
        InputError: The count or a unit is wrong, or a number is not above 0.
    """
    from ..scene.files.quantities import parse

    texts, turns = _split(words), space.object_motion.turns
    names = space.of_object.pose_names[space.of_object.position]
    is_per_axis = turns and len(texts) == len(names) + 1
    if not (is_per_axis or 1 <= len(texts) <= (2 if turns else 1)):
        wanted = f"POSITION [ANGLE], or {' '.join(names).upper()} ANGLE"
        wanted = wanted if turns else "only POSITION, since the object cannot turn"
        raise InputError(f"{option} takes {wanted}; got {len(texts)} values")
    given, count = [], len(names) if is_per_axis else 1
    for index, text in enumerate(texts):
        name, unit = ("position", "length") if index < count else ("angle", "angle")
        try:
            given.append(parse(text, "length", "angle", infinite=True).expect(unit))
        except InputError as error:
            raise InputError(f"{option} {name}: {error}") from None
        if given[-1] <= 0:
            raise InputError(f"{option} {name}: must be above 0, got {text}")
    angle = given[count] if len(given) > count else current.angle
    return Tolerance(tuple(given[:count]) if is_per_axis else given[0], angle)


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[Path | None] = ()) -> None:
    """Check a command's output paths before its work starts. Entries that are None are skipped.

    Raises:
        InputError: An output cannot be written, or would replace an input or another output.
    """
    taken = {os.path.realpath(file): "an input" for file in inputs if file}
    for output in filter(None, outputs):
        check_writable(output)
        if (place := os.path.realpath(output)) in taken:
            raise InputError(f"cannot write {output}: it is also {taken[place]} of this command")
        taken[place] = "another output"


def _split(words: Sequence[str]) -> list[str]:
    """Split the words into one text per number, each with its unit.

    Commas separate numbers only in a single word. Among several words, a comma may be a decimal
    comma, so it is kept for the number's parser to report.
    """
    text = re.sub(r"(?<=[\d.])\s+(?=(?!nan|inf)[a-z°])", "", " ".join(words).strip(" ()[]"))
    parts = [part.rstrip(",") for part in text.split()]
    return parts[0].split(",") if len(parts) == 1 else parts
