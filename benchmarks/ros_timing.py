"""Timing of the nodes at 200 Hz: jitter, the delay of a stop, false stops and memory.

    python -m benchmarks.ros_timing [--runs 50] [--json]

Jitter is how far the time between two setpoints on the wire is from the period. The baseline is a
process with nothing but an rclpy timer that publishes the same message, during the same seconds.
"""

import argparse
import multiprocessing
import os
import tempfile
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
import psutil
import rclpy
from contact_sls.action import ComputePlan
from contact_sls.msg import ExecutionState, JointSetpoint, Task
from geometry_msgs.msg import PoseStamped
from rclpy.qos import QoSProfile, ReliabilityPolicy

import contact_sls_core as cs
from contact_sls_core.console.report import Report, note
from contact_sls_ros.client import Client
from contact_sls_ros.processes import Processes, private_domain
from contact_sls_ros.settings.cell import PoseSettings
from contact_sls_ros.settings.driver import DriverSettings
from contact_sls_ros.settings.nodes import ExecutorSettings, MonitorSettings
from contact_sls_ros.stack import NAMESPACE, Stack
from contact_sls_ros.trial import Simulation
from contact_sls_ros.wire import topics

PERIOD = 1.0 / DriverSettings().rate
TURN = 0.4  # rad; unlike a push, no arm is in the way of it

# A real cell's timeouts, in place of the simulation's lenient ones.
PARAMETERS = {
    "driver.timeout": DriverSettings().timeout,
    "pose.timeout": PoseSettings().timeout,
    "executor.monitor_timeout": ExecutorSettings().monitor_timeout,
    "executor.slowdown": 1.0,
}


def bare_timer() -> None:
    """The baseline process."""
    rclpy.init()
    node = rclpy.create_node("bare", namespace=NAMESPACE)
    publisher = node.create_publisher(JointSetpoint, "bare", topics.RELIABLE_LATEST)
    message = JointSetpoint(name=list("abcdef"), position=[0.0] * 6, stiffness=[0.0] * 6)
    node.create_timer(PERIOD, lambda: publisher.publish(message))
    rclpy.spin(node)


class Tap:
    """Lets messages queue up in a node that nobody spins, so that listening costs no time."""

    def __init__(self, node: Any, kind: Any, topic: str) -> None:
        qos = QoSProfile(depth=4000, reliability=ReliabilityPolicy.BEST_EFFORT)
        self._subscription = node.create_subscription(kind, topic, lambda _: None, qos)

    def take(self) -> list[tuple[float, Any]]:
        """Each waiting message, with the time at which it was published."""
        taken, subscription = [], self._subscription
        while entry := subscription.handle.take_message(subscription.msg_type, False):
            taken.append((1e-9 * entry[1]["source_timestamp"], entry[0]))
        return taken


