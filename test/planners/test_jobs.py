"""Jobs that use the surroundings, and what is said of those that cannot be done."""

from dataclasses import replace
from importlib.resources import files
from pathlib import Path

import numpy as np
import pytest

import contact_sls_core as cs
from contact_sls_core.certify.sampling import Stream, disturbed_rollouts
from contact_sls_core.planners.options import SearchOptions
from contact_sls_core.policy.goal_verdict import goal_verdict
from contact_sls_core.runtime.context import SolveContext
from contact_sls_core.scene.scenario import Tolerance

JOBS = Path(__file__).parents[2] / "examples/jobs"
BRIEFLY = cs.SolverOptions(search=SearchOptions(attempts=1))


@pytest.fixture
def edited(tmp_path):
    def load(name, *changes):
        text = (files("contact_sls_core.scene") / f"scenarios/{name}.yaml").read_text()
        for old, new in changes:
            assert old in text
            text = text.replace(old, new)
        (tmp_path / "task.yaml").write_text(text)
        return cs.load_scenario(tmp_path / "task.yaml")

    return load


def test_walls_seat_a_box_more_exactly_than_the_camera_sees(planned):
    plan = planned("corner")
    runs = cs.simulate(plan, 3, plant="mujoco")
    assert plan.certificate.certified and plan.summary.skills[-1] == "Seat" and runs.held.all()
    assert runs.position_error.max() < 0.25 * plan.scenario.uncertainty.position_bias


def test_a_box_that_must_turn_is_first_pushed_near_to_its_seat():
    plan = cs.solve(cs.load_scenario("corner").with_task(object_start=[0.0, -0.02, 0.7]))
    assert plan.certificate.certified and plan.summary.skills == ("Push", "Seat")


def test_a_coarse_camera_neither_confirms_nor_denies_a_seat(planned):
    plan = planned("corner")
    for offset, measured, met in ((3e-3, True, None), (0.01, True, False), (3e-3, False, False)):
        states = plan.states - [0, 0, offset, 0, 0]
        assert goal_verdict(plan.scenario, states, measured).met is met
    assert goal_verdict(plan.scenario, plan.states, False).met is True
    skipped = plan.scenario.with_task(via=[[-0.2, 0, 0]])
    assert "via pose 1 was missed" in goal_verdict(skipped, plan.states, True).words


def test_a_peg_follows_the_chamfer_into_a_slot_that_is_off(planned):
    plan = planned("peg_slot")
    assert plan.certificate.certified and np.abs(plan.policy.gains).max() < 10.0
    runs = cs.simulate(plan, 6, plant="mujoco")
    assert runs.held.all() and np.abs(runs.states[:, -1, 5]).max() > 0.0006


def test_a_block_is_put_down_against_a_stop(edited):
    stop = "  - {name: stop, type: box, size: [0.04, 0.3, 0.03], position: [0.08, 0, 0.015]}\n"
    scenario = edited("gripper_pick", ("\nclearances:", f"{stop}\nclearances:"))
    scenario = scenario.with_task(object_goal=[0.04, 0, 0.02, 0, 0, 0, 1], release=True)
    scenario = scenario.with_goal_tolerance(Tolerance((0.0015, 0.01, 0.005), 0.1))
    plan = cs.solve(scenario.with_uncertainty(replace(scenario.uncertainty, position_bias=0.003)))
    assert plan.certificate.certified and cs.simulate(plan, 2, plant="mujoco").held.all()


def test_a_cocked_block_does_not_rock_out_of_flat_pads(planned):
    plan = planned("over_wall")
    rough = plan.scenario.with_uncertainty(cs.Uncertainty(start_angle=0.02, friction=0.4))
    runs = disturbed_rollouts(rough, plan.policy, 48, (0, Stream.PILOT), SolveContext(), True)
    assert np.abs(rough.space.difference(runs.paths.states, plan.states)[..., -3:]).max() < 0.04


def test_a_book_is_slid_to_the_edge_unasked_and_gripped_there():
    plan = cs.solve(cs.load_scenario(JOBS / "book_edge.yaml").with_task(via=()))
    assert plan.certificate.certified and plan.summary.skills[-1] == "Carry"
    assert plan.horizon < 60 and cs.simulate(plan, 1, plant="mujoco").held.all()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (("size: [0.04, 0.04, 0.04]", "size: [0.04, 0.09, 0.04]"), "cannot get around the object"),
        (
            ("0, 0.02]}\n\nfixed", "0, 0.02], rpy: [0, 0, 1]}\n\nfixed"),
            "take the object to its goal",
        ),
        (("release: true", "max_force: 0.4 N"), "slips out of every grasp"),
        pytest.param(("1.4, 0.1]", "1.4, 1.4]"), "no way was found", marks=pytest.mark.slow),
    ],
)
def test_a_job_that_cannot_be_done_says_why(edited, change, cause):
    reason = cs.solve(edited("over_wall", change), options=BRIEFLY).certificate.reason
    assert "Carry found no leg" in reason and cause in reason and "contact_links" not in reason


def test_a_users_skill_can_say_why_it_failed():
    class Never(cs.Skill):
        def propose(self, start, attempt):
            raise cs.SkillError("it is Sunday")

    scenario = cs.load_scenario("push_box").with_task(via=[[0.05, 0, 0]])
    reason = cs.solve(scenario, skills=[Never()], options=BRIEFLY).certificate.reason
    assert "Never found no leg to via pose 1: it is Sunday" in reason


@pytest.mark.slow
@pytest.mark.parametrize("name", ["stand_up", "book_edge", "drag_top"])
def test_the_example_jobs_hold(name):
    plan = cs.solve(cs.load_scenario(JOBS / f"{name}.yaml"))
    assert plan.certificate.certified and cs.simulate(plan, 2, plant="mujoco").held.all()


@pytest.mark.slow
def test_a_panda_grips_anew_to_turn_a_block_over():
    scenario = cs.load_scenario("panda_over_wall")
    plan = cs.solve(scenario.with_task(object_goal=[0.5, 0.15, 0.02, 0, 1, 0, 0]))
    assert plan.certificate.certified and plan.summary.skills == ("Regrasp", "Carry")
