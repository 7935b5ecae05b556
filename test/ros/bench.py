"""The nodes as real processes, with the test sitting in the wires between plant and executor."""

import contextlib

import numpy as np
import psutil
from contact_sls.action import ComputePlan, ExecutePlan
from contact_sls.msg import ExecutionState, JointSetpoint, Plan, Task
from geometry_msgs.msg import PoseStamped
from lifecycle_msgs.srv import ChangeState
from sensor_msgs.msg import JointState

from contact_sls_ros.client import Client
from contact_sls_ros.control.outcome import Code, Failure
from contact_sls_ros.control.plans import PackedPlan
from contact_sls_ros.processes import Processes
from contact_sls_ros.trial import Simulation
from contact_sls_ros.wire import topics
from contact_sls_ros.wire.plans import plan_message

PATIENCE = 120.0  # s; only a failing test waits this long
RAW = {"pose.topic": "raw_pose", "driver.state_topic": "raw_joints"}


@contextlib.contextmanager
def running(stack, nodes=None):
    with Processes(stack, nodes) as processes, Client(timeout=PATIENCE) as client:
        try:
            yield processes, client
        finally:
            for name in processes.running:
                print(f"--- {name}\n{processes.log(name)}")


def await_active(processes, client, *names):
    for name in names or processes.running:
        for _ in range(int(PATIENCE)):
            processes.check()
            with contextlib.suppress(Failure):
                client.wait_until_active([name], timeout=1.0)
                break
        else:
            raise AssertionError(f"the {name} is not active")


def collect(client, kind, topic, qos=topics.RELIABLE_QUEUE):
    messages = []
    client.node.create_subscription(kind, topic, lambda message: messages.append(message), qos)
    return messages


def expect(client, condition):
    assert client.wait(condition, PATIENCE)


def result_of(client, handle):
    future = handle.get_result_async()
    expect(client, future.done)
    return future.result()


def transition(client, node, *labels):
    for label in labels:
        request = ChangeState.Request()
        request.transition.label = label
        if not client.call(ChangeState, f"{node}/change_state", request).success:
            return False
    return True


def solving(client):
    goal, feedback = ComputePlan.Goal(task=Task(from_scenario_start=True)), []
    handle = client.send(topics.COMPUTE_PLAN, goal, feedback.append)
    expect(client, lambda: feedback)
    assert feedback[0].stage and 0.0 <= feedback[0].fraction <= 1.0
    return handle


def worker_of(processes):
    (worker,) = psutil.Process(processes.running["planner"].pid).children()
    return worker


class Bench:
    """``poses`` and ``joints`` turn each of the plant's messages into those that the nodes get."""

    def __init__(self, processes, client):
        self.processes, self.client, node = processes, client, client.node
        self.simulation = Simulation(client)
        self.setpoints = collect(client, JointSetpoint, "setpoint")
        self.reports = collect(client, ExecutionState, topics.EXECUTION)
        self.plans = node.create_publisher(Plan, topics.PLAN, topics.LATCHED)
        self.poses = self.joints = lambda message: [message]
        self._relay(PoseStamped, "raw_pose", "object_pose", "poses")
        self._relay(JointState, "raw_joints", "/joint_states", "joints")
        self.revive()

    def _relay(self, kind, source, target, attribute):
        publisher = self.client.node.create_publisher(kind, target, topics.SENSOR)

        def forward(message):
            for altered in getattr(self, attribute)(message):
                publisher.publish(altered)

        self.client.node.create_subscription(kind, source, forward, topics.SENSOR)

    def revive(self):
        """Start the plant, and again whatever a test has killed."""
        running = self.processes.running
        for name in ("executor", "monitor", "plant"):
            if name not in running or running[name].poll() is not None:
                self.processes.start(name, RAW if name == "plant" else None)
        await_active(self.processes, self.client)

    def publish(self, plan):
        message = plan_message(PackedPlan.of(plan), "world", 0.0)
        self.plans.publish(message)
        return message.info

    def prepare(self, plan):
        """Publish ``plan``, with the plant and the executor's setpoint at its start."""
        self.poses = self.joints = lambda message: [message]
        self.revive()
        self.plan, info = plan, self.publish(plan)
        self.simulation.reset(0)
        self.client.home(info)
        self.simulation.reset(0)
        self._drain()
        return info

    def _drain(self):
        """Drop all that was sent so far. On a busy machine, this client lags far behind."""
        now = self.client.node.get_clock().now().nanoseconds * 1e-9
        expect(
            self.client,
            lambda: self.reports and topics.seconds(self.reports[-1].header.stamp) > now,
        )
        self.setpoints.clear()
        while self.client.wait(lambda: self.setpoints, 0.1):
            self.setpoints.clear()
        self.reports.clear()

    def begin(self, plan, **goal):
        """Start ``plan`` and return the goal's handle once the run is at its fifth step."""
        goal = ExecutePlan.Goal(plan_id=self.prepare(plan).id, **goal)
        handle = self.client.send(topics.EXECUTE_PLAN, goal)
        running = ExecutionState.RUNNING
        expect(self.client, lambda: any(r.phase == running and r.step >= 5 for r in self.reports))
        return handle

    def check_stop(self, handle, *codes, words=""):
        """The run ends early for this reason, says so, and leaves its last setpoint standing."""
        result = result_of(self.client, handle).result
        assert Code(result.error_code) in codes, result.error_msg
        assert words in result.error_msg
        assert 0 < result.steps < self.plan.horizon

        def holds():
            return [r for r in self.reports if r.phase == r.HOLDING and r.run == result.run]

        expect(self.client, holds)
        self.client.wait(lambda: False, 0.2)
        assert (holds()[0].error_code, holds()[0].error_msg) == (
            result.error_code,
            result.error_msg,
        )
        assert list(self.setpoints[-1].position) == list(holds()[0].setpoint)
        assert self.setpoints[-1].header.stamp == holds()[0].header.stamp
        self.check_commands()
        return result

    def check_commands(self):
        """No NaN, nothing beyond a limit, and no joint faster than half its speed limit."""
        scene = self.plan.scenario.scene
        positions = np.array([message.position for message in self.setpoints])
        times = np.array([topics.seconds(message.header.stamp) for message in self.setpoints])
        assert len(positions) > 10 and np.isfinite(positions).all()
        assert (positions >= scene.joint_values("lower")).all()
        assert (positions <= scene.joint_values("upper")).all()
        assert np.allclose(positions[0], self.plan.scenario.u0, atol=1e-6)
        elapsed = np.diff(times)[:, None] + 2 / 200  # a late tick is followed by an early one
        fastest = 0.5 * scene.joint_values("velocity")
        assert (np.abs(np.diff(positions, axis=0)) <= fastest * elapsed).all()
