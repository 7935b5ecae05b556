"""Picks in a row through the nodes, on MuJoCo: ``python -m benchmarks.ros_picks [NAME]``.

The object goes to and fro between the scenario's goal and its start, each time to another place
nearby. Every plan begins at the measured state in which the last run ended.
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

SPREAD = 0.03  # m, in x and y


def picks(name: str, count: int, seed: int) -> Iterator[dict[str, Any]]:
    """Yield the result of each pick."""
    scenario, rng = cs.load_scenario(name), np.random.default_rng(seed)
    ends = scenario.goal, scenario.space.pose_of(scenario.x0)
    with mujoco_cell(name, seed) as (client, simulation):
        for number in range(count):
            goal = ends[number % 2].copy()
            goal[:2] += rng.uniform(-SPREAD, SPREAD, 2)
            plan = client.plan(goal, seed=number)
            trial = simulation.run(plan)
            yield {
                "certified": plan.certificate.certified,
                "solve_s": round(plan.solve_time, 1),
                "outcome": trial.outcome,
                "tube_exits": trial.tube_exits,
                "goal_met": trial.truth and trial.truth.goal_met,
                "error_mm": round(1e3 * trial.position_error, 1),
            }


def main() -> None:
    """Print one line of JSON for each pick."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name", nargs="?", default="panda_over_wall", help="a scenario")
    parser.add_argument("--count", type=int, default=5, help="of picks")
    parser.add_argument("--seed", type=int, default=0, help="of the plant's errors and the goals")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        os.environ["ROS_HOME"] = folder
        for number, result in enumerate(picks(args.name, args.count, args.seed), 1):
            print(json.dumps({f"pick {number}": result}), flush=True)


if __name__ == "__main__":
    main()
