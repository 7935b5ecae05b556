"""Three goals in a row through the nodes, on MuJoCo: ``python -m benchmarks.ros_goals [NAME ...]``.

The first goal is the scenario's. The second lies 70 mm back towards the start, and the third 70 mm
to the side of that. Each is planned from the measured state in which the last run ended.
"""

import argparse
import json
import os
import tempfile
from collections.abc import Iterator
from typing import Any

import numpy as np

import contact_sls_core as cs

from .ros_cell import mujoco_cell

NAMES = ("bucket", "bucket_squeeze", "bucket_table", "box")


def goals(scenario: cs.Scenario, distance: float = 0.07) -> np.ndarray:
    """Return the three goals of a planar scenario."""
    back = scenario.x0[-3:-1] - scenario.goal[:2]
    x, y = distance * back / np.linalg.norm(back)
    return scenario.goal + np.cumsum([[0, 0, 0], [x, y, 0], [-y, x, 0]], axis=0)


def runs(name: str, seed: int) -> Iterator[dict[str, Any]]:
    """Yield the result of each goal."""
    with mujoco_cell(name, seed) as (client, simulation):
        for number, goal in enumerate(goals(cs.load_scenario(name))):
            plan = client.plan(goal, from_scenario_start=number == 0)
            trial = simulation.run(plan)
            least = [] if trial.truth is None else trial.truth.margins.min(axis=0)
            yield {
                "certified": plan.certificate.certified,
                "solve_s": round(plan.solve_time, 1),
                "outcome": trial.outcome,
                "tube_exits": trial.tube_exits,
                "least_margins": np.round(1e3 * np.array(least), 1).tolist(),
                "error": np.round(
                    1e3 * np.array([trial.position_error, trial.angle_error]), 1
                ).tolist(),
            }


def main() -> None:
    """Print one line of JSON for each run, with errors in mm and mrad."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=NAMES, help="planar scenarios")
    parser.add_argument("--seed", type=int, default=0, help="of the plant's errors")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        os.environ["ROS_HOME"] = folder
        for name in args.names:
            for number, result in enumerate(runs(name, args.seed), 1):
                print(json.dumps({f"{name}, goal {number}": result}), flush=True)


if __name__ == "__main__":
    main()
