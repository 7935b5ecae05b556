"""Both models against real pushes: ``python -m benchmarks.real_pushes FOLDER``.

The folder holds ``endpoints.csv`` and ``pusher_paths.csv``, converted from the recordings of
J. Zhou, R. Paolini, J. A. Bagnell and M. T. Mason (arXiv 1602.06056). The object is a right
triangle. Nothing is fitted: each push is predicted from its start pose and the pusher's path.
"""

import argparse
import csv
import json
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from contact_sls_core.contact.system import System
from contact_sls_core.scene.description import OBJECT, WORLD, FreeObject, Joint, Scene, Shape
from contact_sls_core.scene.inertia import mass_properties
from contact_sls_core.scene.support import feet_radius

CORNERS = np.array([[-0.05, -0.05], [0.1, -0.05], [-0.05, 0.1]])
MASS, PUSHER_RADIUS, PUSHER_FRICTION = 1.518, 0.001, 0.5
STIFFNESS = 1e6  # N/m; the arm was position-controlled
THICKNESS = 0.01  # m; it was not recorded, and a plate this thin shifts no weight
FEET = {
    "10_130_10_10_10_130": [(10, 10), (10, 130), (130, 10)],
    "10_90_10_10_30_130": [(10, 10), (90, 30), (10, 130)],
    "30_90_30_30_30_90": [(30, 30), (90, 30), (30, 90)],
    "30_63.33_43.33_30_43.33_63.33": [(30, 30), (63.33, 43.33), (43.33, 63.33)],
}


def triangle_scene() -> Scene:
    """Return the triangle and its pusher. The table's friction does not change such a push."""
    x = Joint("x", "pusher", "prismatic", WORLD, np.eye(4), np.eye(3)[0], STIFFNESS)
    y = replace(x, name="y", parent=0, axis=np.eye(3)[1])
    tip = Shape("tip", "sphere", 1, size=(PUSHER_RADIUS,), friction=PUSHER_FRICTION)
    vertices = np.array([[*corner, side * THICKNESS] for corner in CORNERS for side in (-0.5, 0.5)])
    plate = Shape("plate", "polytope", OBJECT, vertices=vertices)
    body = FreeObject("planar", MASS, MASS * mass_properties([plate])[2])
    return Scene((x, y), (tip, plate), body, ((0, 1),))


def read_pushes(folder: Path) -> dict[str, list[tuple[Any, Any, Any]]]:
    """Return the start pose, the pusher's path and the end pose of each push, by support."""
    paths, pushes = defaultdict(list), defaultdict(list)
    with (folder / "pusher_paths.csv").open(newline="") as file:
        for row in csv.DictReader(file):
            paths[row["push"]].append((float(row["pusher_x"]), float(row["pusher_y"])))
    with (folder / "endpoints.csv").open(newline="") as file:
        for row in csv.DictReader(file):
            start, end = ([float(row[f"{name}{i}"]) for name in ("x", "y", "theta")] for i in "01")
            pushes[row["support"]].append(
                (np.array(start), np.array(paths[row["push"]]), np.array(end))
            )
    return pushes


def errors(
    system: System, pushes: list[tuple[Any, Any, Any]], **parameters: float
) -> dict[str, float]:
    """Return the mean errors of the predicted end poses."""
    misses = []
    for start, path, end in pushes:
        x = np.concatenate([path[0], start])
        for u in [*path[::4], path[-1]]:
            x = system.step(x, u, **parameters)
        misses.append(system.scene.space.of_object.difference(x[2:], end))
    distance, angle = np.hypot(*np.transpose(misses)[:2]), np.abs(np.transpose(misses)[2])
    return {"mm": round(1e3 * distance.mean(), 2), "deg": round(np.degrees(angle.mean()), 2)}


def main() -> None:
    """Print one line of JSON for each support."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    paper = triangle_scene()
    physical = replace(paper, model="physical")
    for support, pushes in read_pushes(parser.parse_args().folder).items():
        scenes = {"paper": paper, "physical": physical}
        if support in FEET:
            radius = feet_radius(1e-3 * np.array(FEET[support]) + CORNERS[0])
            stated = replace(physical.object, friction_radii=(radius,) * 3)
            scenes["physical, feet stated"] = replace(physical, object=stated)
        found = {name: errors(System(scene), pushes) for name, scene in scenes.items()}
        print(json.dumps({support: found}), flush=True)


if __name__ == "__main__":
    main()
