"""The paper's baselines, with the starts, coarse grid, merit function and damping of our method.

Both keep the scenario's kappa and give commands to play open loop, so their tube has no width.
"""

import math

import numpy as np
from scipy import sparse

from ..contact.linearization import Linearization
from ..exceptions import SolveError
from ..scene.scenario import Scenario
from .certification.envelope import Envelope
from .certification.sampling import Stream
from .control import Control
from .descent import Descent
from .qp import general
from .qp.problem import QpSolution, StageQp
from .qp.riccati import Factors
from .result import Result, check_as_it_is
from .search import explore, from_guess, on_full_grid, press_on
from .trajectory import Trajectory, policy_along


class ContactTrustRegion(Descent):
    """TO-CTR: each step keeps the linearised contact forces inside their friction cones."""

    def _linearize(self) -> Linearization:
        return self.scenario.system.linearize_path(*self.path, self.kappa, order=2)

    def _solve(self, qp: StageQp, free: Factors, model: Linearization | None) -> QpSolution:
        if model is None:
            return super()._solve(qp, free, model)
        problem, forces = general.to_sparse(qp), model.cone_forces
        used = forces[..., 0] > 0.0
        scale = 1.0 / np.where(used, forces[..., 0], 1.0)[..., None]
        blocks = (model.cone_force_rates * scale[..., None]).reshape(
            len(forces), -1, qp.gradients.shape[1]
        )
        cones = general.block_diagonal(-blocks, len(problem.q))[np.repeat(used.ravel(), 3)]
        problem = problem._replace(
            A=sparse.vstack([problem.A, cones], format="csc"),
            b=np.append(problem.b, (forces * scale)[used]),
        )
        return general.from_sparse(
            qp, problem, *general.run_clarabel(problem, 1e-5, int(used.sum()))
        )


KINDS = {"to-ctr": (ContactTrustRegion, False), "exact-rollout": (Descent, True)}
"""Each baseline's descent, and whether its rollouts are exact."""


def solve_to_ctr(
    scenario: Scenario, control: Control, seed: int, guess: Trajectory | None
) -> Result:
    """Smoothed rollouts and gradients, within a contact trust region."""
    return _open_loop(
        scenario, best_descent(scenario, control, seed, guess, *KINDS["to-ctr"]), seed
    )


def solve_exact_rollout(
    scenario: Scenario, control: Control, seed: int, guess: Trajectory | None
) -> Result:
    """Exact rollouts with smoothed gradients."""
    return _open_loop(
        scenario, best_descent(scenario, control, seed, guess, *KINDS["exact-rollout"]), seed
    )


def best_descent(
    scenario: Scenario,
    control: Control,
    seed: int,
    guess: Trajectory | None,
    kind: type[Descent],
    exact: bool,
) -> Descent:
    """The better of two finalists, converged on the full grid."""
    control.report("searching", 0.0, math.inf)
    if guess is None:
        rng = np.random.default_rng([seed, Stream.STARTS, 0])
        coarse = explore(scenario, control, rng, 8, (scenario.kappa,), kind, exact)[:2]
        field = control.map(lambda descent: on_full_grid(scenario, descent), coarse)
    else:
        field = [from_guess(scenario, control, guess, scenario.kappa, kind, exact)]
    field = [descent for descent in field if math.isfinite(descent.merit)]
    if not field:
        raise SolveError("no start could be rolled out: the object is jammed where it begins")
    control.report("refining", 0.4, min(descent.merit for descent in field))
    control.map(lambda descent: descent.run(24, 5e-3, 0.8), field)
    best = min(field, key=lambda descent: descent.merit)
    for _ in range(3):
        if press_on(best) | best.insist(1e-3):
            best.run(8, 5e-3, 0.8)
    return best


def _open_loop(scenario: Scenario, descent: Descent, seed: int) -> Result:
    nothing = np.zeros((scenario.horizon + 1, scenario.space.size + scenario.space.n_joints))
    envelope = Envelope.analytic(scenario, policy_along(scenario, descent.path), nothing, nothing)
    return check_as_it_is(envelope, descent.control, seed)
