"""How trajectories are optimised under each contact model: first guesses, scales and effort."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...models import model_of
from ...optimize.iterate import Iterate
from ...optimize.sqp import Sqp
from ...problem.problem import Problem
from ...problem.regularization import Regularization
from ...problem.trajectory import Trajectory, standing_still
from ...scene.extents import object_radius
from ...scene.scenario import Scenario
from ..kinematics.postures import limbs_of
from ..options import ScaleOptions
from .carrying import carrying_starts
from .conservative import conservative_scenario
from .starts import contact_seeking_starts
from .warm_start import bent_to_start

LIGHT = Regularization(spring_load=0.4, speed=0.3, final_goal=5.0)
"""This keeps the plan close to the cheapest one, and serves wherever nothing is uncertain."""

_MEDIUM = Regularization(spring_load=1.5, speed=4.0, running_goal=0.1, final_goal=5.0)
_HEAVY = Regularization(spring_load=6.0, speed=10.0, running_goal=0.05, final_goal=5.0)
# An even motion with small forces that ends right at the goal.
_GENTLE = Regularization(
    speed=2.0,
    running_goal=0.001,
    rest_factor=5.0,
    force=0.2,
    release=20.0,
    support=10.0,
    friction=10.0,
    proximity=10.0,
    friction_use=40.0,
    sliding_speed=6.0,
)
_FIRM = replace(_GENTLE, force=0.02)

_LARGEST_DRIFT = 0.6  # radii; force at a distance moves the object by at most this
_LARGEST_HOVER = 0.002  # radii; and lets it hover by at most about this
_GOAL_PENALTY = 0.03  # a violation costs this part of the goal's pull from one radius away


class Effort(NamedTuple):
    """One search from fresh starts.

    Attributes:
        starts: The number of first guesses.
        regularization: They are optimised under this.
        finalists: The results to refine, each by its rank and with its own regularisation.
    """

    starts: int
    regularization: Regularization
    finalists: tuple[tuple[int, Regularization], ...]

    @classmethod
    def even(cls, starts: int, regularization: Regularization, finalists: int = 4) -> "Effort":
        """Return the search whose best results all keep their regularisation."""
        return cls(starts, regularization, tuple(enumerate([regularization] * finalists)))


class Recipe:
    """The recipe for viscous friction, as in the paper's model. The gradients reach far there."""

    efforts: tuple[Effort, ...] = (  # of one attempt after another; the last repeats
        Effort(8, _MEDIUM, ((0, _MEDIUM), (0, LIGHT), (1, _MEDIUM), (2, _MEDIUM))),
        Effort(12, _MEDIUM, ((0, _MEDIUM), (1, _MEDIUM), (2, _MEDIUM), (3, _HEAVY))),
        Effort(16, _HEAVY, ((0, _HEAVY), (1, _HEAVY), (2, _MEDIUM), (3, _MEDIUM))),
        Effort.even(16, _MEDIUM, 6),
    )
    batch_size = 2  # finalists that are refined together; cores must not change a plan
    second_kappa = 1.0 / 3.0  # of the first is the smoothing of every other start, for variety
    coarse_iterations = 9, 14  # of every start, and then of the better half
    fine_iterations = 8, 6  # on the full grid, and then after each cut of kappa
    cuts = 2  # of kappa; one large cut would lose unstable motions
    least_penalty, rate_penalty = 30.0, 3.0  # per m or rad, and times the commands' rate weight
    tube_scales = 1.3, 1.45  # that a proof is expected to need, and that room is made for
    has_guide = False  # whether the exact rollout only tracks an optimised, conservative path

    def first_starts(self, scenario: Scenario) -> int:
        """Return how many first guesses the first attempt draws."""
        return self.efforts[0].starts

    def coarse_steps(self, scenario: Scenario) -> int:
        """Return on how many steps the first guesses are optimised."""
        return 25

    def searched(self, scenario: Scenario, options: ScaleOptions) -> Scenario:
        """Return the scenario on which trajectories are optimised."""
        return scenario

    def kappa(self, scenario: Scenario) -> float:
        """Return the smoothing at which the search begins.

        Smoothed contacts push from afar. Above the cap they would carry the object a good part of
        its size, or let it hover, and plans that rely on that fail on the exact dynamics.
        """
        scene, radius = scenario.scene, object_radius(scenario.scene)
        points = max(len(scenario.system.contacts(scenario.x0).distance), 1)
        resistance = scene.object.mass / scene.time_step**2
        cap = _LARGEST_DRIFT * resistance * radius**2 / (points * scenario.horizon)
        weight = scene.object.mass * float(np.linalg.norm(scene.gravity))
        if not scene.space.object_motion.rests_on_table and weight > 0.0:
            cap = min(cap, _LARGEST_HOVER * weight * radius)
        return min(3.0 * scenario.kappa, cap)

    def first_penalty(self, problem: Problem) -> float:
        """Return the first price of a violation. Much more would stall the search at kinks."""
        scenario, final = problem.scenario, problem.regularization.final_goal
        weights = scenario.weights
        pull = final * weights.terminal * weights.object.max() * object_radius(scenario.scene)
        return float(
            max(self.least_penalty, self.rate_penalty * weights.rate, _GOAL_PENALTY * pull)
        )

    def guesses(
        self,
        problem: Problem,
        count: int,
        rng: np.random.Generator,
        is_first: bool = True,
        should_stop: Callable[[], bool] = lambda: False,
    ) -> list[Trajectory]:
        """Return first guesses. Only those of the first attempt include holding still."""
        still, skipped = standing_still(problem.scenario, problem.scenario.horizon), not is_first
        seeking = contact_seeking_starts(problem, count + skipped, rng)[skipped:]
        return [still._replace(commands=commands) for commands in seeking]

    def rolled_out(self, guess: Iterate, sqp: Sqp) -> Iterate:
        """Return the rollout of one of the `guesses`."""
        return sqp.roll_out(guess)

    def bent(self, scenario: Scenario, path: Trajectory) -> Trajectory:
        """Return an earlier plan's path as a guess for this scenario's start."""
        return path


