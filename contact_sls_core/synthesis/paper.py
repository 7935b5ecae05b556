"""Algorithm 1 of the paper, as the reference: one start, one kappa, and the analytic tube."""

import numpy as np

from ..arrays import Array
from ..exceptions import SolveError
from ..scene.scenario import Scenario
from .certification.envelope import Envelope
from .constraints import Constraints
from .control import Control
from .cost import trajectory_cost
from .resampling import resampled
from .result import Result, check_as_it_is
from .scales import constraint_penalty
from .sls.alternation import SlsProblem, SlsSolution, fast_sls, respond
from .sls.output_feedback import tube_weights
from .sls.realization import realize
from .subproblem import Subproblem
from .trajectory import Trajectory, play, policy_along

TRUST_REGION = 0.03
ITERATIONS = 40


def solve_paper(
    scenario: Scenario, control: Control, seed: int, guess: Trajectory | None
) -> Result:
    """Run the algorithm from the start posture, or from ``guess``."""
    return check_as_it_is(paper_tube(scenario, control, guess), control, seed)


def paper_tube(
    scenario: Scenario, control: Control, guess: Trajectory | None, iterations: int = ITERATIONS
) -> Envelope:
    """The policy and its tube for ``w`` in ``[1, 2]``.

    So that the loop converges, the trust region shrinks while steps undo one another.
    """
    commands = (
        np.tile(scenario.u0, (scenario.horizon, 1))
        if guess is None
        else resampled(scenario, guess).commands
    )
    constraints, n = Constraints(scenario), scenario.space.size
    box, last, backoff = TRUST_REGION, np.zeros_like(commands), np.zeros((1, 1))
    warm: SlsSolution | None = None
    for iteration in range(iterations + 1):
        path = play(scenario, commands, scenario.kappa)
        if not np.isfinite(path.states).all():
            raise SolveError(f"the nominal trajectory jams the object in iteration {iteration}")
        final = iteration == iterations or box < 1e-4 or control.should_stop(0.8)
        problem = sls_problem(scenario, constraints, path, box, backoff)
        solution = fast_sls(problem, 12 if final else 4, 3e-4, control.qp_solver, warm)
        control.count_iteration()
        control.report(
            "optimising", 0.9 * iteration / (iterations + 1), trajectory_cost(scenario, path)
        )
        if final:
            break
        step, backoff, warm = solution.y[:-1, n:], solution.backoff, solution
        commands = path.commands + step
        agreement = (step * last).sum() / (np.linalg.norm(step) * np.linalg.norm(last) + 1e-300)
        box = (
            0.5 * box
            if agreement < -0.3
            else min(1.5 * box, TRUST_REGION)
            if agreement > 0.3
            else box
        )
        box, last = box if np.abs(step).max() > 1e-4 else 0.0, step
    return _envelope(scenario, path, problem, solution)


def sls_problem(
    scenario: Scenario, constraints: Constraints, path: Trajectory, box: float, backoff: Array
) -> SlsProblem:
    """The convex subproblem about ``path``. Rows that are far, given ``backoff``, are dropped."""
    model = scenario.system.linearize_path(*path, scenario.kappa, order=2)
    nominal = Subproblem.about(scenario, constraints, path, model)
    used = model.E.any(axis=1)
    ever = used.any(axis=0)
    return SlsProblem(
        nominal,
        rows=nominal.reachable(np.maximum(backoff, 0.0), box + TRUST_REGION),
        columns=model.E[..., ever],
        column_rates=np.concatenate([model.dE_dx, model.dE_du], axis=3)[:, :, ever],
        center=np.full(ever.sum(), 1.5),
        radius=0.5 * float(np.sqrt(used.sum(axis=1).max())),  # the ball around [1, 2]^p
        weights=tube_weights(scenario),
        box=max(box, 1e-6),
        penalty=30.0 * constraint_penalty(scenario),
    )


def _envelope(
    scenario: Scenario, path: Trajectory, problem: SlsProblem, solution: SlsSolution
) -> Envelope:
    arguments = solution.tube_problem, problem.columns, problem.center
    policy, out = policy_along(scenario, path, realize(*arguments)), respond(*arguments)
    return Envelope.analytic(scenario, policy, out.shift, 0.5 * out.spread)
