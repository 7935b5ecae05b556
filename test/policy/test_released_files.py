"""Files that earlier releases wrote. ``test/data/README.md`` says how each was made."""

import json
import pickle
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import contact_sls_core as cs
from contact_sls_core.cli.main import main
from contact_sls_core.policy.run_record import load_plan_or_run, load_run

DATA = Path(__file__).parents[1] / "data"
FILES = ["plan_a9a396b.npz", "run_a9a396b.npz", "chain_c75cdd5.npz", "run_c75cdd5.npz"]


def assert_holds(value, tree, arrays, where=""):
    """Every entry of a file's header, read by NumPy alone, is an attribute of ``value``."""
    if isinstance(tree, dict):
        for name, part in tree.items():
            assert_holds(getattr(value, name), part, arrays, f"{where}.{name}")
    elif isinstance(tree, list):
        for entry, part in zip(value, tree, strict=True):
            assert_holds(entry, part, arrays, where)
    elif isinstance(value, np.ndarray):
        np.testing.assert_array_equal(value, arrays[tree], where)
    else:
        assert value == (float(tree) if isinstance(value, float) else tree), where


@pytest.mark.parametrize("name", FILES)
def test_a_released_file_opens_whole_and_loses_nothing_when_it_is_saved_again(name, tmp_path):
    arrays = dict(np.load(DATA / name))
    content = json.loads(arrays["header"].tobytes())["content"]
    stored = load_plan_or_run(DATA / name)
    stored.save(tmp_path / name)
    for opened in (stored, load_plan_or_run(tmp_path / name)):
        assert_holds(opened, content, arrays)


@pytest.mark.parametrize("name", FILES)
def test_a_released_plan_runs_and_passes_its_checks(name):
    stored = load_plan_or_run(DATA / name)
    plan = getattr(stored, "plan", stored)
    task, controller = plan.task, plan.controller()
    x = task.x0
    for k in range(plan.horizon):
        x = task.system.step(x, controller.step(x))
        assert plan.tube.contains(k + 1, x)
    assert task.goal_ratio(x) <= 1.0 < task.goal_ratio(task.x0)
    assert plan.certificate.certified and cs.verify(plan, 20, seed=0).passed


@pytest.mark.parametrize("name", ["run_a9a396b.npz", "run_c75cdd5.npz"])
def test_a_released_record_has_the_commands_that_its_plan_gives(name):
    run = load_run(DATA / name)
    controller, steps = run.plan.controller(), run.plan.horizon
    commands = [controller.step(x) for x in run.states[:steps]]
    np.testing.assert_allclose(commands, run.commands[:steps], atol=1e-9)
    assert run.goal_met and run.tube_exit is None


def test_a_released_chain_has_its_task_its_pace_and_its_waived_clearance():
    plan = cs.load_plan(DATA / "chain_c75cdd5.npz")
    assert type(plan.task) is cs.Scenario and (plan.task.horizon, plan.horizon) == (6, 12)
    assert plan.certificate.clearances_on_runs == (0,)
    assert plan.pace.seconds == pytest.approx(4.777712344444555)
    (caveat,) = plan.caveats
    assert caveat.endswith("not over the whole tube: stick and table.")
    checked = cs.verify(plan, 1, seed=0)
    assert checked.caveats[0] == caveat
    assert any("does not keep to the horizon of 6" in check.detail for check in checked.checks)
    strict = replace(plan, certificate=replace(plan.certificate, clearances_on_runs=()))
    assert "stick and table" in cs.verify(strict, 1, seed=0).reason


def test_a_plans_scenario_still_tells_what_the_solver_found():
    plan = cs.load_plan(DATA / "chain_c75cdd5.npz")
    rebuilt = cs.Plan(plan.scenario, plan.policy, plan.tube, plan.certificate, plan.summary)
    moved = replace(plan, scenario=plan.scenario.with_task(object_goal=[0.5, 0.1, 0.0]))
    for copy in (plan, rebuilt, moved, pickle.loads(pickle.dumps(plan))):
        found = copy.scenario
        assert (found.horizon, found.posed_horizon, found.clearances_on_runs) == (12, 6, (0,))
        posed = found.as_posed()
        assert (posed.horizon, posed.posed_horizon, posed.clearances_on_runs) == (6, None, ())
        assert posed.as_posed() is posed
    assert replace(plan.task, horizon=12, posed_horizon=6).as_posed().horizon == 6


def test_a_released_study_resumes(tmp_path, capsys):
    shutil.copy(DATA / "study_c75cdd5.npz", tmp_path / "study.npz")
    words = ["study", "pusher", "--horizon", "20", "--methods", "sls", "--out", str(tmp_path)]
    assert main([*words, "--goal", "0.31"]) == 2
    assert "the scenario has changed" in capsys.readouterr().err
    assert main([*words, "--goal", "0.3", "--workers", "1"]) == 0
