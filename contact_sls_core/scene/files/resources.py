"""Finding the files that scenarios and URDFs name, with or without ROS."""

import os
import re
import stat
import sys
import unicodedata
from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote
from xml.etree import ElementTree

from ...base.spelling import suggestion
from ...exceptions import InputError

_CORE = Path(__file__).resolve().parents[2]
_PACKAGE_URL = re.compile(r"(?:package|model):/+([^/]+)/*(.*)|(?:file://)?\$\(find (\S+)\)/*(.*)")
_WORKSPACE_LEVELS = 4  # a workspace begins at most this many folders above a file
_WORKSPACE_FOLDERS = 5000  # and this many of its folders are looked at
_IGNORED = {"COLCON_IGNORE", "CATKIN_IGNORE", "AMENT_IGNORE", "pyvenv.cfg"}


@dataclass(frozen=True)
class Resources:
    """A resolver of paths and of ``file://`` and ``package://`` URLs for one scenario.

    Attributes:
        packages: The folders that the scenario gives for packages.
    """

    packages: Mapping[str, Path] = field(default_factory=dict)
    _searched: dict[tuple[str, Path], Path | None] = field(default_factory=dict, compare=False)

    def find(self, reference: str, origin: Path) -> Path:
        """Return the file or folder that ``reference`` names in the file ``origin``.

        Raises:
            InputError: It does not exist. The message says where it was looked for.
        """
        reference = reference.strip().replace("\\", "/")
        folder = origin.parent
        if match := _PACKAGE_URL.fullmatch(reference):
            folder, rest = self.package(match[1] or match[3], origin), match[2] or match[4] or ""
        elif reference.startswith("file://"):
            rest = unquote(reference.removeprefix("file://"))
        elif "://" in reference:
            raise InputError(f"{reference!r} is not supported; use a path, file:// or package://")
        else:
            rest = os.path.expanduser(reference)
        path = folder / rest
        # macOS stores accented names decomposed, while people type them composed.
        for spelling in (path, folder / unicodedata.normalize("NFD", rest)):
            if os.path.exists(spelling):
                return spelling
        siblings = os.listdir(path.parent) if os.path.isdir(path.parent) else []
        raise InputError(f"there is no file {str(path)!r}.{suggestion(path.name, siblings)}")

    def package(self, name: str, origin: Path) -> Path:
        """Return the folder of a package that is named in the file ``origin``.

        Raises:
            InputError: The package is not found.
        """
        if name in self.packages:
            return self.packages[name]
        if name == _CORE.name:
            return _CORE
        if (name, origin) not in self._searched:
            folders = filter(os.path.isdir, _candidates(name, origin.absolute()))
            self._searched[name, origin] = next(folders, None)
        if folder := self._searched[name, origin]:
            return folder
        raise InputError(
            f"the package {name!r} was not found; source its workspace, or give its folder in "
            f"the scenario, as in 'packages: {{{name}: path/to/{name}}}'"
        )


def _candidates(name: str, origin: Path) -> Iterator[Path]:
    """Yield the folders in which a package may be.

    Those around the file ``origin`` come first, then ROS's paths, then the places where pip
    installs packages, and last the rest of the file's workspace.
    """
    for folder in origin.parents:
        if folder.name == name or _declared_name(folder) == name:
            yield folder
    for folder in origin.parents:
        yield folder / name
    for prefix in _paths("AMENT_PREFIX_PATH"):
        yield prefix / "share" / name
    for folder in _paths("ROS_PACKAGE_PATH"):
        yield folder if folder.name == name else folder / name
    yield Path(sys.prefix, "share", name)
    for packages in sys.path:
        yield Path(packages, "cmeel.prefix", "share", name)
    yield from (folder for folder in _workspace_packages(origin) if _declared_name(folder) == name)


def _workspace_packages(origin: Path) -> Iterator[Path]:
    """Yield the packages below the folders above ``origin``, the nearest first.

    The search stays below the home folder, and out of folders that anyone can write to.
    """
    seen: set[Path] = set()
    for top in list(origin.parents)[:_WORKSPACE_LEVELS]:
        if top in (top.parent, Path(os.path.expanduser("~"))) or top.stat().st_mode & stat.S_IWOTH:
            return
        waiting = deque([top])
        while waiting and len(seen) < _WORKSPACE_FOLDERS:
            if (folder := waiting.popleft()) in seen:
                continue
            seen.add(folder)
            _, folders, files = next(os.walk(folder), ("", [], []))
            if _IGNORED.intersection(files):
                continue
            if "package.xml" in files:
                yield folder
            else:
                waiting += [folder / name for name in sorted(folders) if not name.startswith(".")]


def _paths(variable: str) -> list[Path]:
    return [Path(entry) for entry in os.environ.get(variable, "").split(os.pathsep) if entry]


def _declared_name(folder: Path) -> str | None:
    """Return the package name in a folder's package.xml, or None if that cannot be read.

    The folder's own name may differ, because a download is often called ``name-main``.
    """
    try:
        return ElementTree.parse(folder / "package.xml").findtext("name", "").strip()
    except (OSError, ElementTree.ParseError):
        return None
