import os
import signal
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

import contact_sls_core as cs
from contact_sls_core.cli.commands import plan as plan_command
from contact_sls_core.policy.certificate import Check
from contact_sls_core.policy.run_record import load_run
from contact_sls_core.scene.scenario import Tolerance

COMMAND = [sys.executable, "-m", "contact_sls_core.cli"]


def test_scenarios_lists_and_describes(cli, short):
    listed = cli("scenarios", "--json")
    assert tuple(one["name"] for one in listed.data["scenarios"]) == cs.bundled_scenarios()
    described = cli("scenarios", short)
    assert described.code == 0 and "=[/red] $\\oops$ ü" in described.out


def test_plan_saves_what_it_reports(cli, short):
    result = cli("plan", short, "--start", "21cm", "--goal", "0.4", "--plot", "p.png", "--json")
    plan = cs.load_plan("short.npz")
    assert result.code == 0 and result.data["certified"] and plan.certificate.certified
    assert result.data["position_error"] == plan.certificate.position_error < 0.01
    np.testing.assert_allclose([plan.scenario.x0[1], *plan.scenario.goal], [0.21, 0.4])
    assert result.data["success_probability"] == plan.certificate.success_probability
    assert result.data["caveats"] == list(plan.caveats)
    assert "planning" in result.err and Image.open("p.png").width > 1000


def test_a_plan_that_is_not_certified_is_saved_and_exits_1(cli, short):
    result = cli("plan", short, "--goal", "-1e-1", "-o", "pull.npz")  # a pusher cannot pull
    assert result.code == 1 and "NOT certified" in result.out
    assert "goal" in cs.load_plan("pull.npz").certificate.reason


def test_plan_says_what_the_certificate_leaves_open(cli, short, short_plan, monkeypatch):
    plan = cs.load_plan(short_plan)
    checks = (
        Check("exact rollout", True, "fine"),
        Check("tube constraints", False, "broken"),
        Check.not_applicable("goal", "no tolerance"),
    )
    scenario = replace(plan.scenario, goal_tolerance=Tolerance(), uncertainty=cs.Uncertainty())
    plan = replace(plan, scenario=scenario, certificate=replace(plan.certificate, checks=checks))
    monkeypatch.setattr(plan_command, "solve_with_progress", lambda *_, **__: plan)
    lines = [" ".join(line.split()) for line in cli("plan", short).out.splitlines()]
    assert lines[1:7] == [
        *plan.caveats,
        "exact rollout passed: fine",
        "tube constraints FAILED: broken",
        "goal not applicable: no tolerance",
        "chance of success unknown, because no goal was checked",
    ]


