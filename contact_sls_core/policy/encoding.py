"""Dataclasses as a JSON tree beside named arrays, driven by the fields' type annotations.

A field that is missing from the tree takes its default, so old files stay readable when new fields
are added.
"""

import math
from collections.abc import Callable
from dataclasses import MISSING, fields, is_dataclass
from functools import cache
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

import numpy as np

from ..base.arrays import Array
from ..exceptions import PlanFileError

_hints: Callable[[Any], dict[str, Any]] = cache(get_type_hints)


def encode(value: Any, kind: Any, arrays: dict[str, Array], where: str = "") -> Any:
    """Return the JSON tree of ``value``, whose type is ``kind``.

    Its arrays are added to ``arrays`` under their dotted path, which the tree holds in their
    place. Non-finite numbers become the strings ``"inf"``, ``"-inf"`` and ``"nan"``.
    """
    origin = get_origin(kind)
    if origin in (Union, UnionType):
        return None if value is None else encode(value, _choice(kind, value), arrays, where)
    if origin is np.ndarray:
        arrays[where] = np.asarray(value)
        return where
    if origin is tuple:
        entries = zip(value, _entry_kinds(kind, len(value)), strict=True)
        return [encode(*entry, arrays, f"{where}.{i}") for i, entry in enumerate(entries)]
    if is_dataclass(kind):
        hints = _hints(kind)
        return {
            name: encode(getattr(value, name), hints[name], arrays, _inside(where, name))
            for name in (field.name for field in fields(kind))
        }
    if kind is float:
        return float(value) if math.isfinite(value) else repr(float(value))
    return str(value) if origin is Literal else kind(value)


def decode(tree: Any, kind: Any, arrays: dict[str, Array], where: str = "") -> Any:
    """Return the value that `encode` turned into ``tree`` and ``arrays``.

    Raises:
        PlanFileError: The tree does not describe a ``kind``.
    """
    origin = get_origin(kind)
    if origin in (Union, UnionType):
        return None if tree is None else decode(tree, _choice(kind, tree), arrays, where)
    if origin is np.ndarray:
        if tree != where or where not in arrays:
            raise PlanFileError(f"the array {where} is missing")
        return arrays[where]
    if origin is tuple and isinstance(tree, list):
        kinds = _entry_kinds(kind, len(tree))
        if len(kinds) == len(tree):
            entries = enumerate(zip(tree, kinds, strict=True))
            return tuple(decode(*entry, arrays, f"{where}.{i}") for i, entry in entries)
    if is_dataclass(kind) and isinstance(tree, dict):
        return _decode_fields(tree, kind, arrays, where)
    if kind is float and (type(tree) is float or tree in ("inf", "-inf", "nan")):
        return float(tree)
    if (origin is Literal and tree in get_args(kind)) or type(tree) is kind:
        return tree
    raise PlanFileError(f"{where or 'the content'} cannot be {tree!r:.60}")


def _decode_fields(tree: dict[str, Any], kind: Any, arrays: dict[str, Array], where: str) -> Any:
    hints = _hints(kind)
    for name in tree.keys() - hints.keys():
        raise PlanFileError(
            f"it has the field {_inside(where, name)!r:.80}, which this release does not know; "
            "it was probably written by a newer one"
        )
    for field in fields(kind):
        if field.name not in tree and field.default is field.default_factory is MISSING:
            raise PlanFileError(f"{_inside(where, field.name)} is missing")
    return kind(
        **{name: decode(tree[name], hints[name], arrays, _inside(where, name)) for name in tree}
    )


def _choice(union: Any, value: Any) -> Any:
    """Return the type of a value that is not None. A union has at most one type but a tuple."""
    kinds = (kind for kind in get_args(union) if kind is not NoneType)
    return max(
        kinds, key=lambda kind: (get_origin(kind) is tuple) == isinstance(value, list | tuple)
    )


def _entry_kinds(kind: Any, length: int) -> tuple[Any, ...]:
    kinds = get_args(kind)
    return kinds[:1] * length if kinds[-1] is Ellipsis else kinds


def _inside(where: str, name: str) -> str:
    return f"{where}.{name}" if where else name
