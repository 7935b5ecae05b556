"""The fixed shapes of a cell, which may all stand a little beside where the scene has them."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from itertools import product

import numpy as np

from ..base.arrays import Array
from .description import WORLD, Scene, Shape

_CORNERS = np.array([*product((-1.0, 1.0), (-1.0, 1.0), (0.0,))])


def is_fixture(shape: Shape) -> bool:
    """Return whether the shape is fixed in the world, and is not a robot's base."""
    return shape.body == WORLD and not shape.robot


def with_moved_fixtures(scene: Scene, offset: Array) -> Scene:
    """Return the scene with its fixtures moved by ``offset`` in x and y."""
    shift = np.eye(4)
    shift[:2, 3] = offset
    return _changed(scene, lambda shape: replace(shape, placement=shift @ shape.placement))


@lru_cache(maxsize=16)
def with_grown_fixtures(scene: Scene, error: float) -> Scene:
    """Return the scene whose fixtures fill every place within ``error`` of theirs in x and y."""
    return _changed(scene, lambda shape: _grown(shape, error)) if error else scene


def _changed(scene: Scene, change: Callable[[Shape], Shape]) -> Scene:
    shapes, unlisted = (
        tuple(change(shape) if is_fixture(shape) else shape for shape in some)
        for some in (scene.shapes, scene.unlisted_shapes)
    )
    return replace(scene, shapes=shapes, unlisted_shapes=unlisted)


def _grown(shape: Shape, error: float) -> Shape:
    offsets = error * _CORNERS @ shape.placement[:3, :3]  # in the shape's frame
    if shape.kind == "polytope":
        return replace(shape, vertices=(shape.vertices[:, None] + offsets).reshape(-1, 3))
    along = offsets.max(axis=0)
    if shape.kind == "halfspace":
        placement = shape.placement.copy()
        placement[:3, 3] += along[2] * placement[:3, 2]
        return replace(shape, placement=placement)
    across = np.linalg.norm(offsets[:, : 3 if shape.kind == "sphere" else 2], axis=1).max()
    more = 2.0 * along if shape.kind == "box" else [across, 2.0 * along[2]][: len(shape.size)]
    return replace(shape, size=tuple(np.add(shape.size, more).tolist()))
