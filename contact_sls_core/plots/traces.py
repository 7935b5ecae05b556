"""Hold the runs that are drawn against a tube, which are simulated rollouts or one recorded run."""

from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Array
from ..policy.plan import Plan
from ..policy.run_record import RunRecord
from ..policy.tube_exit import excess


@dataclass(frozen=True, eq=False)
class Traces:
    """Traces are runs of one plan that are all sampled at the same steps.

    Attributes:
        steps: This gives the plan's step at each sample, and has shape (samples,).
        states: The states have shape (runs, samples, state size).
        commands: The commands have shape (runs, samples, joints), or one sample fewer.
        caption: The figure's title describes the runs with this phrase.
        measured: This is true if the states carry the declared measurement noise.
        interrupted: This is true if the last sample was taken between two steps.
    """

    steps: Array
    states: Array
    commands: Array
    caption: str
    measured: bool = False
    interrupted: bool = False

    @classmethod
    def of_rollouts(cls, states: Array, commands: Array, caption: str) -> "Traces":
        """Return the traces of whole rollouts, from the arrays that `simulate` returns."""
        return cls(np.arange(states.shape[1]), states, commands, caption)

    @classmethod
    def of_run(cls, record: RunRecord, measured: bool = True) -> "Traces":
        """Return the trace of a recorded run."""
        record = replace(record, measured=measured and record.measured)
        caption = f"run: {record.outcome}"
        if record.tube_exit is not None:
            caption += f"; it left the tube {record.tube_exit}"
        samples = record.steps, record.states[None], record.commands[None]
        return cls(*samples, caption, record.measured, record.stopped)

    @classmethod
    def none(cls, plan: Plan) -> "Traces":
        """Return traces that hold no run, so that the plan is drawn alone."""
        states, commands = plan.states[None][:0], plan.commands[None][:0]
        return cls.of_rollouts(states, commands, "nominal trajectory")

    def outside(self, plan: Plan) -> Array:
        """Return which coordinates and commands are outside the tube, laid out as by `excess`."""
        samples = self.steps, self.states, self.commands
        return excess(plan, *samples, self.measured, self.interrupted) > 0.0

    def poses(self, plan: Plan) -> tuple[Array, Array]:
        """Return the steps and the states at which to draw the scene.

        They are those of the first run, or those of the nominal trajectory if there is no run.
        """
        if not self.states.size:
            return np.arange(plan.horizon + 1), plan.states
        finite = np.isfinite(self.states[0]).all(axis=1)
        return self.steps[finite], self.states[0, finite]