class DryFrictionRecipe(Recipe):
    """The recipe for dry friction, under which a link that misses the object has no gradient."""

    efforts = (
        Effort.even(12, _GENTLE),
        Effort.even(12, _FIRM),
        Effort.even(16, _GENTLE),
        Effort.even(16, _FIRM, 6),
    )
    second_kappa = 1.0
    coarse_iterations, fine_iterations, cuts = (4, 8), (6, 4), 1
    least_penalty, rate_penalty = 300.0, 30.0
    tube_scales, has_guide = (1.1, 1.15), True

    def first_starts(self, scenario: Scenario) -> int:
        """Fewer limbs have fewer ways to take the object between them."""
        return min(4 * len(limbs_of(scenario)) + 1, self.efforts[0].starts)

    def coarse_steps(self, scenario: Scenario) -> int:
        return min(max(scenario.horizon // 2, 16), 20)

    def searched(self, scenario: Scenario, options: ScaleOptions) -> Scenario:
        return conservative_scenario(scenario, options)

    def kappa(self, scenario: Scenario) -> float:
        return 0.5 * scenario.kappa  # friction or weight holds the object against so weak a push

    def guesses(
        self,
        problem: Problem,
        count: int,
        rng: np.random.Generator,
        is_first: bool = True,
        should_stop: Callable[[], bool] = lambda: False,
    ) -> list[Trajectory]:
        still = standing_still(problem.scenario, problem.scenario.horizon)
        return carrying_starts(problem, count, rng, should_stop) or [still]

    def rolled_out(self, guess: Iterate, sqp: Sqp) -> Iterate:
        return sqp.restore_dynamics(guess, guess.kappa, guess.exact)

    def bent(self, scenario: Scenario, path: Trajectory) -> Trajectory:
        return bent_to_start(scenario, path)


def recipe_of(scenario: Scenario) -> Recipe:
    """Return the recipe for the scenario's contact model."""
    return DryFrictionRecipe() if model_of(scenario).has_dry_friction else Recipe()