class Timing:
    """The measurements, on running nodes."""

    def __init__(self, client: Client, processes: Processes, plan_file: str) -> None:
        self._client, self._processes, self._plan = client, processes, plan_file
        self._simulation = Simulation(client)
        node = rclpy.create_node("taps", namespace=NAMESPACE, context=client.node.context)
        self._setpoints = Tap(node, JointSetpoint, "setpoint")
        self._bare = Tap(node, JointSetpoint, "bare")
        self._poses = Tap(node, PoseStamped, PoseSettings().topic)
        self._reports = Tap(node, ExecutionState, topics.EXECUTION)

    def runs(self, count: int, meanwhile: Callable[[Any], None] | None = None) -> dict[str, Any]:
        """Jitter, stops and memory over ``count`` runs, each with errors of its own."""
        ours, bare, stops, memory = [], [], [], []
        for seed in range(count):
            self._prepare(seed)
            trial = self._simulation.run(self._plan, progress=meanwhile)
            if trial.outcome != "succeeded":
                stops.append({"seed": seed, "outcome": trial.outcome, "exits": trial.tube_exits})
            # From the first step on; the last message is the hold, which is sent out of turn.
            began = min(t for t, state in self._reports.take() if state.phase == state.RUNNING)
            times = np.array([t for t, _ in self._setpoints.take()[:-1] if t >= began])
            ours += np.diff(times).tolist()
            bare += np.diff([t for t, _ in self._bare.take() if began <= t <= times[-1]]).tolist()
            running = self._processes.running.items()
            memory.append(
                {name: psutil.Process(p.pid).memory_info().rss / 1e6 for name, p in running}
            )
        p99, p99_bare = (
            1e3 * np.percentile(np.abs(np.array(d) - PERIOD), 99) for d in (ours, bare)
        )
        early = memory[min(count // 5, count - 1)]
        return {
            "runs": count,
            "p99_jitter_ms": p99,
            "bare_p99_jitter_ms": p99_bare,
            "jitter_ratio": p99 / p99_bare,
            "stops": stops,
            "memory_mb": {name: [early[name], memory[-1][name]] for name in early},
        }

    def runs_while_solving(self, count: int) -> dict[str, Any]:
        """`runs`, with the planner kept busy."""
        goal = ComputePlan.Goal(task=Task(from_scenario_start=True))
        action, pending = self._client.actions[topics.COMPUTE_PLAN], [False]

        def solve(_: Any) -> None:
            if not pending[0]:
                pending[0] = True
                action.send_goal_async(goal).add_done_callback(
                    lambda sent: sent.result().get_result_async().add_done_callback(finished)
                )

        def finished(_: Any) -> None:
            pending[0] = False

        result = self.runs(count, solve)
        self._client.wait(lambda: not pending[0])
        return result

    def stop_delays(self, count: int) -> dict[str, Any]:
        """From the publication of the first pose after a shove to that of the hold."""
        delays = []
        for seed in range(count):
            self._prepare(seed)
            shoves = [TURN]

            def shove(feedback: Any, at: int = 5 + 3 * (seed % 5), left: Any = shoves) -> None:
                if feedback.step >= at and left:
                    self._simulation.shove(0.0, 0.0, left.pop())

            outcome = self._simulation.run(self._plan, progress=shove).outcome
            if not outcome.startswith("tube exit"):
                raise cs.ContactSlsError(f"a shove ended with: {outcome}")
            reports = self._reports.take()
            began = min(t for t, state in reports if state.phase == state.RUNNING)
            held = min(t for t, state in reports if t > began and state.phase == state.HOLDING)
            poses = [(t, m.pose.orientation.z) for t, m in self._poses.take() if t > began]
            left = next(t for (_, z0), (t, z1) in pairwise(poses) if z1 - z0 > 0.25 * TURN)
            delays.append(1e3 * (held - left))
        allowed = 1e3 * (2 * PERIOD + MonitorSettings().debounce)
        return {
            "shoves": count,
            "median_ms": np.median(delays),
            "max_ms": max(delays),
            "allowed_ms": allowed,
        }

    def _prepare(self, seed: int) -> None:
        self._simulation.reset(seed)
        self._client.home(self._plan)
        self._simulation.reset(seed)
        for tap in (self._setpoints, self._bare, self._poses, self._reports):
            tap.take()


def measure(runs: int) -> dict[str, Any]:
    """All figures, on the ``bucket`` scenario."""
    with tempfile.TemporaryDirectory() as folder, private_domain():
        os.environ["ROS_HOME"] = folder
        cs.solve(cs.load_scenario("bucket")).save(plan := f"{folder}/plan.npz")
        bare = multiprocessing.get_context("spawn").Process(target=bare_timer, daemon=True)
        stack = Stack("bucket", plant="model", overrides=PARAMETERS)
        with (
            Processes(stack) as processes,
            Client(timeout=120, while_waiting=processes.check) as client,
        ):
            timing = Timing(client, processes, plan)
            bare.start()
            try:
                client.wait_until_active(stack.nodes)
                client.plan(from_scenario_start=True)  # the solver loads its kernels
                note(f"{runs} runs")
                results = {"quiet": timing.runs(runs)}
                note("runs while the planner solves")
                results["solving"] = timing.runs_while_solving(max(1, runs // 5))
            finally:
                bare.kill()
            note("shoves")
            return {**results, "stop": timing.stop_delays(max(1, 2 * runs // 5))}


def main() -> None:
    """Measure and print."""
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--runs", type=int, default=50)
    parser.add_argument("--json", action="store_true")
    args = parser.parse_args()
    data = measure(args.runs)
    quiet, stop = data["quiet"], data["stop"]
    text = [
        f"p99 jitter{label}: {part['p99_jitter_ms']:.2f} ms, bare timer "
        f"{part['bare_p99_jitter_ms']:.2f} ms, ratio {part['jitter_ratio']:.2f}"
        for label, part in (("", quiet), (" while solving", data["solving"]))
    ]
    text += [
        f"tube exit to hold: median {stop['median_ms']:.1f} ms, worst {stop['max_ms']:.1f} ms of "
        f"{stop['shoves']}; two periods and the debounce are {stop['allowed_ms']:.0f} ms",
        f"stops: {len(quiet['stops'])} in {quiet['runs']} runs, {len(data['solving']['stops'])} in "
        f"{data['solving']['runs']} while solving",
        *(f"  {entry}" for entry in quiet["stops"] + data["solving"]["stops"]),
        "memory after a fifth of the runs and after all, MB:",
        *(
            f"  {name}: {early:.1f}, {late:.1f}"
            for name, (early, late) in quiet["memory_mb"].items()
        ),
    ]
    Report(data, text).print(args.json)


if __name__ == "__main__":
    main()
