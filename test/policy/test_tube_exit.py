"""The rule for tube exits, on runs that are put outside by a known amount."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from handmade_plans import AWKWARD_NAME, MOTIONS, handmade_plan

from contact_sls_core.policy.pace import Pace
from contact_sls_core.policy.run_record import RunRecord, load_run


def record_of(plan, states=None, commands=None, outcome="succeeded", measured=False):
    states = plan.states if states is None else states
    steps = np.arange(len(states))
    commands = plan.commands[steps[:-1]] if commands is None else commands
    return RunRecord(plan, 7.0 + 0.5 * steps, steps, states, commands, outcome, measured=measured)


def beyond(plan, step, index, amount):
    """The nominal states, with one coordinate ``amount`` above its bound at ``step``."""
    space, states = plan.scenario.space, plan.states.copy()
    change = np.zeros(space.size)
    change[index] = (plan.tube.upper - space.flat(states))[step, index] + amount
    states[step] = space.retract(states[step], change)
    return states


@pytest.mark.parametrize("motion", MOTIONS)
def test_an_exit_names_its_time_step_coordinate_and_amount(motion):
    plan = handmade_plan(motion)
    assert record_of(plan).tube_exit is None and not record_of(plan).outside.any()
    names = ["the joint shoulder", f"the joint {AWKWARD_NAME}"]
    names += [f"the object's {name}" for name in plan.scenario.space.object_names]
    for index, name in enumerate(names):
        record = record_of(plan, beyond(plan, 5, index, 0.0032))
        unit = "mrad" if name.endswith(("shoulder", "theta", "rx", "ry", "rz")) else "mm"
        assert str(record.tube_exit) == f"at 2.50 s, step 5: {name} is 3.2 {unit} outside the tube"
        assert np.flatnonzero(record.outside).tolist() == [5]
    commands = plan.commands.copy()
    commands[3, 0] -= 0.06
    found = record_of(plan, commands=commands).tube_exit
    assert (found.step, found.coordinate, found.unit) == (3, "the command of shoulder", "rad")
    assert found.amount == pytest.approx(0.01)


def test_only_a_measurement_may_be_off_by_the_noise_or_late(tmp_path):
    plan = handmade_plan()
    close = beyond(plan, 4, 2, 0.0008)
    record_of(plan, close).save(tmp_path / "run.npz")
    assert load_run(tmp_path / "run.npz").tube_exit.amount == pytest.approx(0.0008)
    assert record_of(plan, close, measured=True).tube_exit is None
    assert record_of(plan, close, outcome="left the tube", measured=True).tube_exit.step == 4
    far = record_of(plan, beyond(plan, 4, 2, 0.003), measured=True)
    assert far.tube_exit.amount == pytest.approx(0.002)
    late = plan.states.copy()
    late[6, 2:] = late[5, 2:]
    assert record_of(plan, late, measured=True).tube_exit.step == 6
    pace = Pace(np.ones(plan.horizon), pose_latency=0.1)
    allowing = replace(plan, policy=replace(plan.policy, pace=pace))
    assert record_of(allowing, late, measured=True).tube_exit is None
    assert record_of(allowing, late).tube_exit.step == 6
    assert load_run(Path(__file__).parents[1] / "data" / "run_v1.npz").measured


def test_a_stop_between_two_steps_is_an_exit_only_if_the_monitor_or_the_pose_says_so():
    plan = handmade_plan()
    states = plan.states[:5].copy()
    states[4] = 0.5 * (states[3] + states[4])
    assert record_of(plan, states).tube_exit.step == 4
    assert record_of(plan, states, outcome="cancelled: by the user").tube_exit is None
    tilted = record_of(plan, states, outcome="tube exit: the object tilts by 0.3 rad")
    assert str(tilted.tube_exit) == "at 2.00 s, step 4: the object tilts by 0.3 rad"
    assert np.flatnonzero(tilted.outside).tolist() == [4]
    shoved = record_of(plan, beyond(plan, 4, 2, 0.05)[:5], outcome="stale pose: none for 1 s")
    assert shoved.tube_exit.amount == pytest.approx(0.05)
    assert RunRecord(plan, [], [], [], [], "tube exit: at once").tube_exit is None
