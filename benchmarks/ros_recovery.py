"""Recovery through the nodes, on the wall clock: ``python -m benchmarks.ros_recovery TRIAL NAME``.

``shove`` moves the object by 25 mm in a random direction, at a random step of the middle half of
its plan. ``friction`` runs in a cell whose links have ``--factor`` times the declared friction.
``redirect`` gives a new goal at such a step. ``goals`` plans one goal after another, and runs each.
Poses come at 30 Hz and 100 ms late, and a run is judged by the measured pose at its end.
"""

import argparse
import json
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from contact_sls.action import ExecutePlan
from contact_sls.msg import ExecutionState

import contact_sls_core as cs
from contact_sls_core.scene.extents import object_radius
from contact_sls_core.scene.settings import joint_levers
from contact_sls_ros.client import Client
from contact_sls_ros.processes import Processes, private_domain
from contact_sls_ros.stack import Stack
from contact_sls_ros.wire import topics

from .wall_clock_driver import Remote, driver_process

_SHOVE = 0.025  # m
_STILL = 0.002  # m/s at the links
_NODES = "planner", "executor", "monitor"


def standstill(
    scenario: cs.Scenario, reports: list[ExecutionState], since: float
) -> dict[str, Any]:
    """Return how long the setpoints stood still from ``since`` until the last plan began.

    ``delay_s`` is the time from the first plan's last step to the first step of that one.
    """
    reports = [one for one in reports if len(one.setpoint)]
    stamps = np.array([topics.seconds(one.header.stamp) for one in reports])
    last = next(i for i, one in enumerate(reports) if one.run == reports[-1].run and one.step)
    moves = np.diff([one.setpoint for one in reports], axis=0) * joint_levers(scenario.scene)
    periods = np.diff(stamps)
    holds = [one.phase != one.RUNNING for one in reports[:-1]]
    still = ((np.linalg.norm(moves, axis=1) < _STILL * periods) | holds) & (stamps[:-1] > since)
    first = [one.run == reports[0].run and one.phase == one.RUNNING for one in reports]
    if reports[-1].run == reports[0].run:
        return {"standstill_s": 0.0, "delay_s": 0.0}
    return {
        "standstill_s": round(float((periods * still)[:last].sum()), 2),
        "delay_s": round(float(stamps[last] - stamps[first].max()), 2),
    }


class Trials:
    """The runs of one scenario on the nodes."""

    def __init__(self, scenario: cs.Scenario, client: Client, path: Path, factor: float) -> None:
        self._scenario, self._client, self._path, self._factor = scenario, client, path, factor
        self._remote, self._reports = Remote(client), list[ExecutionState]()
        self._horizon = cs.load_plan(path).horizon
        client.node.create_subscription(
            ExecutionState, topics.EXECUTION, self._reports.append, topics.RELIABLE_QUEUE
        )

    def shove(self, seed: int) -> dict[str, Any]:
        angle = np.random.default_rng([seed, 1]).uniform(0.0, 2.0 * np.pi)
        offset = _SHOVE * np.cos(angle), _SHOVE * np.sin(angle), 0.0
        return self._run(seed, lambda: self._remote.send(seed=None, shove=offset))

    def friction(self, seed: int) -> dict[str, Any]:
        return self._run(seed, None, friction=self._factor)

    def redirect(self, seed: int) -> dict[str, Any]:
        return self._run(
            seed, lambda: self._redirects.append(self._near(self._scenario.goal, seed))
        )

    def goals(self, seed: int) -> dict[str, Any]:
        if not seed:
            self._run(seed, None)
        began = time.monotonic()
        plan = self._client.plan(self._near(self._scenario.goal, seed))
        found = {"plan_s": round(time.monotonic() - began, 2), "solve_s": round(plan.solve_time, 2)}
        result = self._client.execute(plan, check=False)
        return found | {"goal_met": result.goal_met, "stop": result.error_msg}

    def _near(self, pose: np.ndarray, seed: int) -> np.ndarray:
        radius = object_radius(self._scenario.scene)
        return pose + np.random.default_rng(seed).uniform(-1, 1, 3) * [
            0.3 * radius,
            0.3 * radius,
            0.2,
        ]

    def _run(self, seed: int, event: Callable[[], None] | None, **cell: Any) -> dict[str, Any]:
        client, self._redirects = self._client, list[np.ndarray]()
        self._remote.set(seed=seed, **cell)
        client.wait(lambda: False, 1.6)  # the joints have jumped back to the start
        self._reports.clear()
        goal = ExecutePlan.Goal(plan_file=str(self._path), replans=5)
        began, future = time.time(), client.send(topics.EXECUTE_PLAN, goal).get_result_async()
        step, since = np.random.default_rng(seed).uniform(0.25, 0.75) * self._horizon, began

        def running() -> list[ExecutionState]:
            return [one for one in self._reports[-1:] if one.phase == one.RUNNING]

        if event:
            client.wait(lambda: future.done() or any(one.step >= step for one in running()))
            since = time.time()
            event()
            for pose in self._redirects:
                client.redirect(pose)
        client.wait(future.done)
        result = future.result().result
        row = {"goal_met": result.goal_met, "stop": result.error_msg}
        row |= {"seconds": round(time.time() - began, 1), "exits": len(result.tube_exits)}
        row |= {"replans": result.replans, "handovers": result.handovers}
        moving = [i for i, one in enumerate(self._reports) if one.phase == one.RUNNING]
        if result.error_code or not moving:
            return row
        return row | standstill(self._scenario, self._reports[moving[0] :], since)


def main() -> None:
    """Print one line of JSON for each run, and one with the counts and the medians."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("trial", choices=("shove", "friction", "redirect", "goals"))
    parser.add_argument("name", help="a planar scenario of the physical model")
    parser.add_argument("--runs", type=int, default=10)
    parser.add_argument("--factor", type=float, default=0.3, help="on the links' friction")
    parser.add_argument("--logs", action="store_true", help="print the nodes' logs at the end")
    args = parser.parse_args()
    scenario, rows = cs.load_scenario(args.name), []
    with tempfile.TemporaryDirectory() as folder, private_domain():
        cs.solve(scenario).save(path := Path(folder) / "plan.npz")
        stack = Stack(args.name, overrides={"executor.record_directory": folder})
        with (
            driver_process(args.name),
            Processes(stack, _NODES) as processes,
            Client(while_waiting=processes.check) as client,
        ):
            trial = getattr(Trials(scenario, client, path, args.factor), args.trial)
            client.wait_until_active(_NODES)
            for seed in range(args.runs):
                rows.append(trial(seed))
                print(json.dumps(rows[-1]), flush=True)
            print(*(processes.log(node) for node in _NODES * args.logs), sep="", end="")
    totals = {key: sum(bool(row[key]) for row in rows) for key in ("goal_met", "stop")}
    for key in sorted({key for row in rows for key in row} - totals.keys()):
        totals[key] = float(np.median([row[key] for row in rows if key in row]))
    print(json.dumps({f"{args.name}, {args.trial}": totals}))


if __name__ == "__main__":
    main()
