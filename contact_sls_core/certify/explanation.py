"""Which of a plan's errors make its runs spread or fail, and so are worth measuring."""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Array, check_count
from ..policy.plan import Plan
from ..problem.problem import Problem
from ..runtime.context import SolveContext
from ..scene.extents import object_radius
from ..scene.uncertainty import Uncertainty
from .checks import outcomes
from .draws import cell_axes, run_sources
from .sampling import Stream, disturbed_rollouts

_GROUPS = {
    "offset_x": "support.center",
    "offset_y": "support.center",
    "support": "support.radius",
    "pose_prediction": "pose_latency",
}


class Influence(NamedTuple):
    """What one source of error does to a plan's runs.

    Attributes:
        source: Its name, which is a key of the scenario where there is one.
        share: The variance of the object's path under this error alone, as a part of the sum of
            those of all errors. A turn counts at the object's radius.
        spread: The range of the object's position at the widest step under it alone, in m.
        angle_spread: The same for its angle, in rad.
        failures_without: How many runs fail once this error alone is taken away.
    """

    source: str
    share: float
    spread: float
    angle_spread: float
    failures_without: int


class Explanation(NamedTuple):
    """The ``influences``, the gravest first, and how many of the ``rollouts`` are ``failures``."""

    rollouts: int
    failures: int
    influences: tuple[Influence, ...]


def explain(
    plan: Plan, rollouts: int = 128, *, seed: int = 0, uncertainty: Uncertainty | None = None
) -> Explanation:
    """Run the plan under each error alone, and without each, always on the same random numbers.

    The errors whose removal mends the most failures come first, and then those that spread the runs
    most. A run fails if it leaves the tube, breaks a constraint or, in format 2, misses the goal.

    Args:
        plan: The plan, which need not be certified.
        rollouts: The number of runs of each kind.
        seed: The seed of the disturbances.
        uncertainty: This replaces the uncertainty that the plan's scenario declares.

    Raises:
        InputError: ``rollouts`` is not a positive whole number, or ``seed`` is negative.
    """
    check_count(rollouts, "rollouts", 1)
    check_count(seed, "seed", 0)
    scenario = plan.scenario if uncertainty is None else plan.scenario.with_uncertainty(uncertainty)
    constraints, space = Problem.of_plan(plan, scenario).constraints, scenario.space
    axes = cell_axes(scenario, plan.policy)
    groups: dict[str, list[str]] = {}
    for name in (*(axis.name for axis in axes), *run_sources(scenario)):
        groups.setdefault(_GROUPS.get(name, name.partition(" ")[0]), []).append(name)

    def without(sources: set[str]) -> tuple[int, Array]:
        pins = {name: 0.0 for source in sources for name in groups[source]}
        stream = seed, Stream.VERIFICATION
        runs = disturbed_rollouts(scenario, plan.policy, rollouts, stream, context, pins=pins)
        inside, violated = outcomes(constraints, plan.tube, runs.paths)
        failed = ~inside | violated | (scenario.robust_goal & ~runs.reached_goal)
        errors = space.pose_of(space.seen_difference(runs.paths.states, plan.states))
        return int(failed.sum()), np.nan_to_num(errors)

    with SolveContext().running() as context:
        failures = without(set())[0]
        alone = {source: without(set(groups) - {source})[1] for source in groups}
        left = {source: without({source})[0] if failures else 0 for source in groups}
    poses = space.of_object
    levers = poses.tangent(0.0, 1.0, object_radius(scenario.scene))
    variances = {name: float((errors * levers).var(axis=0).sum()) for name, errors in alone.items()}
    total, influences = sum(variances.values()) + 1e-300, []
    for name, errors in alone.items():
        ranges = np.ptp(errors, axis=0)
        shift, turn = (float(ranges[:, p].max(initial=0.0)) for p in (poses.position, poses.turn))
        influences.append(Influence(name, variances[name] / total, shift, turn, left[name]))
    influences.sort(key=lambda one: (min(one.failures_without, failures), -one.share))
    return Explanation(rollouts, failures, tuple(influences))
