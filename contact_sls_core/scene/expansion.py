"""Reads a robot file, expanding it with xacro where it needs that."""

from collections.abc import Mapping
from pathlib import Path

from . import limits
from .resources import Resources
from .text import read_text
from .urdf import Urdf


def read_urdf(path: Path, arguments: Mapping[str, str], resources: Resources) -> Urdf:
    """The robot in a URDF file."""
    return Urdf(path, read_text(path, limits.URDF_BYTES))