def test_solver_options_reach_the_solver(cli, short, short_plan):
    words = "--method sls-paper --seed 7 --qp-solver clarabel --time-budget 60s --horizon 25"
    cli("plan", short, *words.split(), "--warm-start", short_plan, "-o", "p.npz")
    expected = cs.solve(
        cs.load_scenario(short),
        "sls-paper",
        seed=7,
        qp_solver="clarabel",
        warm_start=cs.load_plan(short_plan),
    )
    np.testing.assert_array_equal(cs.load_plan("p.npz").commands, expected.commands)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("plna bucket", "Did you mean 'plan'"),
        ("plan buckit", "Did you mean 'bucket'"),
        ("plan missing.yaml", "missing.yaml"),
        ("plan pusher --method sl", "Did you mean 'sls'"),
        ("plan pusher --goal 1 2", "1 value (x), got 2"),
        ("plan pusher --goal -inf", "finite"),
        ("plan pusher --goal-tolerance 5mm 0.1", "cannot turn"),
        ("plan bucket --goal-tolerance 5mm 0.1 3 4", "POSITION [ANGLE]"),
        ("plan bucket --goal-tolerance 5deg", "a unit of length"),
        ("plan bucket --goal-tolerance nan", "--goal-tolerance position"),
        ("study bucket --out s --goal-tolerance 5mm -1deg", "above 0"),
        ("plan pusher --seed -1", "--seed"),
        ("plan pusher --time-budget 0", "above 0"),
        ("plan pusher --horizon 999999", "--horizon"),
        ("plan pusher --uncertainty fiction=0.1", "Did you mean 'friction'"),
        ("plan pusher --uncertainty friction=2", "below 1"),
        ("plan pusher -o no/folder/p.npz", "no folder"),
        ("plan pusher -o .", "a folder"),
        ("plan pusher --plot p.doc", "must end in"),
        ("plan pusher -o p.png --plot p.png", "another output"),
        ("plan pusher --warm-start missing.npz", "missing.npz"),
        ("plan pusher --frobnicate", "--frobnicate"),
        ("plan p.npz", "--warm-start"),
        ("plot bucket", "is a scenario"),
        ("verify missing.npz", "missing.npz"),
        ("simulate missing.npz", "missing.npz"),
        ("simulate pusher --receding --plot p.png", "--plot"),
        ("study pusher", "--out"),
        ("study pusher --out s --methods to-crt", "Did you mean 'to-ctr'"),
        ("study pusher --out s --tasks 0", "--tasks"),
    ],
)
def test_bad_input_exits_2_before_any_work(cli, words, cause):
    result = cli(*words.split(), "--json")
    assert result.code == 2 and cause in result.err and cause in result.data["error"]
    assert "planning" not in result.err and not os.listdir()


def test_no_output_replaces_an_input(cli, short, short_plan):
    for words in (("plan", short, "-o", short), ("simulate", short_plan, "-o", short_plan)):
        result = cli(*words)
        assert result.code == 2 and "also an input" in result.err


def test_a_plan_whose_folder_vanishes_during_the_solve_is_rescued(cli, short, monkeypatch):
    solve = plan_command.solve_with_progress

    def solve_and_lose_the_folder(*args, **settings):
        os.rmdir("out")
        return solve(*args, **settings)

    os.mkdir("out")
    monkeypatch.setattr(plan_command, "solve_with_progress", solve_and_lose_the_folder)
    monkeypatch.setattr("tempfile.tempdir", os.getcwd())
    result = cli("plan", short, "-o", "out/p.npz")
    (rescued,) = os.listdir()
    assert result.code == 1 and rescued in result.err and cs.load_plan(rescued).horizon == 25


