"""A run as a function of time."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..policy.plan import Plan
from ..policy.run_record import RunRecord
from ..policy.tube_exit import TubeExit

RESOLUTION = 0.01
"""The page shows times to this many s."""


class Moment(NamedTuple):
    """The state ``x`` at one time, the plan's step with its fraction, and the setpoints.

    ``outside`` says whether the newest sample up to that time is outside the tube.
    """

    x: Array
    step: float
    command: Array
    outside: bool = False


@dataclass(frozen=True, eq=False)
class Playback:
    """The samples of one run of a plan. There is at least one.

    Attributes:
        plan: The plan that was run.
        times: The time of each sample in s, from 0.
        steps: The plan's step at each sample.
        states: The state at each sample.
        commands: The setpoints that had been reached at each sample.
        outside: Whether each sample is outside the tube.
        tube_exit: Where the run first left the tube, if it did.
    """

    plan: Plan
    times: Array
    steps: Array
    states: Array
    commands: Array
    outside: Array
    tube_exit: TubeExit | None

    @classmethod
    def of_rollout(cls, plan: Plan, states: Array, commands: Array) -> "Playback":
        """Return a rollout at the plan's own pace, as far as it is finite."""
        steps = np.flatnonzero(np.isfinite(states).all(axis=1))
        samples = plan.step_times[steps], steps, states[steps], commands[steps[:-1]]
        outcome = "succeeded" if len(steps) == len(states) else "jammed"
        return cls.of_record(RunRecord(plan, *samples, outcome, measured=False))

    @classmethod
    def of_record(cls, record: RunRecord) -> "Playback":
        """Return a recorded run that has samples."""
        commands = np.vstack([record.plan.scenario.u0, record.commands])[: len(record.times)]
        times = np.maximum.accumulate(record.times - record.times[0])
        samples = times, record.steps, record.states, commands
        return cls(record.plan, *samples, record.outside, record.tube_exit)

    def at(self, time: float) -> Moment:
        """Return the run at ``time``, between its two nearest samples."""
        place = float(np.interp(time, self.times, np.arange(len(self.times))))
        before, part = int(place), place % 1.0
        after, space = min(before + 1, len(self.times) - 1), self.plan.scenario.space
        motion = space.difference(self.states[after], self.states[before])
        return Moment(
            space.retract(self.states[before], part * motion),
            float((1.0 - part) * self.steps[before] + part * self.steps[after]),
            (1.0 - part) * self.commands[before] + part * self.commands[after],
            bool(self.outside[np.searchsorted(self.times, time + 0.5 * RESOLUTION, "right") - 1]),
        )
