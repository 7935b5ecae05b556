"""Goal after goal on the physical model: ``python -m benchmarks.goals NAME ...``."""

import argparse
import json
from collections.abc import Iterator
from itertools import permutations, product
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

import contact_sls_core as cs
from contact_sls_core.physics.trials import play_on_mujoco
from contact_sls_core.runtime.context import available_cores

from .physical import count_held

Row = dict[str, Any]


def row(plan: cs.Plan, runs: int = 0) -> Row:
    """Return a solve's figures, and how many of ``runs`` on MuJoCo hold."""
    found: Row = {
        "certified": plan.certificate.certified,
        "solve_s": round(plan.summary.seconds, 2),
    }
    if not plan.certificate.certified:
        return found | {"reason": plan.certificate.reason}
    found |= {"run_s": round(plan.pace.seconds), "caveats": len(plan.caveats)}
    if runs:
        paths = play_on_mujoco(plan, range(runs), workers=available_cores())
        found |= {"held": count_held(plan, *paths, paths.forces), "runs": runs}
    return found


def seeds(scenario: cs.Scenario, args: argparse.Namespace) -> Iterator[Row]:
    """Solve the task itself with one seed after another."""
    for seed in range(args.first, args.first + (args.count or 10)):
        yield row(cs.solve(scenario, seed=seed, time_budget=args.time_budget), args.runs)


def anywhere(scenario: cs.Scenario, args: argparse.Namespace) -> Iterator[Row]:
    """Draw planar goals at any angle, within 0.2 m of the start."""
    rng = np.random.default_rng(args.first)
    for _ in range(args.count or 50):
        goal = scenario.x0[-3:] + _offset(rng, 0.2, np.pi)
        plan = cs.solve(scenario.with_task(object_goal=goal), time_budget=args.time_budget)
        yield row(plan, args.runs)


def in_a_row(scenario: cs.Scenario, args: argparse.Namespace) -> Iterator[Row]:
    """Plan each goal from where a disturbed run to the last one ended.

    The goals lie within 0.1 m and 0.5 rad of the scenario's own.
    """
    rng, center, m = np.random.default_rng(args.first), scenario.goal, scenario.space.n_joints
    for number in range(args.count or 20):
        task = scenario.with_task(object_goal=center + _offset(rng, 0.1, 0.5))
        yield row(plan := cs.solve(task, time_budget=args.time_budget), args.runs)
        if plan.certificate.certified:
            run = cs.simulate(plan, 1, seed=number)
            end = run.states[0, -1]
            scenario = task.with_task(end[m:], None, end[:m], run.commands[0, -1])


def shoves(scenario: cs.Scenario, args: argparse.Namespace) -> Iterator[Row]:
    """Move a planar object by 20 mm and up to 0.1 rad in mid-run, and plan again from the plan."""
    rng, plan, m = np.random.default_rng(args.first), cs.solve(scenario), scenario.space.n_joints
    left = args.count or 10
    while left:
        step, shove = rng.integers(plan.horizon // 4, 3 * plan.horizon // 4), _offset(rng, 1.0, 0.1)
        shove[:2] *= 0.02 / np.linalg.norm(shove[:2])
        x = plan.states[step]
        task = scenario.with_task(x[m:] + shove, None, x[:m], plan.commands[step - 1])
        if task.system.distances(task.x0, task.scene.contacts).min() > 0.0:
            left -= 1
            yield row(cs.solve(task, warm_start=plan, time_budget=args.time_budget), args.runs)


def orientations(scenario: cs.Scenario, args: argparse.Namespace) -> Iterator[Row]:
    """Turn a cube to each of its 24 orientations, the smallest turns first."""
    frames = (
        np.eye(3)[list(order)] * signs
        for order, signs in product(permutations(range(3)), product((1, -1), repeat=3))
    )
    turns = [Rotation.from_matrix(frame) for frame in frames if np.linalg.det(frame) > 0]
    start = scenario.x0[-7:]
    for turn in sorted(turns, key=lambda one: round(one.magnitude(), 6))[args.first :][
        : args.count
    ]:
        goal = np.append(start[:3], (turn * Rotation.from_quat(start[3:])).as_quat())
        plan = cs.solve(scenario.with_task(object_goal=goal), time_budget=args.time_budget)
        yield {"turn_deg": turn.as_rotvec(degrees=True).round().tolist()} | row(plan, args.runs)


def _offset(rng: np.random.Generator, distance: float, angle: float) -> np.ndarray:
    place = distance * np.sqrt(rng.uniform()) * np.exp(2j * np.pi * rng.uniform())
    return np.array([place.real, place.imag, rng.uniform(-angle, angle)])


def main() -> None:
    """Print one line of JSON for each solve, and one for each scenario."""
    kinds = {kind.__name__: kind for kind in (seeds, anywhere, in_a_row, shoves, orientations)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kind", choices=kinds)
    parser.add_argument("names", nargs="+", help="scenarios")
    parser.add_argument("--count", type=int, help="of solves for each scenario")
    parser.add_argument("--first", type=int, default=0, help="the first seed or orientation")
    parser.add_argument("--runs", type=int, default=0, help="on MuJoCo, of each certified plan")
    parser.add_argument("--time-budget", type=float, help="of each solve, in s")
    args = parser.parse_args()
    for name in args.names:
        rows = []
        for found in kinds[args.kind](cs.load_scenario(name).with_model("physical"), args):
            rows.append(found)
            print(json.dumps(found), flush=True)
        totals = {
            key: sum(one.get(key, 0) for one in rows) for key in ("certified", "held", "runs")
        }
        totals |= {
            "solves": len(rows),
            "median_solve_s": float(np.median([one["solve_s"] for one in rows])),
            "longest_run_s": max(one.get("run_s", 0) for one in rows),
        }
        print(json.dumps({name: totals}), flush=True)


if __name__ == "__main__":
    main()
