"""Reading a mesh file in bounded time and memory."""

import atexit
import json
import os
import subprocess
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np

from ...arrays import Array
from ...exceptions import InputError
from ...interpreter import module_command, with_import_path
from .. import limits
from .hulls import NO_VOLUME
from .text import check_file


class Part(NamedTuple):
    """A convex part of a mesh.

    Attributes:
        vertices: Its corners, (V, 3).
        excess: Where no other part hides it, its surface is at most this far from the mesh's, in m.
        shortfall: The mesh sticks out of it by at most this, in m.
    """

    vertices: Array
    excess: float
    shortfall: float

    @classmethod
    def of(cls, vertices: list[list[float]], excess: float, shortfall: float) -> "Part":
        """Return the part of which these are the `plain` data."""
        return cls(np.array(vertices, float).reshape(-1, 3), float(excess), float(shortfall))

    def plain(self) -> list[Any]:
        """Return the part as data for JSON."""
        return [self.vertices.tolist(), self.excess, self.shortfall]


class _Reader:
    """The process of `mesh_process`, which starts on first use and again after it has died."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._lock, self._owner = threading.Lock(), 0
        atexit.register(self._close)

    def ask(self, question: dict[str, Any], seconds: float) -> bytes:
        """Return the answer, which is empty if the process died or took too long."""
        with self._lock:
            process, answer = self._running(), b""
            assert process.stdin is not None and process.stdout is not None
            deadline = threading.Timer(seconds, process.kill)
            deadline.start()
            try:
                with suppress(BrokenPipeError):
                    os.write(process.stdin.fileno(), f"{json.dumps(question)}\n".encode())
                    answer = process.stdout.readline()
            finally:
                deadline.cancel()
                if not (whole := answer.endswith(b"\n")):  # a late answer would be another file's
                    self._close()
            return answer if whole else b""

    def _running(self) -> "subprocess.Popen[bytes]":
        if self._process is None or self._owner != os.getpid() or self._process.poll() is not None:
            self._close()
            self._owner = os.getpid()
            self._process = subprocess.Popen(
                module_command(f"{__package__}.mesh_process"),
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env=with_import_path(),
            )
        return self._process

    def _close(self) -> None:
        process, self._process = self._process, None
        if process is not None and self._owner == os.getpid():  # a fork leaves its parent's alone
            with process:
                process.kill()


_READER = _Reader()


def mesh_corners(path: Path) -> Array:
    """Return the corners (P, 3) of a mesh's convex hull, of which a flat mesh has none.

    Raises:
        InputError: The file is not a mesh that Assimp can read within the limits.
    """
    return np.array(_read(path, {}), float).reshape(-1, 3) * length_unit(path)


def mesh_parts(path: Path, scale: Array, most: int) -> list[Part]:
    """Return at most ``most`` convex parts of the scaled mesh.

    If several are allowed and the mesh cannot be cut up within the limits, there are none.

    Raises:
        InputError: ``most`` is 1, and the mesh is flat or cannot be read within the limits.
    """
    question: dict[str, Any] = {"scale": (scale * length_unit(path)).tolist(), "most": most}
    if most > 1:
        question["path"] = str(path.absolute())
        answer = json.loads(_READER.ask(question, limits.DECOMPOSITION_SECONDS) or "[]") or []
    elif not (answer := _read(path, question)):
        raise InputError(NO_VOLUME)
    return [Part.of(*entry) for entry in answer]


def _read(path: Path, question: dict[str, Any]) -> Any:
    check_file(path, limits.MESH_BYTES)
    if not (answer := _READER.ask(question | {"path": str(path.absolute())}, limits.MESH_SECONDS)):
        raise InputError(
            f"{str(path)!r} is damaged, or takes over {limits.MESH_SECONDS} s or "
            f"{limits.MESH_MEMORY >> 20} MiB to read; export it again, with fewer triangles"
        )
    if (content := json.loads(answer)) is None:
        raise InputError(f"{str(path)!r} is not a readable mesh (STL, OBJ, DAE, PLY)")
    return content


def length_unit(path: Path) -> float:
    """Return the length in m of a COLLADA file's unit, which the mesh loader leaves out, or 1."""
    if path.suffix.lower() != ".dae":
        return 1.0
    with suppress(ElementTree.ParseError, ValueError, OSError), path.open("rb") as file:
        for _, element in ElementTree.iterparse(file):
            if (tag := element.tag.rpartition("}")[2]) == "unit":
                return float(element.get("meter", "1").replace(",", "."))
            if tag == "asset":  # the first is the whole file's
                break
    return 1.0
