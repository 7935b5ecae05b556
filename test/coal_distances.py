"""Signed distances by Coal, which shares no code with ours."""

import numpy as np
import pytest
from scipy.spatial import ConvexHull

coal = pytest.importorskip("coal")  # Pinocchio 2 rules it out


def coal_shape(shape):
    if shape.kind == "halfspace":
        return coal.Halfspace(np.array([0.0, 0.0, 1.0]), 0.0)
    if shape.kind != "polytope":
        return getattr(coal, shape.kind.capitalize())(*shape.size)
    points, triangles = coal.StdVec_Vec3s(), coal.StdVec_Triangle()
    points.extend(list(shape.vertices))
    triangles.extend([coal.Triangle(*map(int, t)) for t in ConvexHull(shape.vertices).simplices])
    return coal.Convex(points, triangles)


def coal_distance(scene, x, pair=(0, 1)):
    request, frames = coal.DistanceRequest(), scene.shape_placements(x)
    request.gjk_tolerance, request.epa_tolerance, request.epa_max_iterations = 1e-9, 1e-9, 500
    arguments = []
    for index in pair:
        arguments += [
            coal_shape(scene.shapes[index]),
            coal.Transform3s(frames[index, :3, :3], frames[index, :3, 3]),
        ]
    return coal.distance(*arguments, request, coal.DistanceResult())
