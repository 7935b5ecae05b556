"""The paper's baselines, with the starts, coarse grid, merit function and damping of our method.

Both keep the scenario's kappa and give commands to play open loop, so their tube has no width.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...certify.envelope import Envelope
from ...certify.result import Result
from ...certify.sampling import Stream
from ...contact.linearization import Linearization
from ...exceptions import SolveError
from ...optimize.iterate import Iterate
from ...optimize.qp import general
from ...optimize.qp.problem import QpSolution, StageQp
from ...optimize.qp.riccati import Factors
from ...optimize.sqp import Sqp, by_merit
from ...problem.trajectory import policy_along
from ..request import Request
from ..trajopt.continuation import ACCEPTED_VIOLATION, TOLERANCE, with_higher_goal_weight
from ..trajopt.exploration import explore, from_guess, on_full_grid

_FINALISTS = 2  # of the starts are optimised on the full grid
_REWEIGHTINGS = 3  # of the best, while it misses the goal or breaks a constraint
_REWEIGHTED_ITERATIONS = 8
_TIME_SHARE = 0.7  # of the time that the search has left
_CONE_TOLERANCE = 1e-5


class ContactTrustRegion(Sqp):
    """TO-CTR: each step keeps the linearised contact forces inside their friction cones."""

    def _linearize(self, iterate: Iterate) -> Linearization:
        return iterate.problem.scenario.system.linearize_path(*iterate.path, iterate.kappa, order=2)

    def _solve_qp(self, qp: StageQp, free: Factors, model: Linearization | None) -> QpSolution:
        if model is None:
            return super()._solve_qp(qp, free, model)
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
            qp, problem, *general.run_clarabel(problem, _CONE_TOLERANCE, int(used.sum()))
        )


class Baseline(NamedTuple):
    """An optimiser, and whether its rollouts are exact."""

    optimizer: type[Sqp]
    exact: bool

    def solve(self, request: Request) -> Result:
        """Return the optimised commands as an open-loop policy, with their certificate."""
        scenario, space = request.scenario, request.scenario.space
        policy = policy_along(scenario, self.optimize(request).path)
        nothing = np.zeros((scenario.horizon + 1, space.size + space.n_joints))
        return request.prover().check(Envelope.analytic(scenario, policy, nothing, nothing))

    def optimize(self, request: Request) -> Iterate:
        """Return the best of the finalists, converged on the full grid.

        Raises:
            SolveError: No start could be rolled out.
        """
        context, options = request.context, request.options.baselines
        context.report("searching", 0.0, math.inf)
        field = [iterate for iterate in self._finalists(request) if iterate.is_finite]
        if not field:
            raise SolveError("no start could be rolled out: the object is jammed where it begins")
        context.report("refining", 0.4, min(map(by_merit, field)))
        sqp = request.optimizer(self.optimizer).within(_TIME_SHARE)
        field = context.map(
            lambda iterate: sqp.minimize(iterate, options.iterations, TOLERANCE), field
        )
        best = min(field, key=by_merit)
        for _ in range(_REWEIGHTINGS):
            raised = with_higher_goal_weight(best) or best
            raised = sqp.with_higher_penalty(raised, ACCEPTED_VIOLATION) or raised
            if raised is not best:
                best = sqp.minimize(raised, _REWEIGHTED_ITERATIONS, TOLERANCE)
        return best

    def _finalists(self, request: Request) -> list[Iterate]:
        problem, options, kappa = request.problem, request.options, request.scenario.kappa
        sqp = request.optimizer(self.optimizer)
        if request.guess is not None:
            return [from_guess(problem, request.guess, sqp, kappa, self.exact)]
        rng = np.random.default_rng([request.seed, Stream.STARTS, 0])
        coarse = explore(
            problem, sqp, options.search, rng, options.baselines.starts, (kappa,), self.exact
        )
        return request.context.map(
            lambda iterate: on_full_grid(problem, iterate, sqp),
            coarse[:_FINALISTS],
        )


BASELINES = {"to-ctr": Baseline(ContactTrustRegion, False), "exact-rollout": Baseline(Sqp, True)}
"""TO-CTR has smoothed rollouts within a contact trust region. The other has exact rollouts."""
