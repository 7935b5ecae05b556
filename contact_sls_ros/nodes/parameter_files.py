"""This module rewrites the lists in parameter files that people write and ROS cannot read."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path

import yaml

_WHOLE = re.compile(r"[-+]?\d+")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


def with_readable_files(arguments: Sequence[str], folder: Path) -> list[str]:
    """Return the arguments, with a mended copy in ``folder`` for each file that needs one.

    ROS refuses a list that mixes whole numbers with others, as in ``[0, 0.5, 1]``.
    """
    mended = list(arguments)
    for index, (flag, name) in enumerate(pairwise(arguments), start=1):
        if flag == "--params-file" and (text := _mended(Path(name))) is not None:
            mended[index] = str(copy := folder / f"{index}-{Path(name).name}")
            copy.write_text(text, encoding="utf-8")
    return mended


def _mended(path: Path) -> str | None:
    try:
        root = yaml.compose(path.read_bytes(), yaml.SafeLoader)
    except (OSError, yaml.YAMLError, RecursionError):
        return None  # ROS says what is wrong with it
    if root is None:
        return None
    changed = False
    for entries in _lists(root, set()):
        plain = [one for one in entries if isinstance(one, yaml.ScalarNode) and not one.style]
        whole = [one for one in plain if _WHOLE.fullmatch(one.value)]
        if (
            0
            < len(whole)
            < len(entries)
            == sum(bool(_NUMBER.fullmatch(one.value)) for one in plain)
        ):
            for one in whole:
                one.value, one.tag, changed = f"{one.value}.0", "tag:yaml.org,2002:float", True
    return yaml.serialize(root, allow_unicode=True) if changed else None


def _lists(node: yaml.Node, seen: set[int]) -> Iterator[list[yaml.Node]]:
    if isinstance(node, yaml.SequenceNode):
        yield node.value
    elif isinstance(node, yaml.MappingNode) and id(node) not in seen:
        seen.add(id(node))
        for _, value in node.value:
            yield from _lists(value, seen)
