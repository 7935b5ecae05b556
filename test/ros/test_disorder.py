"""However the sensors' messages are mixed up, no motion makes the setpoint jump."""

import heapq
import itertools

import numpy as np
import pytest
from rig import PERIOD, Rig, preset
from scripted import scripted_plan, smooth

from contact_sls_ros.control.job import Job
from contact_sls_ros.control.outcome import Code

STOPS = (Code.CONFLICTING_JOINTS, Code.STALE_JOINTS, Code.STALE_POSE, Code.NOT_AT_START)


class Wire:
    """It drops, doubles, delays and contradicts messages, with chances that change over time."""

    def __init__(self, rig, seed):
        self.rig, self.rng, self.queue = rig, np.random.default_rng(seed), []
        self.order, self.until = itertools.count(), 0.0
        rig.deliver = self

    def __call__(self, send, values, stamp):
        rng, now = self.rng, self.rig.now
        if now > self.until:
            self.until = now + rng.uniform(0.3, 3.0)
            self.chances = rng.uniform(0.0, [0.6, 0.5, 0.5, 0.3]) * (rng.random(4) < 0.5)
            self.chances[3] *= rng.choice([0.01, 1.0])
        dropped, doubled, delayed, contradicted = rng.random(4) < self.chances
        messages = [(values, stamp)] * (0 if dropped else 1 + doubled)
        false = 0.0 * values if rng.random() < 0.5 else values + rng.normal(0, 0.3, len(values))
        messages += [(false, stamp + rng.uniform(-0.004, 0.004))] * int(contradicted)
        for message in messages:
            due = now + delayed * rng.uniform(0.0, 0.3)
            heapq.heappush(self.queue, (due, next(self.order), send, message))
        while self.queue and self.queue[0][0] <= now:
            _, _, receiver, message = heapq.heappop(self.queue)
            receiver(*message)


def test_the_setpoint_never_jumps_from_the_first_homing_to_the_last_run(nudge):
    scenario, outcomes = nudge(1).scenario, []
    away = scenario.with_task(joint_start=scenario.u0 + np.array([0.03, 0, 0, -0.03, 0, 0]))
    plan = scripted_plan(away, [-0.05, 0, 0, 0.1, 0, 0], horizon=5, width=0.05)
    for seed in range(12):
        rig = Rig(nudge(1), preset("lbr"), homing_detours=False, slowdown=5)
        rig.store_plan(smooth(plan) if seed % 2 else plan)
        Wire(rig, seed)
        for homing in (True, False, True, False):
            failure = rig.do(Job(homing=homing)).failure
            outcomes.append(failure and failure.code)
            assert failure is None or failure.code in STOPS, (seed, failure)
        sent = np.array([rig.robot.to_driver(scenario.u0), *rig.sent])
        assert (np.abs(np.diff(sent, axis=0)) <= 0.5 * rig.robot.velocity * PERIOD + 1e-12).all()
        for record in rig.records:
            errors = record.commands - plan.commands[: len(record.commands)]
            assert np.abs(errors).max(initial=0.0) < 0.01, seed
    assert outcomes.count(None) > 12 and Code.CONFLICTING_JOINTS in outcomes


@pytest.mark.parametrize("every", [1, 20, 200], ids=["200 Hz", "10 Hz", "1 Hz"])
@pytest.mark.parametrize("ahead", [-0.002, 0.002, 0.05], ids="stamped {} s later".format)
def test_nothing_starts_beside_a_second_publisher_of_zeros(nudge, every, ahead):
    rig, count = Rig(nudge(3), homing_detours=False), itertools.count()

    def zeros():
        if not next(count) % every:
            rig.send_joints(np.zeros(6), rig.now + ahead)

    for _ in range(250):
        rig.tick()
        zeros()
    for homing in (True, False):
        failure = rig.do(Job(homing=homing), zeros).failure
        assert failure.code == Code.CONFLICTING_JOINTS and "second publisher" in failure.message
    assert not rig.sent
    assert rig.do(Job()).failure is None  # once it is gone


@pytest.mark.parametrize("offset", [0.15, 37.0, -0.3, -37.0, None], ids="stamps off by {}".format)
def test_nothing_starts_from_zeros_beside_a_driver_on_another_clock_or_fallen_silent(nudge, offset):
    rig, count = Rig(nudge(3), homing_detours=False), itertools.count()
    rig.now = 100.0

    def deliver(send, values, stamp):
        if send == rig.send_pose or offset or rig.now < 101.0:
            send(values, rig.now + (offset or 0.0) * (send == rig.send_joints))

    def zeros():
        if not next(count) % 20:
            rig.send_joints(np.zeros(6), rig.now)

    rig.deliver = deliver
    for _ in range(400):
        zeros()
        rig.tick()
    assert rig.do(Job(homing=True), zeros).failure.code == Code.CONFLICTING_JOINTS
    assert not rig.sent


@pytest.mark.parametrize("pace", [lambda plan: smooth(plan, 0.12), lambda plan: plan])
@pytest.mark.parametrize(("error", "ahead"), [(0.05, 1e-4), (0.009, 1e-4), (0.045, 0.09)])
def test_one_false_sample_at_any_moment_changes_no_command(nudge, pace, error, ahead):
    plan = pace(nudge(4))
    plan.policy.gains[..., :6] = 0.5 * np.eye(6)
    clean = Rig(plan)
    clean.do(Job())
    for moment in range(20, len(clean.sent) + 30, 6):
        rig, count = Rig(plan), itertools.count()

        def once(rig=rig, count=count, moment=moment):
            if next(count) == moment:
                rig.send_joints(rig.plant.world.state[:6] + error, rig.plant.time + ahead)

        assert rig.do(Job(), once).failure is None
        assert np.abs(rig.records[0].commands - clean.records[0].commands).max() < 2e-3
