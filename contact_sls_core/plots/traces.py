"""Hold the runs that are drawn against a tube, which are simulated rollouts or one recorded run."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array
from ..policy.plan import Plan
from ..policy.run_record import RunRecord


@dataclass(frozen=True, eq=False)
class Traces:
    """Traces are runs of one plan that are all sampled at the same steps.

    Attributes:
        steps: This gives the plan's step at each sample, and has shape (samples,).
        states: The states have shape (runs, samples, state size).
        commands: The commands have shape (runs, samples, joints), or one sample fewer.
        caption: The figure's title describes the runs with this phrase.
        measured: This is true if the states carry the declared measurement noise.
    """

    steps: Array
    states: Array
    commands: Array
    caption: str
    measured: bool = False

    @classmethod
    def of_rollouts(cls, states: Array, commands: Array, caption: str) -> "Traces":
        """Return the traces of whole rollouts, from the arrays that `simulate` returns."""
        return cls(np.arange(states.shape[1]), states, commands, caption)

    @classmethod
    def of_run(cls, record: RunRecord, measured: bool = True) -> "Traces":
        """Return the trace of a recorded run."""
        caption = f"run: {record.outcome}"
        return cls(record.steps, record.states[None], record.commands[None], caption, measured)

    @classmethod
    def none(cls, plan: Plan) -> "Traces":
        """Return traces that hold no run, so that the plan is drawn alone."""
        states, commands = plan.states[None][:0], plan.commands[None][:0]
        return cls.of_rollouts(states, commands, "nominal trajectory")

    def poses(self, plan: Plan) -> tuple[Array, Array]:
        """Return the steps and the states at which to draw the scene.

        They are those of the first run, or those of the nominal trajectory if there is no run.
        """
        if not self.states.size:
            return np.arange(plan.horizon + 1), plan.states
        finite = np.isfinite(self.states[0]).all(axis=1)
        return self.steps[finite], self.states[0, finite]
