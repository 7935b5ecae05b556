"""Random variations of the jobs: other sizes, masses, frictions, starts and goals.

Each function changes the document of one scenario file in place. Lengths are in m.
"""

import tempfile
from collections.abc import Callable
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
import yaml

import contact_sls_core as cs

EXAMPLES = Path(__file__).parents[1] / "examples/jobs"

Document = dict[str, Any]
Draw = Callable[[float, float], float]


def over_wall(job: Document, draw: Draw) -> None:
    """Draw the block, the wall's height and the goal."""
    size, wall = [draw(0.03, 0.06), draw(0.025, 0.05), draw(0.03, 0.06)], draw(0.05, 0.15)
    _box(job, size, [draw(-0.03, 0.02), draw(-0.03, 0.03)], [draw(0.21, 0.32), draw(-0.1, 0.1)])
    job["fixed"][1]["size"][2], job["fixed"][1]["position"][2] = wall, wall / 2


def panda_over_wall(job: Document, draw: Draw) -> None:
    """Draw the block, the wall's height, both places and the way round."""
    size, wall = [draw(0.03, 0.055), draw(0.03, 0.055), draw(0.03, 0.06)], draw(0.06, 0.13)
    start, goal = ([draw(0.42, 0.58), side * draw(0.14, 0.22)] for side in (-1, 1))
    _box(job, size, start, goal)
    turn = draw(-0.4, 0.4)
    job["object"]["start"]["rpy"] = [0, 0, turn]
    job["object"]["goal"]["rpy"] = [0, 0, turn + np.copysign(np.pi / 2, draw(-1, 1)).item()]
    job["fixed"][1]["size"][2], job["fixed"][1]["position"][2] = wall, wall / 2


def peg_slot(job: Document, draw: Draw) -> None:
    """Draw the peg, its play, the slot's depth and where the gripper starts."""
    size, play = [draw(0.015, 0.03), draw(0.015, 0.03), draw(0.055, 0.08)], draw(0.0008, 0.002)
    depth, chamfer = draw(0.02, 0.03), draw(0.004, 0.006)
    place = [draw(-0.08, 0.08), draw(-0.03, 0.03), size[2] / 2 + draw(0.05, 0.09)]
    _box(job, size, place[:2], [0, 0])
    job["object"]["start"]["position"] = place
    grip = [*place[:2], place[2] + size[2] / 2 - 0.015, size[1] / 2, size[1] / 2]
    _starts(job["robots"][0], grip)
    inner, rise = (size[0] + play) / 2, chamfer * draw(1.4, 2.0)
    outline = [
        (inner, 0),
        (inner, depth - rise),
        (inner + chamfer, depth),
        (0.05, depth),
        (0.05, 0),
    ]
    for side, sign in zip(job["fixed"][1:], (1, -1), strict=True):
        side["vertices"] = [[sign * x, y, z] for x, z in outline for y in (-0.05, 0.05)]


def can(job: Document, draw: Draw) -> None:
    """Draw the can, and a goal up to 30 degrees to the side."""
    radius, length, way, angle = (
        draw(0.028, 0.05),
        draw(0.08, 0.14),
        draw(0.2, 0.35),
        draw(-0.5, 0.5),
    )
    job["object"]["shapes"][0] |= {"radius": radius, "length": length}
    job["object"] |= {"height": length / 2, "goal": [way, way * np.tan(angle).item(), 0]}
    _starts(job["robots"][0], [-radius - draw(0.02, 0.05), draw(-0.03, 0.03)])


def corner(job: Document, draw: Draw) -> None:
    """Draw the box, its distance from both walls, and its turn."""
    size = [draw(0.07, 0.14), draw(0.07, 0.14), 0.05]
    goal = [0.15 - size[0] / 2, 0.11 - size[1] / 2, 0]
    start = [goal[0] - draw(0.05, 0.2), goal[1] - draw(0.05, 0.15), draw(-0.3, 0.3)]
    job["object"]["shapes"][0]["size"] = size
    job["object"] |= {"start": start, "goal": goal}
    _starts(job["robots"][0], [start[0] - size[0] / 2 - 0.055, start[1] - draw(0.0, 0.08)])


def drag_top(job: Document, draw: Draw) -> None:
    """Draw the box and its goal. It starts as near to the wall as before."""
    size = [draw(0.08, 0.15), draw(0.07, 0.14), draw(0.012, 0.03)]
    start = [0.06 - size[0] / 2, 0]
    _box(job, size, start, [start[0] - draw(0.06, 0.15), draw(-0.05, 0.05)])
    _starts(job["robots"][0], [start[0] + draw(-0.02, 0.02), draw(-0.02, 0.02), size[2] + 0.02])


def stand_up(job: Document, draw: Draw) -> None:
    """Draw the box, which lies against the wall."""
    size = [draw(0.1, 0.14), draw(0.08, 0.14), draw(0.035, 0.05)]
    _box(job, size, [-size[0] / 2, 0], [-size[2] / 2, 0])
    job["object"]["goal"]["position"][2] = size[0] / 2
    _starts(job["robots"][0], [-size[0] - draw(0.015, 0.03), draw(-0.01, 0.01), 0.025])


def book_edge(job: Document, draw: Draw) -> None:
    """Draw the book, how far it is slid, and how high it is lifted."""
    size, edge = [draw(0.13, 0.18), draw(0.15, 0.24), draw(0.02, 0.032)], -draw(0.02, 0.03)
    start = [-size[0] / 2 - draw(0.02, 0.08), draw(-0.02, 0.02)]
    _box(job, size, start, [edge, 0])
    job["object"]["via"] = [{"position": [edge, 0, size[2] / 2]}]
    job["object"]["goal"]["position"][2] = draw(0.06, 0.12)
    _starts(job["robots"][0], [0.14, 0, size[2] / 2, 0.03, 0.03])
    _starts(job["robots"][1], [start[0] - size[0] / 2 - 0.025, start[1], 0.015])


JOBS = {
    job.__name__: job
    for job in (over_wall, peg_slot, can, corner, drag_top, stand_up, book_edge, panda_over_wall)
}


def job_file(name: str) -> Path:
    """Return the scenario file of a job."""
    bundled = Path(str(files("contact_sls_core.scene") / f"scenarios/{name}.yaml"))
    return bundled if bundled.exists() else EXAMPLES / f"{name}.yaml"


def variation(name: str, number: int) -> cs.Scenario:
    """Return a variation of a job. Its mass and its frictions are drawn too."""
    rng, file = np.random.default_rng([number, *name.encode()]), job_file(name)
    job = yaml.safe_load(file.read_text(encoding="utf-8"))
    JOBS[name](job, rng.uniform)
    job["name"] = f"{name} {number}"
    job["object"]["mass"] *= rng.uniform(0.6, 1.6)
    for part in (*job["fixed"], *job["robots"]):
        if "friction" in part:
            part["friction"] *= rng.uniform(0.85, 1.15)
        if "urdf" in part and "://" not in part["urdf"]:
            part["urdf"] = str(file.parent / part["urdf"])
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "job.yaml").write_text(yaml.safe_dump(job, sort_keys=False))
        return cs.load_scenario(path)


def _box(job: Document, size: list[float], start: list[float], goal: list[float]) -> None:
    job["object"]["shapes"][0]["size"] = size
    for key, place in (("start", start), ("goal", goal)):
        job["object"][key]["position"] = [*place, size[2] / 2]


def _starts(robot: Document, values: list[float]) -> None:
    for joint, value in zip(robot["joints"].values(), values, strict=True):
        joint["start"] = value
