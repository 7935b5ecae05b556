"""The search over legs, with skills that the tests script."""

import math
from dataclasses import replace

import numpy as np
import pytest

import contact_sls_core as cs
from contact_sls_core.planners.leg import Defects
from contact_sls_core.planners.options import SearchOptions
from contact_sls_core.planners.request import Request
from contact_sls_core.planners.search import search
from contact_sls_core.planners.skills.transit import Transit
from contact_sls_core.problem.problem import Problem
from contact_sls_core.runtime.context import SolveContext


@pytest.fixture(scope="module")
def scenario():
    """A stick touches a box, which must go 60 mm straight on."""
    return cs.load_scenario("push_box").with_task(None, (0.06, 0.0, 0.0), (-0.061, 0.0))


class Shove(cs.Skill):
    """Push on by 30 mm."""

    def __init__(self):
        self.starts = []

    def propose(self, start, attempt):
        self.starts.append(start.scenario)
        end = np.array([start.scenario.x0[2] + 0.03 - 0.057, 0.0])
        yield start.leg(np.linspace(start.scenario.u0, end, 7)[1:])


class Logged(cs.Skill):
    """Log each attempt, at these costs, and propose what ``legs`` makes."""

    def __init__(self, log, costs, legs=lambda start: ()):
        self.log, self.costs, self.legs = log, costs, legs

    def cost(self, start, attempt):
        return self.costs[attempt] if attempt < len(self.costs) else math.inf

    def propose(self, start, attempt):
        self.log.append(self.costs[attempt])
        return self.legs(start)


def searched(scenario, skills, problem=None, **options):
    options = cs.SolverOptions(search=SearchOptions(**options)).for_model("physical")
    with SolveContext(1).running() as context:
        return search(Request(problem or Problem.of(scenario), context, options, 0), skills)


def all_the_way(start):
    return start.leg(np.linspace(start.scenario.u0, [0.003, 0.0], 13)[1:])


def test_legs_are_chained_from_where_they_end_and_proved_as_one(scenario):
    result = searched(scenario, [skill := Shove()])
    first, second = skill.starts
    assert result.certificate.certified and result.certificate.attempts == 1
    assert result.skills == ("Shove", "Shove") and len(result.policy.commands) == 14
    np.testing.assert_array_equal(second.x0, result.policy.states[7])
    np.testing.assert_array_equal(second.u0, result.policy.commands[6])
    assert second.x0[2] == pytest.approx(0.03, abs=1e-3)
    assert second.uncertainty.start_angle > first.uncertainty.start_angle


def test_a_built_in_skill_goes_on_from_a_users_leg(scenario, tmp_path):
    blocked = scenario.with_task(object_goal=(0.08, 0.0, 0.0), joint_start=(0.0, 0.3))

    class Around(cs.Skill):
        def cost(self, start, attempt):
            return math.inf if start.legs or attempt else -1.0

        def propose(self, start, attempt):
            yield start.leg([(-0.1, 0.2), (-0.1, 0.1), (-0.07, 0.0)], feedback=False)

    cs.solve(blocked, skills=[Around()]).save(tmp_path / "plan.npz")
    plan = cs.load_plan(tmp_path / "plan.npz")
    assert plan.certificate.certified and plan.summary.skills == ("Around", "Direct")
    assert plan.task.horizon == 40 != plan.horizon and cs.verify(plan, 50, seed=1).passed
    # The legs blend: no step after the first waits at a command.
    assert np.abs(np.diff(plan.commands[:6], axis=0)).max(axis=1).min() > 0.0


def test_attempts_are_made_cheapest_first_within_the_patience_and_the_count(scenario):
    for options, made in (({}, 5), ({"patience": 1.2}, 3), ({"attempts": 2}, 2)):
        log = []
        result = searched(scenario, [Logged(log, (0, 1, 2, 3)), Logged(log, (0.5, 2.5))], **options)
        assert log == [0, 0.5, 1, 2, 2.5][:made]
        assert "no motion was found" in result.certificate.reason


@pytest.mark.parametrize(
    ("defects", "made"), [(Defects(), 1), (Defects(doubtful=True), 2), (Defects(loose=True), 3)]
)
def test_a_chain_with_a_defect_waits_for_cheaper_attempts(scenario, defects, made):
    log = []
    proposer = Logged(log, (0,), lambda start: [replace(all_the_way(start), defects=defects)])
    result = searched(scenario, [proposer, Logged(log, (1, 2, 3, 4, 5))])
    assert len(log) == made and result.certificate.certified


def test_no_skill_can_have_a_leg_certified_that_misses_the_goal(scenario):
    def lie(start):
        return [replace(start.leg([scenario.u0] * 3), arrives=True)]

    result = searched(scenario, [Logged([], (0,), lie)])
    assert not result.certificate.certified and "goal" in result.certificate.reason


@pytest.mark.parametrize(
    ("skills", "words"),
    [
        (Shove(), "must be a list"),
        ([Shove], "must be an instance of a Skill"),
        ([Logged([], ("low",))], "Logged must give a number as its cost"),
        ([Logged([], (math.nan,))], "Logged must give a number as its cost"),
        ([Logged([], (0,), lambda start: [np.zeros((3, 2))])], "must yield what start.leg returns"),
        ([Logged([], (0,), lambda start: [start.leg([(0.0, math.nan)])])], "must be finite"),
        ([Logged([], (0,), lambda start: [start.leg([(0.0,)])])], "must have 2 values"),
        (
            [Logged([], (0,), lambda s: [all_the_way(s.after(s.leg([(-0.1, 0)], False)))])],
            "does not begin at the start",
        ),
    ],
)
def test_a_skill_that_breaks_the_interface_is_named(scenario, skills, words):
    with pytest.raises(cs.InputError, match=words):
        cs.solve(scenario, skills=skills)


class Spot:
    def squares(self, path):
        return ((path.states[..., :2] - (-0.25, 0.0)) ** 2).sum(axis=-1)


class KeepOut(Spot, cs.Constraint):
    curvature = 1.0 / 0.06

    def values(self, path):
        return (0.06**2 - self.squares(path)) / 0.12


class Avoid(Spot, cs.Cost):
    def values(self, path):
        return 10.0 * np.exp(-self.squares(path) / 0.05**2)


@pytest.mark.parametrize("terms", [((), ()), ((), (KeepOut(),)), ((Avoid(),), ())])
def test_a_users_constraint_or_cost_steers_free_motion(scenario, terms):
    problem = Problem.of(scenario.with_task(joint_start=(-0.45, 0.0)), *terms)
    request = Request(problem, SolveContext(1), cs.SolverOptions().for_model("physical"), 0)
    start = cs.Start(request, request.prover())
    (leg,) = Transit().propose(start, 0)
    nearest = np.sqrt(Spot().squares(leg.policy).min())
    assert nearest > 0.06 if any(terms) else nearest < 0.035
    assert not any(start.sampled(leg).defects)
