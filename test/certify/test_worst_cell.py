"""The search for the worst cell, and the ranking of the errors behind a plan's spread."""

import json
from dataclasses import replace

import numpy as np
import pytest

import contact_sls_core as cs
from contact_sls_core.certify.checks import outcomes
from contact_sls_core.certify.sampling import disturbed_rollouts
from contact_sls_core.certify.worst_cell import worst_cell
from contact_sls_core.cli.main import main
from contact_sls_core.policy.certificate import WorstCell
from contact_sls_core.policy.plan_file import plan_from_bytes
from contact_sls_core.policy.tube import Tube
from contact_sls_core.problem.problem import Problem
from contact_sls_core.problem.trajectory import policy_along, standing_still
from contact_sls_core.runtime.context import SolveContext
from contact_sls_ros.wire.plans import certificate_message

BIAS, CORNER = 1e-3, 0.005


def echo_of_the_bias(corner):
    """A free joint follows the sum of three biases, and leaves its tube in two of their corners.

    Each corner beyond the sum ``3 - d`` is a simplex, which takes ``d^3 / 48`` of all cells.
    """
    uncertainty = cs.Uncertainty(position_bias=BIAS, angle_bias=BIAS, friction=0.2, mass=0.2)
    task = cs.load_scenario("push_box").with_uncertainty(uncertainty)
    task = replace(task, horizon=6, goal=task.x0[2:])
    policy, gains = policy_along(task, standing_still(task, 6)), np.zeros((6, 1, 2, 5))
    gains[:, 0, 1, 2:] = 1.0
    half = np.array([1.0, (3.0 - np.cbrt(24.0 * corner)) * BIAS, 1.0, 1.0, 1.0])
    states, commands = policy.states, policy.commands
    tube = Tube(task.space, states, states - half, states + half, commands - 1.0, commands + 1.0)
    return Problem.of(task), replace(policy, gains=gains), tube


def test_the_toy_fails_in_the_stated_part_of_its_cells():
    problem, policy, tube = echo_of_the_bias(CORNER)
    with SolveContext().running() as context:
        runs = disturbed_rollouts(problem.scenario, policy, 20_000, (0,), context)
    inside = outcomes(problem.constraints, tube, runs.paths)[0]
    assert 1.0 - inside.mean() == pytest.approx(CORNER, rel=0.35)


@pytest.mark.parametrize("seed", range(10))
def test_a_corner_that_always_fails_is_found_and_none_is_made_up(seed):
    with SolveContext().running() as context:
        cell = worst_cell(*echo_of_the_bias(CORNER), (seed,), context).cell
        sound = worst_cell(*echo_of_the_bias(-CORNER), (seed,), context).cell
    biases = [one.value for one in cell.values if "bias" in one.name]
    assert cell.failures == cell.runs and cell.is_weak and abs(sum(biases)) == pytest.approx(3e-3)
    assert sound.failures == 0 and not sound.is_weak


@pytest.mark.parametrize(("failures", "is_weak"), [(4, False), (5, True)])
def test_the_cell_reaches_the_file_the_caveats_and_the_message(planned, failures, is_weak):
    plan = planned("push_box")
    cell = WorstCell(plan.certificate.worst_cell.values, 40, failures)
    plan = replace(plan, certificate=replace(plan.certificate, worst_cell=cell))
    assert plan_from_bytes(plan.to_bytes()).certificate.worst_cell == cell
    assert any("worst cell" in caveat for caveat in plan.caveats) == is_weak
    message = certificate_message(plan)
    assert message.worst_cell_rate == pytest.approx(1.0 - failures / 40)
    assert f"{40 - failures} of 40" in message.worst_cell and "friction" in message.worst_cell


def test_the_error_that_breaks_a_plan_is_ranked_first(planned):
    plan = planned("push_box")
    worse = replace(plan.scenario.uncertainty, position_bias=0.02)
    found = cs.explain(plan, 32, uncertainty=worse)
    first, *others = found.influences
    assert first.source == "position_bias" and first.failures_without <= 1 < 16 < found.failures
    assert first.share > 0.5 and first.share + sum(one.share for one in others) == pytest.approx(1)
    assert cs.verify(plan, 100, seed=0, uncertainty=worse).worst_cell.is_weak


def test_the_command_explains(planned, tmp_path, capsys):
    planned("push_box").save(path := tmp_path / "plan.npz")
    command = ["verify", str(path), "--explain", "--rollouts", "50", "--seed", "0"]
    assert main([*command, "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    sources = [one["source"] for one in report["explanation"]["influences"]]
    assert {"friction", "model_error.turn", "support.radius"} <= set(sources)
    assert report["worst_cell"]["runs"] == 32
    assert main(command) == 0 and sources[0] in capsys.readouterr().out.split("matter most")[1]
    assert main([*command, "--plant", "mujoco"]) == 2 and "--plant" in capsys.readouterr().err
