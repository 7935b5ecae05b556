"""Running a plan on the exact dynamics."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..policy.plan import Plan
from ..scene.uncertainty import Uncertainty
from .certification.checks import outcomes
from .certification.sampling import Stream, disturbed_rollouts, exact_rollout
from .constraints import Constraints
from .control import Control
from .cost import trajectory_cost
from .requests import check_count
from .trajectory import Trajectory


@dataclass(frozen=True, eq=False)
class Rollouts:
    """Closed-loop runs of a plan. One in which the object jams is NaN from there on.

    Attributes:
        states: The true states, (rollouts, horizon + 1, state size).
        commands: (rollouts, horizon, joints).
        in_tube: Whether each stayed in the tube throughout.
        violated: Whether each broke a constraint, or jammed.
        position_error: Each one's final distance from the goal, m.
        angle_error: Each one's final angle from the goal, rad.
        cost: Each one's cost.
    """

    states: Array
    commands: Array
    in_tube: Array
    violated: Array
    position_error: Array
    angle_error: Array
    cost: Array


def simulate(
    plan: Plan,
    rollouts: int = 0,
    *,
    seed: int = 0,
    uncertainty: Uncertainty | None = None,
    feedback: bool = True,
    workers: int | None = None,
) -> Rollouts:
    """Run the plan ``rollouts`` times under uncertainty, or with 0 once undisturbed.

    Args:
        plan: What to run.
        rollouts: How many disturbed runs.
        seed: Of the disturbances, which never repeat those of a solve.
        uncertainty: In place of the one that the plan's scenario declares.
        feedback: Without it, the nominal commands are played open loop.
        workers: Threads to use; all cores by default.

    Raises:
        InputError: A count is not a whole number of at least 0.
    """
    check_count(rollouts, "rollouts", 0)
    check_count(seed, "seed", 0)
    scenario = plan.scenario if uncertainty is None else plan.scenario.with_uncertainty(uncertainty)
    policy = plan.policy if feedback else replace(plan.policy, gains=plan.policy.gains[:, :0])
    if rollouts:
        with Control(workers).running() as control:
            runs = disturbed_rollouts(
                scenario, policy, rollouts, (seed, Stream.SIMULATION), control
            )
    else:
        runs = Trajectory(*(part[np.newaxis] for part in exact_rollout(scenario, policy)))
    return Rollouts(
        *runs,
        *outcomes(Constraints(scenario), plan.tube, runs),
        *scenario.goal_error(runs.states[:, -1]),
        trajectory_cost(scenario, runs),
    )
