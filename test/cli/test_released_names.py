"""What the manual of c75cdd5 documents is still there, and takes the same arguments."""

import inspect
from importlib import import_module
from pathlib import Path
from pkgutil import resolve_name

from contact_sls_core.compat.paths import MOVED

NAMES = Path(__file__).parents[1] / "data" / "names_c75cdd5.txt"


def takes(function, old):
    """The old arguments keep their places, and any new one has a default."""
    found = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    places = [p.name for p in found if p.kind <= p.POSITIONAL_OR_KEYWORD]
    by_name = {p.name for p in found if p.kind is p.KEYWORD_ONLY}
    placed = [name for name in old if name not in by_name]
    needed = {p.name for p in found if p.default is p.empty} & {*places, *by_name}
    return places[: len(placed)] == placed and needed <= set(old)


def is_offered(name, arguments):
    owner, _, last = name.rpartition(".")
    found = resolve_name(owner)
    if last in getattr(found, "__dataclass_fields__", ()):
        return True
    return hasattr(found, last) and (not arguments or takes(getattr(found, last), arguments))


def test_every_documented_name_is_offered():
    lines = [line.split() for line in NAMES.read_text().splitlines()]
    assert len(lines) > 200
    assert not [name for name, *arguments in lines if not is_offered(name, arguments)]


def test_every_old_module_is_its_successor():
    for old, new in MOVED.items():
        assert import_module(old) is import_module(new)
