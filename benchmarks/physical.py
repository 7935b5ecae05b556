"""Plans of the physical model on MuJoCo: ``python -m benchmarks.physical [NAME ...]``.

Each task is solved with seed 0, and its plan is played with and without feedback on the same seeds.
A variation draws the object's size, its mass, every friction coefficient, the start and the goal.
"""

import argparse
import json
from dataclasses import replace
from typing import Any

import numpy as np

import contact_sls_core as cs
from contact_sls_core.certify.simulation import judge
from contact_sls_core.physics.trials import play_on_mujoco
from contact_sls_core.planners.trajopt.carrying import object_path
from contact_sls_core.runtime.context import available_cores
from contact_sls_core.scene.description import OBJECT
from contact_sls_core.scene.extents import object_radius
from contact_sls_core.scene.footprint import object_bottom

NAMES = (
    *("arms_bucket", "arms_box", "soft_arms_squeeze", "push_box"),
    *("pivot_wall", "trifinger_cube", "iiwa_lift"),
)


def variation(scenario: cs.Scenario, seed: int) -> cs.Scenario:
    """Return the task with another object, other friction, and another start and goal."""
    rng, scene, space = np.random.default_rng(seed), scenario.scene, scenario.space
    poses, radius = space.of_object, object_radius(scene)
    while True:
        size, mass = rng.uniform(0.85, 1.1), 2.0 ** rng.uniform(-1.0, 1.0)
        shapes = tuple(
            replace(shape, size=tuple(size * np.array(shape.size)))
            if shape.body == OBJECT
            else replace(shape, friction=shape.friction * rng.uniform(0.8, 1.2))
            for shape in scene.shapes
        )
        drop = (1.0 - size) * object_bottom(scene)  # so that the object still stands on its table
        body = replace(
            scene.object,
            mass=mass * scene.object.mass,
            inertia=mass * size**2 * scene.object.inertia,
            height=scene.object.height + drop * (space.motion != "spatial"),
        )
        ends = []
        for pose in (scenario.x0[space.n_joints :], scenario.goal):
            change = rng.uniform(-1.0, 1.0, poses.size) * poses.tangent(0.0, 0.15 * radius, 0.15)
            if space.motion == "spatial":  # it keeps its height above the table, and its faces
                change[2:] = (size - 1.0) * min(pose[2], radius), 0.0, 0.0, 0.0
            ends.append(poses.retract(pose, change))
        varied = replace(scenario, scene=replace(scene, shapes=shapes, object=body))
        varied = varied.with_task(*object_path(varied.with_task(*ends), 1))
        if varied.system.distances(varied.x0, scene.contacts).min() > -1e-6:
            return varied.with_model("paper").with_model("physical")


def count_held(plan: cs.Plan, states: Any, commands: Any, forces: Any = None) -> int:
    """Return how many runs stay in the tube, break no constraint and reach the goal."""
    return int(judge(plan, states, commands, forces).held.sum())


def figures(scenario: cs.Scenario, seeds: int, budget: float | None) -> dict[str, Any]:
    """Return one task's figures. Widths and spreads are means over the steps, per axis."""
    plan, m = cs.solve(scenario, time_budget=budget), scenario.space.n_joints
    found: dict[str, Any] = {
        "certified": plan.certificate.certified,
        "solve_s": round(plan.summary.seconds, 1),
    }
    if not plan.certificate.certified:
        return found | {"reason": plan.certificate.reason}
    states, commands = play_on_mujoco(plan, range(seeds), workers=available_cores())
    blind = play_on_mujoco(plan, range(seeds), False, available_cores())[0]
    spread = np.ptp(scenario.space.difference(states, plan.states)[..., m:], axis=0).mean(axis=0)
    widths, floors = (
        plan.tube.width.mean(axis=0)[m:],
        scenario.space.of_object.tangent(0, 0.005, 0.03),
    )
    return found | {
        "held": count_held(plan, states, commands),
        "runs": seeds,
        "run_s": round(plan.pace.seconds),
        "tube": (1e3 * widths).round(1).tolist(),
        "spread": (1e3 * spread).round(1).tolist(),
        "tube_over_allowed": round(float((widths / np.maximum(3.0 * spread, floors)).max()), 2),
        "error": _median_errors(scenario, states),
        "open_loop_error": _median_errors(scenario, blind),
        "clearances_on_runs": len(plan.certificate.clearances_on_runs),
    }


def _median_errors(scenario: cs.Scenario, states: Any) -> list[float]:
    return (1e3 * np.median(scenario.goal_error(states[:, -1]), axis=1)).round(1).tolist()


def main() -> None:
    """Print one line of JSON for each task, in mm and mrad."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=NAMES, help="scenarios")
    parser.add_argument("--seeds", type=int, default=20, help="MuJoCo runs of each named task")
    parser.add_argument("--variations", type=int, default=0, help="of each task, with 3 runs each")
    parser.add_argument("--first-variation", type=int, default=0, help="the first one's seed")
    parser.add_argument("--time-budget", type=float, help="of each solve, in s")
    args = parser.parse_args()
    for name in args.names:
        scenario = cs.load_scenario(name).with_model("physical")
        if args.seeds:
            found = figures(scenario, args.seeds, args.time_budget)
            print(json.dumps({name: found}), flush=True)
        for seed in range(args.first_variation, args.first_variation + args.variations):
            found = figures(variation(scenario, seed), 3, args.time_budget)
            print(json.dumps({f"{name}, variation {seed}": found}), flush=True)


if __name__ == "__main__":
    main()
