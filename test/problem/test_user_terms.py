"""Users' own costs, constraints and options."""

from dataclasses import replace

import numpy as np
import pytest

import contact_sls_core as cs
from contact_sls_core.certify.options import TubeOptions
from contact_sls_core.planners.options import SearchOptions
from contact_sls_core.policy.plan_file import plan_from_bytes
from contact_sls_core.problem.regularization import SpringLoadCost
from contact_sls_core.problem.trajectory import displaced, standing_still
from contact_sls_core.scene.scenario import Tolerance
from contact_sls_core.terms.clearance import SweptClearances
from contact_sls_core.terms.goal import GoalCost, TerminalSet
from contact_sls_core.terms.limits import TorqueLimits
from contact_sls_core.terms.term import Term


class SpeedLimit(cs.Constraint):
    curvature = 0.0

    def values(self, path):
        return np.diff(path.states[..., 1], axis=-1) - 0.012


@pytest.fixture(scope="module")
def pusher():
    scenario = replace(cs.load_scenario("pusher"), horizon=60, terminal_set=Tolerance())
    return replace(scenario, uncertainty=cs.Uncertainty(mass=0.05), goal_tolerance=Tolerance(0.02))


def constraint(values, **attributes):
    members = {"curvature": 0.0, "values": lambda _, path: values(path), **attributes}
    return type("Mine", (cs.Constraint,), members)()


@pytest.mark.parametrize("name", ["bucket", "allegro_cube"])
def test_the_default_differences_agree_with_the_built_in_derivatives(name):
    scenario = replace(cs.load_scenario(name), horizon=5, terminal_set=Tolerance(0.01, 0.1))
    space, rng = scenario.space, np.random.default_rng(0)
    changes = rng.normal(size=(6, space.size + space.n_joints)) * 0.02
    path = displaced(space, standing_still(scenario, 5), changes)
    kinds = GoalCost, TerminalSet, TorqueLimits, SweptClearances
    for term in (*(kind(scenario) for kind in kinds), SpringLoadCost(2.0)):
        ours, differences = term.jacobian(space, path), Term.jacobian(term, space, path)
        np.testing.assert_allclose(ours.stage, differences.stage, atol=1e-5)
        assert (ours.next_state is None) == (differences.next_state is None)
        if ours.next_state is not None:
            np.testing.assert_allclose(ours.next_state, differences.next_state, atol=1e-5)


def test_a_constraint_on_the_motion_is_kept_certified_and_named(pusher):
    free, plan = cs.solve(pusher), cs.solve(pusher, constraints=[SpeedLimit()])
    assert plan.certificate.certified, plan.certificate.reason
    assert np.diff(cs.simulate(plan, 100).states[..., 1]).max() <= 0.012
    loaded = plan_from_bytes(plan.to_bytes())
    assert cs.verify(loaded, 10).unchecked_constraints == ("SpeedLimit",)
    assert cs.verify(loaded, 10, constraints=[SpeedLimit()]).unchecked_constraints == ()
    assert "SpeedLimit is broken" in cs.verify(free, 10, constraints=[SpeedLimit()]).reason


@pytest.mark.parametrize("method", cs.METHODS)
def test_a_constraint_that_cannot_be_met_fails_the_certificate_of_every_method(pusher, method):
    beyond = constraint(lambda path: 0.3 - path.states[..., 1], name="far side")
    certificate = cs.solve(pusher, method, constraints=[beyond]).certificate
    assert "far side is broken by 0.1 m at step 0" in certificate.reason


def test_a_constraint_that_is_not_a_number_on_the_way_is_not_certified(pusher):
    gap = constraint(lambda path: np.where(path.states[..., 1] > 0.3, np.nan, -1.0))
    plan = cs.solve(pusher, constraints=[gap])
    assert not plan.certificate.certified or plan.states[:, 1].max() <= 0.3


@pytest.mark.parametrize(
    ("faulty", "cause"),
    [
        (SpeedLimit, "an instance of Constraint"),
        (constraint(lambda path: path.states[..., 1], curvature=None), "set its curvature"),
        (constraint(lambda path: 1e3 * (path.states[..., 1] - 0.2) ** 2), "bound .* is exceeded"),
        (constraint(lambda path: path.states[:, 1]), "leading axes"),
        (constraint(lambda path: path.states[..., -1, 1:]), "need 61 steps"),
        (constraint(lambda path: path.states[..., 1] - np.ones(61)), "any horizon"),
        (constraint(lambda path: np.nan * path.states[..., 1]), "not finite"),
        (constraint(lambda path: np.cumsum(path.states[..., 1], axis=-1)), "finite differences"),
        (constraint(lambda path: path.states[..., 1], name="joint limit of slide"), "two constr"),
    ],
)
def test_a_faulty_constraint_is_refused_with_its_cause(pusher, faulty, cause):
    limited = replace(pusher.scene.joints[0], upper=5.0)
    scenario = replace(pusher, scene=replace(pusher.scene, joints=(limited,)))
    with pytest.raises(cs.InputError, match=cause):
        cs.solve(scenario, constraints=[faulty])


def test_options_are_checked_and_take_effect(pusher):
    for make, cause in [
        (lambda: TubeOptions(least_scale=0.5), "least_scale must be a finite number of at least 1"),
        (lambda: SearchOptions(coarse_steps=2.5), "coarse_steps must be a whole number"),
        (lambda: SearchOptions(attempts=0), "attempts must be a whole number above 0"),
        (lambda: cs.SolverOptions(tube=3), "must be a TubeOptions"),
        (lambda: cs.solve(pusher, options={}), "must be SolverOptions"),
        (lambda: cs.solve(pusher, costs=SpeedLimit()), "a list of Cost"),
    ]:
        with pytest.raises(cs.InputError, match=cause):
            make()
    wider = cs.SolverOptions(tube=TubeOptions(least_scale=2.9))
    usual, wide = (cs.solve(pusher, options=o).tube.width[1:, 1].mean() for o in (None, wider))
    assert wide == pytest.approx(2 * usual, rel=0.05)
