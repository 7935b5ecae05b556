"""A supervisor and the model plant, on a made-up clock and without ROS."""

import numpy as np
import yaml

from benchmarks.faulty_servo import FaultyServo
from contact_sls_core.physics.world import MujocoWorld
from contact_sls_ros.control.cell import Cell, Phase
from contact_sls_ros.control.joints import JointReadings
from contact_sls_ros.control.outcome import Code, Failure
from contact_sls_ros.control.plans import PackedPlan
from contact_sls_ros.control.poses import PoseReadings, full_pose
from contact_sls_ros.control.robot import Robot
from contact_sls_ros.control.supervisor import Supervisor
from contact_sls_ros.control.tube_monitor import MonitorStatus, TubeMonitor
from contact_sls_ros.settings.cell import PoseSettings, ToleranceSettings
from contact_sls_ros.settings.driver import ArmSettings
from contact_sls_ros.settings.nodes import ExecutorSettings
from contact_sls_ros.simulation.lockstep import ExecutionReport, Lockstep
from contact_sls_ros.simulation.worlds import ModelWorld
from contact_sls_ros.stack import config_directory

PERIOD = 0.005
NATIVE = (ArmSettings(),)


def preset(name):
    text = (config_directory() / "drivers" / f"{name}.yaml").read_text()
    driver = yaml.safe_load(text)["/**"]["ros__parameters"]["driver"]
    shared = {key: value for key, value in driver.items() if key in ArmSettings.rules()}
    arms = driver.get("arms", [""])
    return [ArmSettings(**shared, **driver.get(arm, {})).named(arm) for arm in arms]


class Rig:
    """A supervisor, and a plant that gets the processor with the probability ``awake``."""

    def __init__(self, plan, arms=NATIVE, awake=1.0, tolerance=None, **settings):
        scenario, self.awake, self.rng = plan.scenario, awake, np.random.default_rng(0)
        self.robot, self.scene = Robot(arms, scenario.scene), scenario.scene
        self.plant = Lockstep(
            ModelWorld(scenario, 0, disturbed=False), scenario.u0, max_missed_reports=200
        )
        settings = ExecutorSettings(**{"slowdown": 1, "require_monitor": False, **settings})
        joints, poses = JointReadings(1.0), PoseReadings(PoseSettings(timeout=1.0), "world")
        self.unsubscribed = []
        self.cell = Cell(settings, PERIOD, joints, poses, lambda: self.unsubscribed)
        self.supervisor = Supervisor(
            self.cell, arms, PoseSettings(), tolerance or ToleranceSettings(), self
        )
        self.now, self.sent, self.queue, self.truth, self.records = 1.0, [], [], [], []
        self.offset, self.answer = np.zeros(len(self.robot.keys)), None
        self.efforts = np.zeros(len(self.robot.keys))
        self.store_plan(plan)

    def store_plan(self, plan):
        packed = PackedPlan.of(plan)
        self.supervisor.plan_store.put(packed.id, packed.data)
        return packed.id

    def publish_active_plan(self, plan):
        pass

    def send_hold(self):
        self.send()

    def store_record(self, record, run):
        self.records.append(record)
        return "kept"

    def request_replan(self, replan):
        return self.answer

    def send(self):
        run, setpoint = self.supervisor.run, self.robot.to_plan(self.cell.setpoint)
        self.sent.append(self.cell.setpoint)
        place = (run.id, run.step, run.progress) if run else (0, 0, 0.0)
        command = run.commands[run.step] if run and run.step < len(run.commands) else None
        lead = run.lead if run and self.cell.phase == Phase.RUNNING else None
        self.queue.append(
            ExecutionReport(self.now, self.cell.phase, *place, setpoint, command, lead)
        )

    def tick(self):
        self.now += PERIOD
        if self.cell.phase.is_streaming:
            self.send()
        self.supervisor.tick(self.now, self.now)
        if self.rng.random() > self.awake:
            return
        if self.queue and self.rng.random() <= self.awake:  # the wire keeps only the newest
            self.plant.command(self.queue[-1].setpoint)
        while self.queue and self.rng.random() <= self.awake**0.2:
            if (state := self.plant.report(self.queue.pop(0))) is not None:
                self.truth.append(state)
        if self.plant.catch_up() or self.plant.run_freely(self.now):
            joints, pose = self.plant.world.measure()
            positions = self.robot.to_driver(joints) + self.offset
            self.deliver(self.send_joints, positions, self.plant.time)
            self.deliver(self.send_pose, pose, self.plant.time)

    def deliver(self, send, values, stamp):
        send(values, stamp)

    def send_joints(self, positions, stamp):
        for arm, part in zip(self.robot.arms, self.robot.parts, strict=True):
            sample = positions[part], stamp, self.now, self.efforts[part].tolist()
            self.cell.joints.add(arm.state_topic, arm.joints, *sample)

    def send_pose(self, pose, stamp):
        self.cell.poses.add("world", full_pose(self.scene, pose), stamp, self.now)

    def do(self, job, each_tick=lambda: None):
        self.supervisor.submit(job)
        for _ in range(100_000):
            self.tick()
            each_tick()
            if job.done:
                return job
        raise AssertionError("the job does not end")


