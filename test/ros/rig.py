"""A supervisor and the model plant, on a made-up clock and without ROS."""

import numpy as np
import yaml

from contact_sls_ros.control.cell import Cell
from contact_sls_ros.control.joints import JointReadings
from contact_sls_ros.control.plans import PackedPlan
from contact_sls_ros.control.poses import PoseReadings, full_pose
from contact_sls_ros.control.robot import Robot
from contact_sls_ros.control.supervisor import Supervisor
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

    def request_replan(self):
        return self.answer

    def send(self):
        run, setpoint = self.supervisor.run, self.robot.to_plan(self.cell.setpoint)
        self.sent.append(self.cell.setpoint)
        place = (run.id, run.step, run.progress) if run else (0, 0, 0.0)
        command = run.commands[run.step] if run and run.step < len(run.commands) else None
        self.queue.append(ExecutionReport(self.now, self.cell.phase, *place, setpoint, command))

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
        for _ in range(20_000):
            self.tick()
            each_tick()
            if job.done:
                return job
        raise AssertionError("the job does not end")
