"""Reading a mesh file in bounded time and memory."""

import atexit
import json
import os
import subprocess
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np

from ...base.arrays import Array
from ...exceptions import InputError
from ...runtime.interpreter import module_command, with_import_path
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
        """Return the answer, which is empty if the process died or was silent for ``seconds``."""
        with self._lock:
            process, answer = self._running(), b"\n"
            assert process.stdin is not None
            try:
                with suppress(BrokenPipeError):
                    os.write(process.stdin.fileno(), f"{json.dumps(question)}\n".encode())
                    while answer == b"\n":
                        answer = _next_line(process, seconds)
            finally:
                # A late answer would be another file's.
                if not (whole := answer != b"\n" and answer.endswith(b"\n")):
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


def _next_line(process: "subprocess.Popen[bytes]", seconds: float) -> bytes:
    assert process.stdout is not None
    deadline = threading.Timer(seconds, process.kill)
    deadline.start()
    try:
        return process.stdout.readline()
    finally:
        deadline.cancel()


_READER = _Reader()

Note = Callable[[str], None]
"""A callback that is told what was dropped from a mesh or added to it."""


def mesh_corners(path: Path, scale: Array | float = 1.0, note: Note = lambda _: None) -> Array:
    """Return the corners (P, 3) of the scaled mesh's convex hull, of which a flat mesh has none.

    Raises:
        InputError: The file is not a mesh that Assimp can read within the limits.
    """
    return np.array(_found(path, scale, 0, (), note), float).reshape(-1, 3)


def mesh_parts(
    path: Path, scale: Array, most: int, down: Sequence[float] = (), note: Note = lambda _: None
) -> list[Part]:
    """Return at most ``most`` convex parts of the scaled mesh. ``down`` is as for `with_caps`.

    If several are allowed and the mesh cannot be cut up within the limits, there are none.

    Raises:
        InputError: ``most`` is 1, and the mesh is flat or cannot be read within the limits.
    """
    if not (found := _found(path, scale, most, down, note)) and most == 1:
        raise InputError(NO_VOLUME)
    return [Part.of(*entry) for entry in found]


def _found(path: Path, scale: Array | float, most: int, down: Sequence[float], note: Note) -> Any:
    check_file(path, limits.MESH_BYTES)
    factors = np.full(3, scale * length_unit(path)).tolist()
    question = {"path": str(path.absolute()), "most": most, "scale": factors, "down": list(down)}
    line = _READER.ask(question, limits.DECOMPOSITION_SECONDS if most > 1 else limits.MESH_SECONDS)
    if answer := json.loads(line or "null"):
        for text in answer["notes"]:
            note(text)
        return answer["found"]
    if most > 1:
        return []
    if line:
        raise InputError(f"{str(path)!r} is not a readable mesh (STL, OBJ, DAE, PLY)")
    raise InputError(
        f"{str(path)!r} is damaged, or takes over {limits.MESH_SECONDS} s or "
        f"{limits.MESH_MEMORY >> 20} MiB to read; export it again, with fewer triangles"
    )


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
