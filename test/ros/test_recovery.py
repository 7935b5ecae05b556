"""New plans during a job, from the planner's own worker, on MuJoCo and a made-up clock."""

import time
from dataclasses import replace

import numpy as np
import pytest
from measured_runs import pushed
from rig import NATIVE, PERIOD, PhysicsRig

from contact_sls_core.physics.world import MujocoWorld
from contact_sls_ros.control.cell import Phase
from contact_sls_ros.control.job import Job, Replan
from contact_sls_ros.control.outcome import Code, Failure
from contact_sls_ros.control.plans import PackedPlan
from contact_sls_ros.planning.request_handler import Request, RequestHandler
from contact_sls_ros.settings.nodes import PlannerSettings

SOLVE_TIME = {True: 0.1, False: 0.8}  # by whether the plan only gives way


class PlanningRig(PhysicsRig):
    def __init__(self, plan):
        super().__init__(plan)
        self.ran, self.phases, self.findings, self.spoil = [], [], [], lambda request: None
        readings = self.cell.joints, self.cell.poses
        self.handler = RequestHandler(PlannerSettings(), "", NATIVE, *readings, lambda: self.now)

    def publish_active_plan(self, plan):
        self.handler.active_plans.put(plan.id, plan.data)

    def request_replan(self, replan):
        fields = {name: getattr(replan, name) for name in ("samples", "start", "first_command")}
        request = Request(goal=replan.task or (), resume=True, give_way=replan.give_way, **fields)
        self.spoil(request)
        self.handler.submit(request)
        due = self.now + SOLVE_TIME[replan.give_way]

        def poll():
            self.handler.tick()
            while request.solving and not request.done:
                time.sleep(0.002)
                self.handler.tick()
            if not request.done or self.now < due:
                return None
            self.findings += request.findings
            return request.failure or self.store_plan(request.plan.plan)

        return poll

    def tick(self):
        super().tick()
        self.phases.append(self.cell.phase)
        self.handler.setpoint, self.handler.report_time = self.cell.setpoint.tolist(), self.now
        if (run := self.supervisor.run) is not None and run.plan not in self.ran:
            self.ran.append(run.plan)

    def held(self):
        """Return for how long the robot held between its first and its last motion."""
        running = np.flatnonzero(np.equal(self.phases, Phase.RUNNING))
        return PERIOD * (np.ptp(running) + 1 - len(running))

    def reached(self, job):
        assert job.failure is None, job.failure
        assert all(plan.certificate.certified for plan in self.ran)
        most = 0.5 * self.robot.velocity * PERIOD
        assert (np.abs(np.diff(self.sent, axis=0)) <= most * 1.05).all()
        return self.ran[-1].scenario.goal_ratio(self.world.state) <= 1.0


@pytest.fixture
def rig(planned, request):
    rig = PlanningRig(planned(getattr(request, "param", "push_box")))
    yield rig
    rig.handler.solver.close()


def pushing(plan):
    """Return a step in the middle of the plan's first push."""
    return int(np.flatnonzero(np.abs(plan.states[:, 2:] - plan.states[0, 2:]).max(1) > 0.02)[0])


def link_friction(scenario):
    return min(one.friction for one in scenario.scene.shapes if one.body >= 0)


def test_after_a_shove_the_links_give_way_and_a_new_plan_takes_over(rig, planned):
    shove = rig.at_step(pushing(planned("push_box")), lambda: rig.world.shove([0.01, 0.03, 0.0]))
    job = rig.do(Job(replans=2), shove)
    assert rig.reached(job) and len(job.tube_exits) == 1 and job.handovers >= 1
    assert rig.ran[1].summary.skills == ("GiveWay",) and rig.held() < 0.2
    assert np.ptp(rig.ran[1].states[:, 2:], axis=0).max() < 1e-3
    outcomes = [record.outcome.partition(":")[0] for record in rig.records]
    assert outcomes[:2] == ["tube exit", "replaced by a new plan"] and outcomes[-1] == "succeeded"
    assert not rig.findings  # a shove is no sign of another friction


def test_a_new_goal_takes_over_without_a_stop(rig, planned):
    goal = (plan := planned("push_box")).scenario.goal + np.array([-0.04, -0.05, -0.3])
    job = rig.do(Job(), rig.at_step(pushing(plan), lambda: rig.supervisor.redirect([*goal], goal)))
    assert rig.reached(job) and np.allclose(rig.ran[-1].scenario.goal, goal)
    assert (job.handovers, job.replans_used, rig.held()) == (1, 0, 0.0)
    assert np.abs(np.diff(rig.sent, 2, axis=0)).max() < 20.0 * PERIOD**2
    assert np.array_equal(rig.ran[1].commands[0], rig.records[0].commands[-1])


def test_a_new_goal_without_a_certified_plan_ends_the_job_and_nothing_of_it_runs(rig):
    job = rig.do(Job(), rig.at_step(5, lambda: rig.supervisor.redirect([3.0, 0, 0], [3.0, 0, 0])))
    assert job.failure.code == Code.NOT_CERTIFIED and "the goal was changed" in job.failure.message
    assert len(rig.ran) == 1 and rig.cell.phase == Phase.HOLDING
    with pytest.raises(Failure, match="no plan is running"):
        rig.supervisor.redirect([0.0, 0.0, 0.0], [0.0, 0.0, 0.0])


def test_a_plan_from_elsewhere_does_not_take_over(rig, planned):
    plan, spoiled = planned("push_box"), []

    def spoil(request):
        if not spoiled:
            spoiled.append(request)
            request.start = request.start + np.array([0.0, 0.0, 0.0, 0.0, 0.15])

    rig.spoil, goal = spoil, plan.scenario.goal
    job = rig.do(Job(), rig.at_step(pushing(plan), lambda: rig.supervisor.redirect([*goal], goal)))
    assert rig.reached(job) and spoiled[0].plan.plan.certificate.certified
    assert job.handovers == 1 and rig.ran[1].to_bytes() != spoiled[0].plan.data


@pytest.mark.parametrize("rig", ["arms_box"], indirect=True)
def test_in_a_slippery_cell_the_new_plans_take_the_friction_that_the_run_shows(rig, planned):
    scenario = planned("arms_box").scenario
    shapes = [replace(one, friction=0.1) if one.body >= 0 else one for one in scenario.scene.shapes]
    slippery = replace(scenario, scene=replace(scenario.scene, shapes=tuple(shapes)))
    rig.world = MujocoWorld(slippery, 0, pose_delay=0.1)
    assert rig.reached(rig.do(Job(replans=6))) and len(rig.ran) > 1
    assert any("friction at the links" in finding for finding in rig.findings)
    assert link_friction(rig.ran[-1].scenario) < 0.2


def test_what_a_run_has_shown_serves_its_own_job_and_no_other(rig, planned):
    scenario = (plan := planned("push_box")).scenario
    rig.publish_active_plan(PackedPlan.of(plan))
    states, commands = pushed(scenario, friction=0.2)
    rows = np.column_stack([np.zeros(len(states)), states, [commands[0], *commands]])

    def friction_after(samples):
        poll = rig.request_replan(Replan(samples=samples.ravel(), start=scenario.x0))
        request = rig.handler.request
        while not request.done:
            poll()
        return link_friction(request.plan.plan.scenario) / link_friction(scenario)

    assert friction_after(rows) < 0.4
    assert friction_after(rows[:2]) < 0.4  # although two samples show nothing
    assert friction_after(rows[1:3]) == 1.0