def test_ctrl_c_stops_a_solve_without_a_traceback(tmp_path):
    words = [*COMMAND, "plan", "allegro_cube", "-o", tmp_path / "p.npz"]
    with subprocess.Popen(
        words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as child:
        next(line for line in child.stderr if line.startswith("planning"))
        child.send_signal(signal.SIGINT)
        out, err = child.communicate(timeout=120)
    assert child.returncode == 1 and "best plan so far" in err and "Traceback" not in err
    if "error:" not in err:
        assert (
            "cancelled" in out and cs.load_plan(tmp_path / "p.npz").summary.stopped == "cancelled"
        )


def test_simulate_reports_and_records_the_exact_rollout(cli, short_plan):
    result = cli("simulate", short_plan, "-o", "run.npz", "--json")
    plan, record = cs.load_plan(short_plan), load_run("run.npz")
    x, controller = plan.scenario.x0, plan.controller()
    while not controller.done:
        x = plan.scenario.system.step(x, controller.step(x))
    np.testing.assert_allclose(record.states[-1], x, atol=1e-9)
    assert result.data["position_error"] == pytest.approx(abs(x[1] - 0.5), abs=1e-9)
    assert (result.code, result.data["tube_exits"], record.outcome) == (0, 0, "succeeded")
    assert cli("plot", "run.npz").code == 0 and os.path.exists("run.png")


def test_simulate_under_disturbance_is_seeded(cli, short_plan):
    words = ("simulate", short_plan, "--rollouts", 30, "--json")
    first, again, other = (cli(*words, "--seed", seed).data for seed in (1, 1, 2))
    assert first == again and first["cost"] != other["cost"] and first["rollouts"] == 30
    assert cli(*words, "--uncertainty-scale", 8).data["tube_exits"] > 15
    assert cli(*words, "--seed", 1, "--open-loop").data["cost"] != first["cost"]


def test_simulate_refuses_options_that_would_do_nothing(cli, short_plan):
    for words in (("--goal", "0.4"), ("--uncertainty-scale", "2"), ("--method", "to-ctr")):
        assert cli("simulate", short_plan, *words).code == 2
    assert "cannot change" in cli("simulate", short_plan, "--goal-tolerance", "1mm").err
    assert "cannot change" in cli("simulate", short_plan, "--no-release").err
    assert "--model cannot change" in cli("simulate", short_plan, "--model", "paper").err


def test_simulate_says_what_it_did_not_check(cli, short_plan):
    usual = cli("simulate", short_plan, "--rollouts", 2).out
    assert "missed the goal tolerance" in usual and "No goal" not in usual
    plan = cs.load_plan(short_plan)
    scenario = replace(plan.scenario, goal_tolerance=Tolerance(), uncertainty=cs.Uncertainty())
    wide = replace(plan.tube, upper=plan.tube.upper + 1.0)
    replace(plan, scenario=scenario, tube=wide).save("free.npz")
    result = cli("simulate", "free.npz", "--rollouts", 2)
    assert result.code == 0 and "missed the goal" not in result.out
    data = cli("simulate", "free.npz", "--json").data
    assert data["goal_misses"] is None and data["caveats"] == result.out.splitlines()[1:4]
    for words in ("No goal was checked", "Nothing was declared uncertain", "too wide"):
        assert words in result.out


def test_simulate_with_a_receding_horizon(cli, short):
    result = cli("simulate", short, "--receding", "--lookahead", 10, "--goal", 0.4, "--json")
    assert result.data["position_error"] < 0.05 and result.data["tube_exits"] is None


def test_verify_passes_a_good_plan_and_fails_otherwise(cli, short_plan):
    good = cli("verify", short_plan, "--seed", 1, "--json")
    assert (good.code, good.data["passed"], good.data["rollouts"]) == (0, True, 1000)
    noisier = cli("verify", short_plan, "--uncertainty", "start_position=20mm")
    assert noisier.code == 1 and "NOT verified" in noisier.out
    plan = cs.load_plan(short_plan)
    replace(plan, policy=replace(plan.policy, commands=plan.commands + 0.05)).save("bad.npz")
    assert cli("verify", "bad.npz", "--json").code == 1


def test_plot_draws_rollouts_and_refuses_a_damaged_plan(cli, short_plan, tmp_path):
    result = cli("plot", short_plan, "--rollouts", 5, "-o", "p.svg", "--json")
    assert result.code == 0 and result.data["shows"] == "5 disturbed rollouts"
    assert b"<svg" in (tmp_path / "p.svg").read_bytes()
    (tmp_path / "cut.npz").write_bytes(short_plan.read_bytes()[:-100])
    damaged = cli("plot", "cut.npz")
    assert damaged.code == 2 and "truncated" in damaged.err


def test_help_loads_neither_the_solver_nor_matplotlib():
    words = [sys.executable, "-X", "importtime", *COMMAND[1:], "study", "--help"]
    result = subprocess.run(words, capture_output=True, text=True, check=True)
    assert "--scheduler" in result.stdout
    assert not any(name in result.stderr for name in ("numba", "matplotlib", "pinocchio"))


def test_plan_says_when_it_takes_more_steps_than_the_horizon(cli):
    result = cli("plan", "push_t", "--horizon", "12", "-o", "t.npz")
    plan = cs.load_plan("t.npz")
    assert plan.horizon > 12 and f"{plan.horizon}, not the horizon of 12" in result.out
    assert "does not keep to the horizon of 12" in plan.certificate.checks[3].detail
