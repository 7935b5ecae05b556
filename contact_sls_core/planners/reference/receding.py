"""Any method in a receding horizon, on the exact dynamics."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ...base.arrays import Array, check_count
from ...certify.draws import draw
from ...certify.sampling import Stream
from ...compat.plan_scenario import as_posed
from ...contact.step import PARAMETERS
from ...contact.system import NOMINAL
from ...exceptions import InputError, SolveError
from ...feedback.design import Tuning
from ...feedback.objectives import designer_for
from ...optimize.sqp import Sqp
from ...policy.controller import Controller, Policy
from ...problem.constraint_set import ROUNDING
from ...problem.problem import Problem
from ...problem.trajectory import Trajectory, policy_along
from ...runtime.context import Progress, SolveContext
from ...scene.scenario import Scenario, Tolerance
from ...scene.uncertainty import Uncertainty
from ..compilation import warm_up
from ..options import SolverOptions
from ..request import Request, check_request
from ..trajopt.exploration import from_guess
from .baselines import BASELINES, Baseline
from .paper import paper_tube

_ITERATIONS = 2  # of a window, which starts from the last one
_KAPPA_FACTOR = 0.1  # times the search's kappa, because a short window needs little smoothing


@dataclass(frozen=True, eq=False)
class RecedingRun:
    """One closed-loop run. It has no tube and no certificate.

    Attributes:
        states: The true states, (horizon + 1, state size).
        commands: The commands, (horizon, joints).
        violated: Whether a constraint was broken.
        position_error: The final distance from the goal, in m.
        angle_error: The final angle from the goal, in rad.
        cost: The cost of the run.
        seconds: The wall time of all planning together.
        reached_goal: Whether it ended within the goal tolerance.
    """

    states: Array
    commands: Array
    violated: bool
    position_error: float
    angle_error: float
    cost: float
    seconds: float
    reached_goal: bool = False


def run_receding(
    scenario: Scenario,
    method: str = "sls",
    *,
    lookahead: int = 20,
    seed: int = 0,
    disturbed: bool = False,
    progress: Callable[[Progress], None] | None = None,
) -> RecedingRun:
    """Plan ``lookahead`` steps from each measured state, warm-started, and apply one.

    As on a robot, a window is planned while its first command is already being applied. The SLS
    methods correct the next command by their feedback. The terminal set binds once it is in view.

    Args:
        scenario: The task.
        method: One of `contact_sls_core.METHODS`.
        lookahead: The number of steps in a window.
        seed: The seed of the starts and the disturbances.
        disturbed: Whether the run draws from the scenario's declared uncertainty.
        progress: This is called with a `Progress` at each step.

    Raises:
        InputError: An argument is wrong.
        SolveError: The first window has no plan, or the object jams.
    """
    check_request(scenario, method, seed)
    check_count(lookahead, "lookahead", 2)
    if scenario.via or scenario.release:
        raise InputError("a receding horizon sees only the goal, and takes no via or release")
    warm_up()
    scenario = as_posed(scenario)
    plant = _Plant(scenario, seed, disturbed)
    problem, options = Problem.of(scenario), SolverOptions().for_model(scenario.model)
    with SolveContext(workers=1).running() as context:

        def plan(window: Scenario, guess: Trajectory | None) -> Policy:
            return _plan(Request(Problem.of(window), context, options, seed, guess), method)

        measured, u, commands = plant.measure(), scenario.u0, []
        policy = plan(_window(scenario, 0, lookahead, measured, u), None)
        for k in range(scenario.horizon):
            if progress is not None:
                progress(Progress("running", k / scenario.horizon, math.inf))
            commands.append(u)
            plant.apply(u)
            if k + 1 == scenario.horizon:
                break
            controller = Controller(policy, scenario.space)
            controller.step(measured)
            u = controller.step(measured := plant.measure())
            if k + 2 < scenario.horizon:
                window = _window(scenario, k + 1, lookahead, measured, u)
                policy = policy_along(window, guess := _shifted(policy, window.horizon))
                with suppress(SolveError):  # then the last plan goes on
                    policy = plan(window, guess)
    run = Trajectory(np.array(plant.states), np.array(commands))
    violated = bool((problem.constraints.values(run) > ROUNDING).any())
    position, angle = map(float, scenario.goal_error(run.states[-1]))
    cost, reached = float(problem.cost(run)), bool(scenario.goal_ratio(run.states[-1]) <= 1.0)
    return RecedingRun(*run, violated, position, angle, cost, context.seconds, reached)


class _Plant:
    """The exact dynamics under one draw of the uncertainty. It rests after each step."""

    def __init__(self, scenario: Scenario, seed: int, disturbed: bool) -> None:
        self._scenario = scenario if disturbed else scenario.with_uncertainty(Uncertainty())
        starts, self._samples = draw(
            self._scenario, 1, np.random.default_rng([seed, Stream.SIMULATION, 0])
        )
        self._parameters = self._samples.parameters[0] if disturbed else NOMINAL
        self.states = [starts[0]]

    def measure(self) -> Array:
        k, space, samples = len(self.states) - 1, self._scenario.space, self._samples
        pose = space.pose_of(self.states[max(k - samples.delay[0], 0)])
        x = space.join(space.joints_of(self.states[k]), pose)
        return space.retract(x, samples.noise[0, k]) if len(samples.noise) else x

    def apply(self, u: Array) -> None:
        k, scenario, samples = len(self.states) - 1, self._scenario, self._samples
        x = scenario.system.step(
            self.states[k], u, **dict(zip(PARAMETERS, self._parameters, strict=True))
        )
        self.states.append(
            scenario.space.retract(x, samples.drift[0, k]) if len(samples.drift) else x
        )


def _window(scenario: Scenario, k: int, lookahead: int, x: Array, u: Array) -> Scenario:
    left = scenario.horizon - k
    ends = scenario.terminal_set if left <= lookahead else Tolerance()
    return replace(
        scenario,
        x0=x,
        first_command=u,
        horizon=min(left, lookahead),
        terminal_set=ends,
        goal_tolerance=Tolerance(),
    )


def _shifted(policy: Policy, horizon: int) -> Trajectory:
    states, commands = (
        np.vstack([part[1:], part[-1]]) for part in (policy.states, policy.commands)
    )
    return Trajectory(states[: horizon + 1], commands[:horizon])


def _plan(request: Request, method: str) -> Policy:
    if method == "sls-paper":
        return paper_tube(request, None if request.guess is None else _ITERATIONS).policy
    baseline, window = BASELINES.get(method, Baseline(Sqp, False)), request.scenario
    if method == "sls":
        kappa = _KAPPA_FACTOR * request.recipe.kappa(window)
        window = replace(window, kappa=kappa, geometry_kappa=0.0)
        request = replace(request, problem=request.problem.with_scenario(window))
    sqp = request.optimizer(baseline.optimizer)
    if request.guess is None:
        iterate = baseline.optimize(request)
    else:
        iterate = from_guess(request.problem, request.guess, sqp, window.kappa, baseline.exact)
    if not iterate.is_finite:
        raise SolveError("the object jams in this window")
    if method != "sls":
        return policy_along(window, sqp.minimize(iterate, _ITERATIONS, 0.0).path)
    backoff = designer_for(window, iterate).first_backoff()
    iterate = sqp.minimize(iterate.updated(backoff=backoff), _ITERATIONS, 0.0)
    return designer_for(window, iterate).design(Tuning(window.kappa)).policy
