"""A plan's feedback policy beside its open-loop playback, through the nodes, on MuJoCo.

    python -m benchmarks.ros_mujoco [--seeds 20] [--json]

With feedback the monitor is armed. The playback has zero gains and no monitor, so it runs to the
end. Errors and exits are those of MuJoCo's true state.
"""

import argparse
import multiprocessing
import os
import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from typing import Any

import numpy as np

import contact_sls_core as cs
from contact_sls_core.console.report import Report, note, table
from contact_sls_ros.client import Client
from contact_sls_ros.processes import Processes, private_domain
from contact_sls_ros.stack import Stack
from contact_sls_ros.trial import Simulation


def play(stack: Stack, plan_file: str, seeds: range) -> list[dict[str, Any]]:
    """One run per seed, on nodes of this call's own."""
    monitored, rows = stack.overrides["executor.require_monitor"], []
    nodes = ["executor", "plant", *(["monitor"] if monitored else [])]
    with (
        private_domain(),
        Processes(stack, nodes) as processes,
        Client(timeout=120, while_waiting=processes.check) as client,
    ):
        simulation = Simulation(client)
        client.wait_until_active(nodes)
        for seed in seeds:
            simulation.reset(seed)
            client.home(plan_file)
            simulation.reset(seed)
            trial = simulation.run(plan_file)
            if trial.truth is None:
                raise cs.ContactSlsError(f"seed {seed} did not start: {trial.outcome}")
            of_object = trial.truth.margins[:, trial.truth.plan.scenario.space.n_joints :]
            names = ("outcome", "position_error", "angle_error", "tube_exits")
            rows.append({"seed": seed, **{name: getattr(trial, name) for name in names}})
            rows[-1]["object_exits"] = int((of_object < 0).any(axis=1).sum())
            note(f"{'feedback' if monitored else 'open loop'}: {rows[-1]}")
    return rows


def measure(scenario: str, driver: str, seeds: int, jobs: int) -> dict[str, list[dict[str, Any]]]:
    """The runs of both modes, by mode."""
    plan = cs.solve(cs.load_scenario(scenario).with_model("physical"))
    if not plan.certificate.certified:
        raise cs.ContactSlsError(f"the plan is not certified: {plan.certificate.reason}")
    playback = replace(plan, policy=replace(plan.policy, gains=0.0 * plan.policy.gains))
    context, futures = multiprocessing.get_context("spawn"), {}
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(jobs, context) as pool:
        os.environ["ROS_HOME"] = folder
        for mode, played in (("feedback", plan), ("open loop", playback)):
            played.save(path := f"{folder}/{mode}.npz")
            overrides = {"executor.require_monitor": played is plan}
            stack = Stack(scenario, driver, "mujoco", overrides=overrides)
            shares = [range(job, seeds, jobs) for job in range(min(jobs, seeds))]
            futures[mode] = [pool.submit(play, stack, path, share) for share in shares]
        return {
            mode: sorted((row for part in parts for row in part.result()), key=lambda r: r["seed"])
            for mode, parts in futures.items()
        }


def main() -> None:
    """Measure and print."""
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("scenario", nargs="?", default="bucket")
    parser.add_argument("--driver", default="lbr", help="a preset, or '' (default: %(default)s)")
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--jobs", type=int, default=3, help="stacks of nodes side by side")
    parser.add_argument("--json", action="store_true")
    args = parser.parse_args()
    data, lines = measure(args.scenario, args.driver, args.seeds, args.jobs), []
    for mode, rows in data.items():
        column = {name: np.array([row[name] for row in rows]) for name in rows[0]}
        position, angle = 1e3 * column["position_error"], column["angle_error"]
        lines.append(
            [
                mode,
                f"{(column['outcome'] == 'succeeded').sum()} of {len(rows)}",
                f"{np.median(position):.1f} / {position.max():.1f}",
                f"{np.median(angle):.4f} / {angle.max():.4f}",
                f"{(column['tube_exits'] > 0).sum()} / {(column['object_exits'] > 0).sum()}",
            ]
        )
    header = ("", "finished", "mm, median / worst", "rad", "runs with exits: any / object")
    Report(data, [table(lines, header)]).print(args.json)


if __name__ == "__main__":
    main()
