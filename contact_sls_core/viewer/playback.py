"""A run as a function of time."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..policy.plan import Plan
from ..policy.run_record import RunRecord


class Moment(NamedTuple):
    """The state ``x`` at one time, the plan's step with its fraction, and the setpoints."""

    x: Array
    step: float
    command: Array


@dataclass(frozen=True, eq=False)
class Playback:
    """The samples of one run of a plan. There is at least one.

    Attributes:
        plan: The plan that was run.
        times: The time of each sample in s, from 0.
        steps: The plan's step at each sample.
        states: The state at each sample.
        commands: The setpoints that had been reached at each sample.
    """

    plan: Plan
    times: Array
    steps: Array
    states: Array
    commands: Array

    @classmethod
    def of_rollout(cls, plan: Plan, states: Array, commands: Array) -> "Playback":
        """Return a rollout at the plan's own pace, as far as it is finite."""
        times = np.append(0.0, np.cumsum(plan.pace.durations + plan.pace.dwell))
        commands = np.vstack([plan.scenario.u0, commands])
        kept = np.isfinite(states).all(axis=1) & np.isfinite(commands).all(axis=1)
        return cls(plan, times[kept], np.flatnonzero(kept), states[kept], commands[kept])

    @classmethod
    def of_record(cls, record: RunRecord) -> "Playback":
        """Return a recorded run that has samples."""
        commands = np.vstack([record.plan.scenario.u0, record.commands])[: len(record.times)]
        times = np.maximum.accumulate(record.times - record.times[0])
        return cls(record.plan, times, record.steps, record.states, commands)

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
        )
