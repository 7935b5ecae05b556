"""Any method in a receding horizon, on the exact dynamics."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..contact.step import PARAMETERS
from ..exceptions import SolveError
from ..policy.controller import Controller, Policy
from ..scene.scenario import Scenario, Tolerance
from ..scene.uncertainty import Uncertainty
from .baselines import KINDS, best_descent
from .certification.sampling import Stream, draw
from .compilation import warm_up
from .constraints import ROUNDING, Constraints
from .control import Control, Progress
from .cost import trajectory_cost
from .descent import Descent
from .feedback import Designer, Tuning, analytic_backoff
from .paper import paper_tube
from .requests import check_count, check_request
from .scales import search_kappa
from .search import from_guess
from .solve import METHODS
from .trajectory import Trajectory, policy_along

_ITERATIONS = 2  # per step, after the first


@dataclass(frozen=True, eq=False)
class RecedingRun:
    """One closed-loop run. It has no tube and no certificate.

    Attributes:
        states: The true states, (horizon + 1, state size).
        commands: (horizon, joints).
        violated: Whether a constraint was broken.
        position_error: Final distance from the goal, m.
        angle_error: Final angle from the goal, rad.
        cost: Of the run.
        seconds: Wall time of all planning together.
    """

    states: Array
    commands: Array
    violated: bool
    position_error: float
    angle_error: float
    cost: float
    seconds: float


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
        method: One of `METHODS`.
        lookahead: Steps in a window.
        seed: Of the starts and the disturbances.
        disturbed: Whether the run draws from the scenario's declared uncertainty.
        progress: Called with a `Progress` at each step.

    Raises:
        InputError: An argument is wrong.
        SolveError: The first window has no plan, or the object jams.
    """
    check_request(scenario, method, METHODS, seed)
    check_count(lookahead, "lookahead", 2)
    warm_up()
    plant = _Plant(scenario, seed, disturbed)
    with Control(workers=1).running() as control:
        measured, u, commands = plant.measure(), scenario.u0, []
        policy = _plan(_window(scenario, 0, lookahead, measured, u), method, control, seed, None)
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
                    policy = _plan(window, method, control, seed, guess)
    run = Trajectory(np.array(plant.states), np.array(commands))
    violated = bool((Constraints(scenario).values(run) > ROUNDING).any())
    position, angle = map(float, scenario.goal_error(run.states[-1]))
    return RecedingRun(
        *run, violated, position, angle, float(trajectory_cost(scenario, run)), control.seconds
    )


class _Plant:
    """The exact dynamics under one draw of the uncertainty."""

    def __init__(self, scenario: Scenario, seed: int, disturbed: bool) -> None:
        self._scenario = scenario if disturbed else scenario.with_uncertainty(Uncertainty())
        starts, self._samples = draw(
            self._scenario, 1, np.random.default_rng([seed, Stream.SIMULATION, 0])
        )
        self.states = [starts[0]]

    def measure(self) -> Array:
        k, space, samples = len(self.states) - 1, self._scenario.space, self._samples
        pose = self.states[max(k - samples.delay[0], 0)][space.n_joints :]
        x = np.concatenate([self.states[k][: space.n_joints], pose])
        return space.retract(x, samples.noise[0, k]) if len(samples.noise) else x

    def apply(self, u: Array) -> None:
        k, scenario, samples = len(self.states) - 1, self._scenario, self._samples
        x = scenario.system.step(
            self.states[k], u, **dict(zip(PARAMETERS, samples.parameters[0], strict=True))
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


def _plan(
    window: Scenario, method: str, control: Control, seed: int, guess: Trajectory | None
) -> Policy:
    if method == "sls-paper":
        return paper_tube(window, control, guess, *(() if guess is None else (_ITERATIONS,))).policy
    kind, exact = KINDS.get(method, (Descent, False))
    if method == "sls":  # each window is short, so little smoothing is needed
        window = replace(window, kappa=0.1 * search_kappa(window), geometry_kappa=0.0)
    if guess is None:
        descent = best_descent(window, control, seed, None, kind, exact)
    else:
        descent = from_guess(window, control, guess, window.kappa, kind, exact)
    if not math.isfinite(descent.merit):
        raise SolveError("the object jams in this window")
    if method == "sls":
        descent.backoff = analytic_backoff(window, descent)
        descent.reprice()
    descent.run(_ITERATIONS, 0.0)
    if method == "sls":
        return Designer(window, descent).design(Tuning(window.kappa)).policy
    return policy_along(window, descent.path)
