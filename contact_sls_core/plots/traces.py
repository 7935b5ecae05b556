"""What is drawn against a tube: simulated rollouts or one recorded run."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..policy.plan import Plan
from ..policy.run_record import RunRecord


@dataclass(frozen=True, eq=False)
class Traces:
    """Runs of one plan, sampled at the same steps.

    Attributes:
        steps: The plan's step at each sample, (samples,).
        states: (runs, samples, state size).
        commands: (runs, samples or one fewer, joints).
        caption: What they are, for the title.
        measured: Whether the states carry the declared measurement noise.
    """

    steps: Array
    states: Array
    commands: Array
    caption: str
    measured: bool = False

    @classmethod
    def of_rollouts(cls, states: Array, commands: Array, caption: str) -> "Traces":
        """Whole rollouts, as `simulate` returns them."""
        return cls(np.arange(states.shape[1]), states, commands, caption)

    @classmethod
    def of_run(cls, record: RunRecord, measured: bool = True) -> "Traces":
        """A recorded run."""
        caption = f"run: {record.outcome}"
        return cls(record.steps, record.states[None], record.commands[None], caption, measured)

    @classmethod
    def none(cls, plan: Plan) -> "Traces":
        """No run, so that the plan is drawn alone."""
        states, commands = plan.states[None][:0], plan.commands[None][:0]
        return cls.of_rollouts(states, commands, "nominal trajectory")

    def poses(self, plan: Plan) -> tuple[Array, Array]:
        """The steps and states at which to draw the scene: the first run's, or else the plan's."""
        if not self.states.size:
            return np.arange(plan.horizon + 1), plan.states
        finite = np.isfinite(self.states[0]).all(axis=1)
        return self.steps[finite], self.states[0, finite]
