"""What is said about runs on any plant: exits, runs that held, and a slowdown without effect."""

import json
import re
import warnings
from dataclasses import replace

import numpy as np
import pytest

import contact_sls_core as cs
from contact_sls_core.certify.simulation import judge
from contact_sls_core.cli.main import main
from contact_sls_core.physics.playback import play
from contact_sls_core.policy.run_record import load_run
from contact_sls_core.scene.scenario import HalfSpace


class IdleWorld:
    pose_delay, time = 0.0, 0.0

    def __init__(self, scenario):
        self.state, self._joints = scenario.x0, scenario.space.n_joints

    def advance(self, u, seconds):
        self.time += seconds

    def measured_joints(self):
        return self.state[: self._joints]

    def measured_pose(self):
        return self.state[self._joints :]


@pytest.mark.parametrize(
    ("name", "slowdown", "has_effect"),
    [
        ("push_box", 0.25, False),
        ("push_box", 4, False),
        ("push_box", 30, True),
        ("pusher", 5, True),
    ],
)
def test_play_warns_exactly_if_a_slowdown_changes_nothing(planned, name, slowdown, has_effect):
    plan = planned(name)
    usual, slowed = IdleWorld(plan.scenario), IdleWorld(plan.scenario)
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        play(plan, usual, feedback=False)
        play(plan, slowed, feedback=False, slowdown=slowdown)
    assert (slowed.time != usual.time) == has_effect
    assert ["changes nothing" in str(one.message) for one in said] == [True] * (not has_effect)


def test_a_run_that_breaks_a_constraint_inside_the_tube_has_not_held(planned):
    plan = planned("push_box")
    runs = cs.simulate(plan)
    assert judge(plan, runs.states, runs.commands).held.all()
    fence = HalfSpace("fence", np.array([1.0, 0.0]), plan.scenario.goal[0] - 0.05)
    fenced = replace(plan, scenario=replace(plan.scenario, region=(fence,)))
    judged = judge(fenced, runs.states, runs.commands)
    assert judged.in_tube.all() and judged.reached_goal.all() and not judged.held.any()


def test_simulate_and_its_record_name_the_exit_that_the_bounds_show(planned, tmp_path, capsys):
    plan, path = planned("push_box"), tmp_path / "run.npz"
    plan.save(tmp_path / "plan.npz")
    words = ["simulate", str(tmp_path / "plan.npz"), "--rollouts=8", "--open-loop", f"--out={path}"]
    main([*words, "--json"])
    data, record = json.loads(capsys.readouterr().out), load_run(path)
    margins = np.minimum(record.states - plan.tube.lower, plan.tube.upper - record.states)
    step, first = np.flatnonzero(margins.min(axis=1) < 0.0)[0], data["exits"][0]
    assert len(data["exits"]) == data["tube_exits"]
    assert (first["run"], first["step"], first["time"]) == (1, step, record.times[step])
    index = 2 + ("x", "y", "theta").index(first["coordinate"].removeprefix("the object's "))
    assert first["amount"] == pytest.approx(-margins[step, index])
    main(words)
    assert str(record.tube_exit) in capsys.readouterr().out


def test_a_rollout_that_breaks_down_is_outside_from_there_on(planned):
    plan = planned("push_box")
    states, commands = plan.states[None].copy(), plan.commands[None].copy()
    states[0, 4:], commands[0, 4:] = np.nan, np.nan
    runs = judge(plan, states, commands)
    assert runs.exits[0].step == 4 and "jams" in str(runs.exits[0]) and not runs.held[0]
    assert runs.record(plan).outcome == "jammed" and runs.record(plan).outside[-1]


def test_verify_on_mujoco_names_the_exit_and_states_no_chance(planned, tmp_path, capsys):
    plan = planned("push_box")
    upper, lower = plan.tube.upper.copy(), plan.tube.lower.copy()
    lower[7, 3], upper[7, 3] = plan.states[7, 3] + [0.05, 0.06]
    replace(plan, tube=replace(plan.tube, lower=lower, upper=upper)).save(tmp_path / "plan.npz")
    assert main(["verify", str(tmp_path / "plan.npz"), "--plant=mujoco", "--rollouts=1"]) == 1
    text = capsys.readouterr().out
    amount = re.search(r"step 7: the object's y is (\S+) mm outside the tube", text)[1]
    assert float(amount) == pytest.approx(50.0, abs=1e3 * plan.tube.width[7, 3])
    assert re.search(r"and the constraints +0 of 1", text) and "chance of" not in text
