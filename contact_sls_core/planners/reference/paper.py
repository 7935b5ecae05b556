"""Algorithm 1 of the paper, as the reference: one start, one kappa, and the analytic tube."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...base.arrays import Array
from ...certify.envelope import Envelope
from ...certify.result import Result
from ...certify.sampling import Stream, exact_rollout
from ...exceptions import SolveError
from ...feedback.sls.alternation import SlsProblem, SlsSolution, fast_sls, respond
from ...feedback.sls.output_feedback import tube_weights
from ...feedback.sls.realization import realize
from ...optimize.iterate import Iterate
from ...optimize.subproblem import Subproblem
from ...policy.controller import Controller, Policy
from ...problem.problem import Problem
from ...problem.resampling import resampled
from ...problem.trajectory import Trajectory, play, policy_along, standing_still
from ...scene.scenario import Scenario
from ..options import PaperOptions, SolverOptions
from ..request import Request
from ..trajopt.recipes import recipe_of

_SMALLEST_STEP = 1e-4  # m or rad; the loop ends at a step or a trust region below this
_REVERSAL = 0.3  # two steps undo each other below minus this cosine, and agree above it
_SHRINKAGE = 0.5  # of the trust region after steps that undo each other, so that it converges
_GROWTH = 1.5  # of the trust region after steps that agree
_ALTERNATIONS = 4  # of fast SLS in one subproblem; the next one goes on from there
_FINAL_ALTERNATIONS = 12  # in the last, whose responses become the policy
_TOLERANCE = 3e-4  # m or rad; fast SLS stops once every row is met to within this
_PENALTY_FACTOR = 30.0  # times the search's, because the paper's constraints are hard
_TIME_SHARE = 0.8  # of a time budget; the rest is for the certificate
_SMALLEST_BOX = 1e-6  # the QP's interior-point method needs some room


def solve_paper(request: Request) -> Result:
    """Run the algorithm from the start posture, or from the request's guess."""
    return request.prover().check(paper_tube(request))


def paper_tube(request: Request, iterations: int | None = None) -> Envelope:
    """Return the policy and its tube for ``w`` in ``[1, 2]``.

    Raises:
        SolveError: The object jams along the trajectory.
    """
    problem, scenario, context = request.problem, request.scenario, request.context
    options, guess = request.options.paper, request.guess
    path = (
        standing_still(scenario, scenario.horizon) if guess is None else resampled(scenario, guess)
    )
    if guess is None:
        rng = np.random.default_rng([request.seed, Stream.STARTS, 0])
        path = request.recipe.guesses(problem, 1, rng)[0]
    iterations, deadline = iterations or options.iterations, context.deadline(_TIME_SHARE)
    commands, box, last = path.commands, options.trust_region, np.zeros_like(path.commands)
    solution: SlsSolution | None = None
    for iteration in range(iterations + 1):
        path = play(scenario, commands, scenario.kappa)
        if not np.isfinite(path.states).all():
            raise SolveError(f"the nominal trajectory jams the object in iteration {iteration}")
        final = iteration == iterations or box < _SMALLEST_STEP or context.should_stop(deadline)
        backoff = np.zeros((1, 1)) if solution is None else solution.backoff
        subproblem = sls_problem(problem, path, box, backoff, request.options)
        alternations = _FINAL_ALTERNATIONS if final else _ALTERNATIONS
        solution = fast_sls(subproblem, alternations, _TOLERANCE, context.qp_solver, solution)
        context.count_iteration()
        context.report("optimising", 0.9 * iteration / (iterations + 1), problem.cost(path))
        if final:
            break
        step = solution.y[:-1, scenario.space.size :]
        commands, box, last = path.commands + step, _next_box(box, step, last, options), step
    assert solution is not None
    arguments = solution.tube_problem, subproblem.columns, subproblem.center
    policy, out = policy_along(scenario, path, realize(*arguments)), respond(*arguments)
    return Envelope.analytic(
        scenario, _post_processed(problem, policy, request.options), out.shift, 0.5 * out.spread
    )


def post_process(scenario: Scenario, policy: Policy, moving_reference: bool) -> Policy:
    """Fold the feedback's answer to the smoothing error into the nominal trajectory.

    This is the last loop of Algorithm 1. The exact system ``x`` and the smoothed one ``z`` both get
    the corrected command, and ``z`` and those commands become the new nominal trajectory. The
    feedback acts on the error from the planned states, or with ``moving_reference`` from ``z``.

    Raises:
        SolveError: The object jams.
    """
    system, space = scenario.system, scenario.space
    x, states, commands = scenario.x0, policy.states.copy(), policy.commands.copy()
    controller = Controller(replace(policy, states=states) if moving_reference else policy, space)
    for k in range(len(commands)):
        commands[k] = controller.step(x)
        states[k + 1] = system.step(states[k], commands[k], scenario.kappa)
        x = system.step(x, commands[k])
    return replace(policy, states=states, commands=commands)


def _post_processed(problem: Problem, policy: Policy, options: SolverOptions) -> Policy:
    """Return the policy after the last loop of Algorithm 1, unless that makes it worse."""
    if options.paper.literal_post_processing:
        return post_process(problem.scenario, policy, moving_reference=True)

    def exact_merit(candidate: Policy) -> float:
        path = exact_rollout(problem.scenario, candidate).paths.select(0)
        penalty = _PENALTY_FACTOR * recipe_of(problem.scenario).first_penalty(problem)
        return Iterate.start(problem, path, kappa=0.0, penalty=penalty).merit

    with suppress(SolveError):
        return min(post_process(problem.scenario, policy, False), policy, key=exact_merit)
    return policy


def sls_problem(
    problem: Problem, path: Trajectory, box: float, backoff: Array, options: SolverOptions
) -> SlsProblem:
    """Return the convex subproblem about ``path``, without the rows that ``backoff`` leaves far."""
    scenario = problem.scenario
    model = scenario.system.linearize_path(*path, scenario.kappa, order=2)
    nominal = Subproblem.about(problem, path, model)
    used = model.E.any(axis=1)
    ever = used.any(axis=0)
    return SlsProblem(
        nominal,
        rows=nominal.reachable(np.maximum(backoff, 0.0), box + options.paper.trust_region),
        columns=model.E[..., ever],
        column_rates=np.concatenate([model.dE_dx, model.dE_du], axis=3)[:, :, ever],
        center=np.full(ever.sum(), 1.5),
        radius=0.5 * float(np.sqrt(used.sum(axis=1).max())),  # the ball around [1, 2]^p
        weights=tube_weights(scenario),
        box=max(box, _SMALLEST_BOX),
        penalty=_PENALTY_FACTOR * recipe_of(problem.scenario).first_penalty(problem),
    )


def _next_box(box: float, step: Array, last: Array, options: PaperOptions) -> float:
    """Return the next trust region, which shrinks while steps undo one another."""
    if np.abs(step).max() <= _SMALLEST_STEP:
        return 0.0
    cosine = (step * last).sum() / (np.linalg.norm(step) * np.linalg.norm(last) + 1e-300)
    if cosine < -_REVERSAL:
        return _SHRINKAGE * box
    if cosine > _REVERSAL:
        return min(_GROWTH * box, options.trust_region)
    return box
