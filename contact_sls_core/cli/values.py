"""Numbers, poses and output paths as they are typed on a command line."""

import argparse
import os
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..arrays import Array
from ..exceptions import InputError
from ..policy.atomic import check_writable
from ..scene import rotations
from ..scene.loading import bundled_scenarios
from ..scene.scenario import Tolerance
from ..scene.space import StateSpace


def whole(lowest: int, highest: int) -> Callable[[str], int]:
    """An argparse type for whole numbers in a range."""

    def read(text: str) -> int:
        if not re.fullmatch(r"\s*[-+]?\d{1,30}", text) or not lowest <= int(text) <= highest:
            wanted = f"a whole number from {lowest} to {highest}"
            raise argparse.ArgumentTypeError(f"must be {wanted}, got {text.strip()!r}")
        return int(text)

    return read


def amount(*dimensions: str, zero: bool = False) -> Callable[[str], float]:
    """An argparse type for a number above 0 (or ``zero`` too), with an optional unit."""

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
    """An argparse type for a file, with ``~`` expanded as it is not after ``--option=``."""
    return Path(os.path.expanduser(text))


def saved(text: str) -> Path:
    """An argparse type for a plan's file, which tells a scenario that was given in its place."""
    is_yaml = text.lower().endswith((".yaml", ".yml"))
    if is_yaml or (text in bundled_scenarios() and not os.path.exists(text)):
        raise argparse.ArgumentTypeError(f"{text} is a scenario: 'contact-sls plan' makes its plan")
    return path(text)


def vector(words: Sequence[str], entries: dict[str, str | None], option: str) -> Array:
    """Numbers with optional units, as separate words or as one word with commas.

    Args:
        words: What followed the option.
        entries: The name of each number and what it measures: "length", "angle" or nothing.
        option: For messages.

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
    """The object's pose, as `vector` reads it.

    A spatial orientation is a quaternion, or a rotation vector with a unit. The unit tells it
    from a quaternion that lacks an entry.
    """
    poses, texts = space.of_object, _split(words)
    has_unit = any(re.search(r"(deg|degrees|rad|°)$", text) for text in texts[-3:])
    is_quaternion = poses.motion == "spatial" and not (has_unit and len(texts) == poses.size)
    names = poses.pose_names if is_quaternion else poses.object_names
    entries: dict[str, str | None] = dict.fromkeys(names, None if is_quaternion else "angle")
    entries.update(dict.fromkeys(names[poses.position], "length"))
    values = vector(words, entries, option)
    if len(values) < poses.state_size:
        values = np.concatenate([values[:3], rotations.exp(values[3:])])
    return poses.checked(values, option)


def tolerance(
    words: Sequence[str], current: Tolerance, space: StateSpace, option: str
) -> Tolerance:
    """Return the tolerance ``POSITION [ANGLE]``, in which ``inf`` leaves a coordinate free.

    Args:
        words: The words that followed the option.
        current: The tolerance whose angle is kept if the words give none.
        space: The layout of states, which says whether the object can turn.
        option: The option's name, which error messages quote.

    Raises:
        InputError: The count or a unit is wrong, or a number is not above 0.
    """
    from ..scene.files.quantities import parse

    texts, turns = _split(words), space.motion != "line"
    if not 1 <= len(texts) <= (2 if turns else 1):
        wanted = "POSITION [ANGLE]" if turns else "only POSITION, since the object cannot turn"
        raise InputError(f"{option} takes {wanted}; got {len(texts)} values")
    given = {}
    for text, name, unit in zip(texts, ("position", "angle"), ("length", "angle"), strict=False):
        try:
            given[name] = parse(text, "length", "angle", infinite=True).expect(unit)
        except InputError as error:
            raise InputError(f"{option} {name}: {error}") from None
        if given[name] <= 0:
            raise InputError(f"{option} {name}: must be above 0, got {text}")
    return replace(current, **given)


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[Path | None] = ()) -> None:
    """Refuse, before any work, outputs that cannot be written or would replace a file in use.

    Raises:
        InputError: One of them is such.
    """
    taken = {os.path.realpath(file): "an input" for file in inputs if file}
    for output in filter(None, outputs):
        check_writable(output)
        if (place := os.path.realpath(output)) in taken:
            raise InputError(f"cannot write {output}: it is also {taken[place]} of this command")
        taken[place] = "another output"


def _split(words: Sequence[str]) -> list[str]:
    """One text per number. Among several words a comma does not separate: it may be decimal."""
    text = re.sub(r"(?<=[\d.])\s+(?=(?!nan|inf)[a-z°])", "", " ".join(words).strip(" ()[]"))
    parts = [part.rstrip(",") for part in text.split()]
    return parts[0].split(",") if len(parts) == 1 else parts
