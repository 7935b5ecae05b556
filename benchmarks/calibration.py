"""Calibration on real pushes and on MuJoCo: ``python -m benchmarks.calibration [FOLDER]``.

With the folder of `real_pushes`, each set of pushes is calibrated on every other push and judged on
the rest. Without it, the cell on MuJoCo has twice the declared friction and a mass off centre.
"""

import argparse
import csv
import json
import math
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import contact_sls_core as cs
from contact_sls_core.calibration.calibrate import calibrate
from contact_sls_core.calibration.coverage import predictions
from contact_sls_core.calibration.quantities import with_values
from contact_sls_core.calibration.stretches import stretches_of
from contact_sls_core.physics.playback import play
from contact_sls_core.physics.world import MujocoWorld
from contact_sls_core.policy.run_record import Trace
from contact_sls_core.scene.extents import object_radius
from contact_sls_core.terms.tipping import Tipping

from .physical import count_held
from .real_pushes import triangle_scene


class Recorder:
    """A world that logs another's joints and setpoints at 50 Hz, and its poses at 25 Hz."""

    def __init__(self, world: MujocoWorld) -> None:
        self._world, self._rows = world, []

    def __getattr__(self, name: str) -> Any:
        return getattr(self._world, name)

    def advance(self, u: Any, seconds: float) -> None:
        self._world.advance(u, seconds)
        if self.time > 0.02 * len(self._rows):
            self._rows.append((self.time, self.measured_joints(), u, self.measured_pose()))

    def trace(self) -> Trace:
        """Return the log. A pose has the time at which it was logged, as in a CSV file."""
        times, joints, setpoints, poses = map(np.array, zip(*self._rows, strict=True))
        return Trace.of(times, joints, setpoints, times[::2], poses[::2])


def mistaken(scenario: cs.Scenario) -> tuple[cs.Scenario, cs.Scenario]:
    """Return what a user declares, and the cell, whose mass is a fifth of a radius off centre.

    The cell has twice the declared friction. The user declares half of the scenario's if twice of
    it would tip the object.
    """
    shift, twice = 0.2 * object_radius(scenario.scene), math.log(2.0)
    rougher = {"friction": twice, "table_friction": twice}
    if Tipping.is_possible(scenario):
        scenario = with_values(scenario, {name: -twice for name in rougher})
    off_center = {"center_x": -0.6 * shift, "center_y": 0.8 * shift}
    return scenario, with_values(scenario, rougher | off_center)


def on_cell(plan: cs.Plan, cell: cs.Scenario, seeds: range) -> tuple[int, list[Trace]]:
    """Return how many runs of the plan hold on the cell, and their logs."""
    worlds = [Recorder(MujocoWorld(cell, seed)) for seed in seeds]
    paths = map(np.array, zip(*(play(plan, world) for world in worlds), strict=True))
    return count_held(plan, *paths), [world.trace() for world in worlds]


def on_mujoco(name: str) -> dict[str, Any]:
    """Return how plans hold before a calibration on five runs, and on ten other runs after it."""
    scenario, cell = mistaken(cs.load_scenario(name).with_model("physical"))
    before, traces = on_cell(cs.solve(scenario), cell, range(5))
    result = calibrate(scenario, traces)
    plan = cs.solve(result.scenario)
    return {
        "held_before_of_5": before,
        "certified": plan.certificate.certified or plan.certificate.reason,
        "held_after_of_10": on_cell(plan, cell, range(5, 15))[0],
        "tube": (1e3 * plan.tube.width.mean(axis=0)[-3:]).round(1).tolist(),
        "changes": {key: round(value, 4) for key, value in result.fit.values.items()},
        "true_center": np.round(cell.scene.object.support_center, 4).tolist(),
        "uncertainty": {k: round(v, 5) for k, v in vars(result.scenario.uncertainty).items() if v},
    }


def real_sets(folder: Path) -> dict[str, list[Trace]]:
    """Return the pushes by surface and support. Each has a pose at its start and at its end."""
    paths, sets = defaultdict(list), defaultdict(list)
    with (folder / "pusher_paths.csv").open(newline="") as file:
        for row in csv.DictReader(file):
            paths[row["push"]].append([float(row[key]) for key in ("t", "pusher_x", "pusher_y")])
    with (folder / "endpoints.csv").open(newline="") as file:
        for row in csv.DictReader(file):
            poses = np.array([[float(row[f"{k}{i}"]) for k in ("x", "y", "theta")] for i in "01"])
            times, path = np.hsplit(np.array(paths[row["push"]]), [1])
            trace = Trace.of(times[:, 0], path, np.nan * path, times[[0, -1], 0], poses)
            sets[f"{row['surface']}, {row['support']}"].append(trace)
    return sets


def triangle_scenario(uncertainty: cs.Uncertainty) -> cs.Scenario:
    """Return a scenario with the scene of the real pushes."""
    scene = replace(triangle_scene(), model="physical")
    return replace(cs.load_scenario("push_box"), scene=scene, uncertainty=uncertainty)


def on_real_pushes(traces: list[Trace]) -> dict[str, Any]:
    """Return the errors and the coverage on the odd pushes, after calibrating on the even ones."""
    scenario = triangle_scenario(cs.Uncertainty())
    result, others = calibrate(scenario, traces[::2]), traces[1::2]
    found = {"before": predictions(scenario, stretches_of(scenario, others))}
    found["after"] = result.predict(others)
    figures: dict[str, Any] = {}
    for when, one in found.items():
        distance, angle = one.mean_errors(scenario)
        figures[when] = [round(1e3 * distance, 2), round(math.degrees(angle), 2)]
    position, angle = (tubes := result.coverage(others)).median_widths(scenario)
    figures |= {
        "inside": int(tubes.inside.sum()),
        "width": [round(1e3 * position, 1), round(angle, 2)],
    }
    return figures | {"pushes": len(others), "fitted": list(result.fit.values)}


def main() -> None:
    """Print one line of JSON for each set or scenario. Errors are in mm and degrees."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--names", nargs="+", default=("push_box", "arms_box", "arms_bucket"))
    args = parser.parse_args()
    for name, traces in real_sets(args.folder).items() if args.folder else ():
        print(json.dumps({name: on_real_pushes(traces)}), flush=True)
    for name in () if args.folder else args.names:
        print(json.dumps({name: on_mujoco(name)}), flush=True)


if __name__ == "__main__":
    main()
