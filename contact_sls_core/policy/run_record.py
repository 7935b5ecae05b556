"""A record of what was measured and commanded in one run of a plan."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..base import atomic
from ..base.arrays import Array
from ..base.atomic import PathLike
from ..exceptions import PlanFileError
from ..scene.space import StateSpace
from . import archive
from .consistency import check_array, check_states
from .goal_verdict import goal_verdict
from .plan import Plan
from .tube_exit import TubeExit, excess, first_exit

SIMULATED_FAULTS = ("jammed", "broke a constraint", "left the tube", "missed the goal")
"""The outcomes of a simulated rollout that fails, the gravest first. Nothing stops such a run."""

_STOPPED_OUTSIDE = "tube exit"  # the executor's outcome begins with this


@dataclass(frozen=True, eq=False)
class Trace:
    """What the sensors reported during a run, at their own stamps. All times are in s.

    Attributes:
        times: The stamp of each joint sample, (samples,).
        joints: The measured joints, (samples, joints).
        setpoints: The setpoints in force at those stamps. They are NaN if they are unknown.
        efforts: The torques of the joints' springs. They are NaN if they are unknown.
        pose_times: The stamp of each pose, (poses,).
        poses: The object's measured poses, (poses, its state size).
        pose_ages: How long after its stamp each pose arrived. It is NaN if that is unknown.
    """

    times: Array
    joints: Array
    setpoints: Array
    efforts: Array
    pose_times: Array
    poses: Array
    pose_ages: Array

    @classmethod
    def of(
        cls,
        times: Array,
        joints: Array,
        setpoints: Array,
        pose_times: Array,
        poses: Array,
        pose_ages: Array | None = None,
    ) -> "Trace":
        """Return the trace of samples in any order, with no efforts and no repeated stamps."""
        (times, kept), (pose_times, seen) = (
            np.unique(stamps, return_index=True) for stamps in (times, pose_times)
        )
        unknown = np.full(joints[kept].shape, np.nan)
        ages = np.full(len(seen), np.nan) if pose_ages is None else pose_ages[seen]
        return cls(times, joints[kept], setpoints[kept], unknown, pose_times, poses[seen], ages)

    def check(self, space: StateSpace) -> None:
        """Raise `PlanFileError` unless the arrays fit each other and ``space``."""
        check_array(self.times, (None,), "the trace's times")
        check_array(self.pose_times, (None,), "the trace's pose times")
        shape, count = (len(self.times), space.n_joints), len(self.pose_times)
        check_array(self.joints, shape, "the trace's joints")
        check_states(self.poses, count, space.of_object, "the trace's poses")
        for name, size in (("setpoints", shape), ("efforts", shape), ("pose_ages", (count,))):
            values = getattr(self, name)
            check_array(np.where(np.isnan(values), 0.0, values), size, f"the trace's {name}")


@dataclass(frozen=True, eq=False)
class RunRecord:
    """The samples of one run, with the plan that was run. Lists are accepted for the arrays.

    Attributes:
        plan: The plan that was run.
        times: The time of each sample in s, (samples,).
        steps: The plan's step at each sample, from 0 to its horizon, (samples,).
        states: The state at each sample, (samples, state size).
        commands: The setpoints given at each sample, (samples, joints). The last sample need
            not have one.
        outcome: Either ``"succeeded"`` or the reason why the run stopped.
        trace: The sensors' samples between the steps too, if the executor made the record.
        measured: Whether the states are measurements, or else a simulation's true states. It is
            false for any of the `SIMULATED_FAULTS`.

    Raises:
        PlanFileError: The samples do not fit each other or the plan, or are not finite.
    """

    plan: Plan
    times: Array
    steps: Array
    states: Array
    commands: Array
    outcome: str
    trace: Trace | None = None
    measured: bool = True

    def __post_init__(self) -> None:
        space = self.plan.scenario.space
        rows = {"times": (), "steps": (), "states": (space.state_size,)}
        for name, row in {**rows, "commands": (space.n_joints,)}.items():
            array = np.array(getattr(self, name), dtype=float)
            object.__setattr__(self, name, array if array.size else np.zeros((0, *row)))
        check_array(self.times, (None,), "the run's times")
        count = len(self.times)
        check_array(self.steps, (count,), "the run's steps")
        check_states(self.states, count, space, "the run's states")
        commanded = count - 1 if len(self.commands) == count - 1 else count
        check_array(self.commands, (commanded, space.n_joints), "the run's commands")
        if not np.isin(self.steps, np.arange(self.plan.horizon + 1)).all():
            raise PlanFileError(f"the run's steps must be whole, from 0 to {self.plan.horizon}")
        object.__setattr__(self, "steps", self.steps.astype(np.int64))
        if self.outcome in SIMULATED_FAULTS:
            object.__setattr__(self, "measured", False)
        if self.trace is not None:
            self.trace.check(space)

    @property
    def goal_met(self) -> bool | None:
        """Whether the run met its goal, or None if it stopped or that cannot be told."""
        if self.outcome != "succeeded" or not len(self.states):
            return None
        return goal_verdict(self.plan.scenario, self.states, self.measured).met

    @property
    def margins(self) -> Array:
        """The distances to the tube's bounds, negative outside it, (samples, tangent size)."""
        steps: Any = self.steps  # indexes the tube like a slice, one step per state
        return self.plan.tube.margins(steps, self.states)

    @property
    def stopped(self) -> bool:
        """Whether the run was interrupted, so that its last sample may lie between two steps."""
        return self.outcome not in ("succeeded", *SIMULATED_FAULTS)

    @cached_property
    def excess(self) -> Array:
        """How far each sample's state and command lie outside the tube, by `tube_exit.excess`."""
        samples = self.steps, self.states, self.commands
        return excess(self.plan, *samples, self.measured, self.stopped)

    @cached_property
    def tube_exit(self) -> TubeExit | None:
        """Where the run first left its tube, or None if it stayed inside.

        The monitor sees more than the samples hold, such as the poses between the steps and a
        planar object's tilt. If it stopped the run, the exit is at the last sample at the latest.
        """
        found = first_exit(self.plan, self.times, self.steps, self.excess)
        code, _, cause = self.outcome.partition(": ")
        if found or not len(self.times) or code not in (_STOPPED_OUTSIDE, "jammed"):
            return found
        time, step = float(self.times[-1] - self.times[0]), int(self.steps[-1])
        return TubeExit(len(self.times) - 1, time, step, "", np.nan, "", cause or code)

    @property
    def outside(self) -> Array:
        """Whether each sample is outside the tube, (samples,)."""
        outside = np.array(self.excess.any(axis=1))
        if self.tube_exit is not None:
            outside[self.tube_exit.sample] = True
        return outside

    def save(self, path: PathLike) -> None:
        """Write the record atomically, with its plan; `load_run` reads it.

        Raises:
            InputError: The file cannot be written.
        """
        self.plan.check_consistency()
        atomic.write_bytes(path, archive.pack(self, "run record"))


def load_run(path: PathLike) -> RunRecord:
    """Read a record that `RunRecord.save` wrote.

    Raises:
        PlanFileError: The file cannot be read, for any of the reasons that `load_plan` lists.
    """
    return _load(path, {"run record": RunRecord})


def load_plan_or_run(path: PathLike) -> Plan | RunRecord:
    """Read a plan or a run record, whichever the file holds.

    Raises:
        PlanFileError: The file cannot be read, for any of the reasons that `load_plan` lists.
    """
    return _load(path, {"plan": Plan, "run record": RunRecord})


def _load(path: PathLike, kinds: dict[str, Any]) -> Any:
    def parse(content: bytes) -> Any:
        stored = archive.unpack(content, kinds)
        (stored if isinstance(stored, Plan) else stored.plan).check_consistency()
        return stored

    return archive.load(path, parse)
