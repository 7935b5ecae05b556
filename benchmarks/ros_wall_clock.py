"""Runs against a driver on the wall clock: ``python -m benchmarks.ros_wall_clock``.

All timeouts are the defaults. Each run has another draw of the scenario's uncertainty on MuJoCo.
"""

import argparse
import json
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from contact_sls.msg import ExecutionState

import contact_sls_core as cs
from contact_sls_ros.client import Client
from contact_sls_ros.processes import Processes, private_domain
from contact_sls_ros.stack import Stack
from contact_sls_ros.wire import topics

from .wall_clock_driver import Remote, driver_process

_PERIOD = 0.005


def motion_figures(reports: list[ExecutionState]) -> dict[str, float]:
    """Return how smooth a run's setpoints are, from one control period to the next.

    A pause is a period in which the plan does not go on, between its first step and its last.
    """
    running = [report for report in reports if report.phase == ExecutionState.RUNNING]
    progress, setpoints = (
        np.array([getattr(r, f) for r in running]) for f in ("progress", "setpoint")
    )
    stamps = np.array([topics.seconds(report.header.stamp) for report in running])
    moving = (progress[:-1] > 0.0) & (progress[:-1] < progress.max())
    return {
        "pauses": int((np.diff(progress)[moving] <= 0.0).sum()),
        "speed": float(np.abs(np.diff(setpoints, axis=0)).max() / _PERIOD),
        "acceleration": float(np.abs(np.diff(setpoints, 2, axis=0)).max() / _PERIOD**2),
        "longest_period_ms": float(1e3 * np.diff(stamps).max()),
    }


def main() -> None:
    """Print one line of JSON for each run, and one for all."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name", nargs="?", default="bucket", help="a planar scenario")
    parser.add_argument("--runs", type=int, default=50)
    parser.add_argument("--pose-rate", type=float, default=30.0, help="in Hz")
    parser.add_argument("--pose-delay", type=float, default=0.1, help="in s")
    args = parser.parse_args()
    rows: list[dict[str, Any]] = []
    with tempfile.TemporaryDirectory() as folder, private_domain(), driver_process(args.name):
        cs.solve(cs.load_scenario(args.name).with_model("physical")).save(
            path := Path(folder) / "p.npz"
        )
        stack = Stack(args.name, overrides={"executor.record_directory": folder})
        with Processes(stack, ["executor", "monitor"]), Client() as client:
            remote, reports = Remote(client), []
            client.node.create_subscription(
                ExecutionState, topics.EXECUTION, reports.append, topics.RELIABLE_QUEUE
            )
            client.wait_until_active(["executor", "monitor"])
            for seed in range(args.runs):
                remote.set(seed=seed, pose_rate=args.pose_rate, pose_delay=args.pose_delay)
                client.wait(lambda: False, 0.5)
                reports.clear()
                began = time.monotonic()
                result = client.execute(str(path), check=False)
                row = {"stop": result.error_msg, "seconds": time.monotonic() - began}
                row |= {"goal_met": result.goal_met, "error_mm": 1e3 * result.position_error}
                rows.append(row | (motion_figures(reports) if result.steps > 1 else {}))
                print(json.dumps(rows[-1]), flush=True)
    totals = {
        key: sum(bool(row.get(key)) for row in rows) for key in ("stop", "goal_met", "pauses")
    }
    for key in ("seconds", "speed", "acceleration", "longest_period_ms", "error_mm"):
        values = [row[key] for row in rows if key in row]
        totals[key] = {"median": np.median(values), "largest": max(values)}
    print(json.dumps({args.name: totals}))


if __name__ == "__main__":
    main()