class PhysicsRig(Rig):
    """A supervisor, its monitor, and MuJoCo behind a `FaultyServo`. Poses come late at 30 Hz."""

    def __init__(self, plan, seed=0, delay=0.0, **settings):
        super().__init__(plan, **{"require_monitor": True, "homing_detours": False, **settings})
        self.cell.poses = PoseReadings(PoseSettings(), "world")
        self.world = MujocoWorld(plan.scenario, seed, pose_delay=0.1)
        self.servo, self.cell.history.delay = FaultyServo(plan.scenario.u0), delay
        self.hidden, self.joints, self.monitored, self.ticks = False, [], None, 0
        self.servo.delay = delay

    @property
    def q(self):
        return self.world.state[: len(self.robot.keys)]

    def send(self):
        self.sent.append(self.cell.setpoint)
        self.servo.receive(self.cell.setpoint)

    def tick(self):
        self.now, self.ticks = self.now + PERIOD, self.ticks + 1
        if self.cell.phase.is_streaming:
            self.send()
        monitor = self.report()
        self.supervisor.tick(self.now, self.now)
        self.world.advance(self.servo.advance(PERIOD), PERIOD)
        self.joints.append(self.q)
        if not self.unsubscribed:
            self.deliver(self.send_joints, self.world.measured_joints(), self.now)
        if not (self.ticks % 7 or self.hidden):
            self.send_pose(self.world.measured_pose(), self.now - self.world.pose_delay)
            if monitor:
                monitor.update(self.cell.poses.newest(self.now), self.now)

    def report(self):
        cell, run = self.cell, self.supervisor.run
        if cell.phase not in (Phase.ARMING, Phase.RUNNING):
            return None
        if self.monitored is not run:
            allowance = ToleranceSettings().allowance(run.plan.scenario)
            self.monitor = TubeMonitor(
                run.plan, cell.poses.symmetry_of(run.plan.scenario.scene), allowance, 0.02
            )
            if cell.phase == Phase.RUNNING:
                self.monitor.take_over(self.now)
        self.monitored, monitor = run, self.monitor
        delay = cell.history.delay + cell.following.delay
        monitor.timeline.add_report(self.now, run.step, run.progress, run.step_duration, delay)
        status = run.id, monitor.state, monitor.pose_stamp, monitor.message, self.now
        cell.monitor_status = MonitorStatus(*status)
        return monitor

    def wait(self, seconds):
        for _ in range(round(seconds / PERIOD)):
            self.tick()

    def at_step(self, step, action):
        """Return a callback for `do` that calls ``action`` once, when a run reaches ``step``."""
        waiting = [action]

        def each_tick():
            if waiting and self.cell.phase == Phase.RUNNING and self.supervisor.run.step >= step:
                waiting.pop()()

        return each_tick

    def stop(self):
        self.supervisor.end(Failure(Code.STOPPED, "stopped"))

    def fastest(self, since=0):
        return np.abs(np.diff(self.joints[since:], axis=0)).max(axis=0) / PERIOD
