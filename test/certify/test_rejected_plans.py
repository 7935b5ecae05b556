"""A plan that is not certified states no chance, and names its cause with advice that fits."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from handmade_plans import handmade_plan
from scipy.spatial.transform import Rotation

import contact_sls_core as cs
from contact_sls_core.certify.checks import Evidence, certify
from contact_sls_core.certify.falling import why_it_falls
from contact_sls_core.certify.sampling import disturbed_rollouts
from contact_sls_core.certify.statistics import Attempt
from contact_sls_core.planners.advice import explained
from contact_sls_core.planners.request import Request
from contact_sls_core.policy.certificate import Check
from contact_sls_core.policy.plan_file import plan_from_bytes
from contact_sls_core.problem.problem import Problem
from contact_sls_core.runtime.context import SolveContext
from contact_sls_core.studies.trial import Result, Runs

DATA = Path(__file__).parents[1] / "data"


def with_effort(scenario, effort):
    joints = tuple(replace(joint, effort=effort) for joint in scenario.scene.joints)
    return replace(scenario, scene=replace(scenario.scene, joints=joints))


def advised(scenario, certificate, budget=None):
    request = Request(Problem.of(scenario), SolveContext(1, budget), cs.SolverOptions(), 0)
    return explained(request, certificate, request.prover().trials).reason


def test_runs_that_reach_the_goal_by_breaking_a_limit_are_no_success(planned):
    plan = planned("push_box")
    weak = with_effort(plan.scenario, 0.5)  # the table's friction alone is over 1 N
    runs = disturbed_rollouts(weak, plan.policy, 368, (0,), SolveContext(1))
    certificate = certify(Problem.of(weak), plan.policy, plan.tube, Evidence(runs, Attempt(1), 1.0))
    assert runs.reached_goal.all() and "368 break a constraint" in certificate.reason
    rejected = replace(plan, scenario=weak, certificate=certificate)
    assert certificate.success_probability is None and "not stated" in rejected.chance_of_success
    for checked in (replace(plan, scenario=weak), replace(plan, certificate=certificate)):
        assert cs.verify(checked, 20, seed=0).success_probability is None
    assert cs.verify(plan, 20, seed=0).success_probability == pytest.approx(0.05 ** (1 / 20))
    reason = advised(weak, certificate)
    assert reason.count("lower the joints' stiffness") == 1 and "object.support" not in reason


def test_the_chance_that_an_older_file_holds_for_a_rejected_plan_is_dropped():
    plan = handmade_plan()
    certificate = replace(plan.certificate, checks=(Check("goal", False, "missed"),))
    object.__setattr__(certificate, "success_probability", 0.99)
    loaded = plan_from_bytes(replace(plan, certificate=certificate).to_bytes())
    assert loaded.certificate.to_dict()["success_probability"] is None
    stored = Result(Runs(), Runs(), certified=False, success_probability=0.99)
    assert stored.success_probability is None


@pytest.mark.parametrize(("seed", "proofs"), [(0, 1), (2, 2)])
def test_a_spent_budget_does_not_hide_a_torque_limit(seed, proofs, monkeypatch):
    stages = []
    clock = property(lambda _: 1e9 * (stages.count("certifying") >= proofs))
    monkeypatch.setattr(SolveContext, "seconds", clock)
    plan = cs.solve(
        cs.load_scenario(DATA / "stiff_ur5.yaml"),
        seed=seed,
        time_budget=100.0,
        progress=lambda progress: stages.append(progress.stage),
    )
    reason = plan.certificate.reason
    assert plan.summary.stopped == "time budget" and plan.certificate.success_probability is None
    assert "torque limit of" in reason and "lower the joints' stiffness" in reason
    assert "object.support" not in reason and "longer" not in reason


def test_a_time_budget_is_advised_only_to_those_who_gave_none(planned):
    plan = planned("push_box")
    checks = (*plan.certificate.checks[:3], Check("goal", False, "missed"))
    missed = replace(plan.certificate, checks=checks, position_error=0.1)
    assert "with a time budget" in advised(plan.scenario, missed)
    given = advised(plan.scenario, missed, budget=60.0)
    assert "no way to the goal was found" in given and "budget" not in given


def test_jaws_that_start_inside_a_peg_are_refused_without_a_search():
    plan = cs.solve(cs.load_scenario(DATA / "jaws_inside.yaml"))
    assert "the object falls at the start" in plan.certificate.reason
    assert "3.0 mm inside left_finger and right_finger" in plan.certificate.reason
    assert plan.summary.iterations == 0 and plan.tube.width[:, 5:8].max() < 0.02


def block_at(height, jaws=0.03, tilt=0.0, **changes):
    pose = [0.0, 0.0, height, *Rotation.from_rotvec([0.0, tilt, 0.0]).as_quat()]
    joints = [0.0, 0.0, height, jaws, jaws]
    return cs.load_scenario("gripper_pick").with_task(pose, joint_start=joints, **changes)


def test_an_object_that_starts_in_the_air_is_refused_with_its_drop():
    plan = cs.solve(block_at(0.06))
    assert "the object falls at the start, by 40 mm" in plan.certificate.reason
    assert plan.summary.iterations == 0 and plan.tube.width[:, 5:8].max() < 0.1
    assert "falls at the start, by" in why_it_falls(block_at(0.0283, tilt=0.7))
    scenario = block_at(0.06)
    scene = scenario.scene
    links = tuple(pair for pair in scene.contacts if scene.shapes[pair[0]].body >= 0)
    with pytest.raises(cs.SolveError, match="falls at the start, and never lands"):
        cs.solve(replace(scenario, scene=replace(scene, contacts=links)))


def test_a_start_that_settles_or_is_gripped_is_not_refused():
    assert not why_it_falls(block_at(0.022))
    assert not why_it_falls(block_at(0.06, jaws=0.018))  # deeper than anything is unsure
    for jaws in (0.02, 0.0193):  # a measured pose may overlap a real grip
        squeeze = [0.0, 0.0, 0.06, jaws - 0.003, jaws - 0.003]
        assert not why_it_falls(block_at(0.06, jaws, first_command=squeeze))
        assert why_it_falls(block_at(0.06, jaws))


def test_a_plan_without_a_proof_has_a_tube_of_the_size_of_its_runs(planned):
    plan = planned("push_box")
    options = cs.SolverOptions().for_model("physical")
    prover = Request(Problem.of(plan.scenario), SolveContext(1), options, 0).prover()
    width = prover.unproved(plan.policy, "stopped").tube.width[-1, 2:4]
    spread = np.ptp(cs.simulate(plan, 100).states[:, -1, 2:4], axis=0)
    assert (0.5 * spread < width).all() and (width < 2.0 * spread + 0.01).all()
