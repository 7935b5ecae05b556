"""A record of what was measured and commanded in one run of a plan."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Array
from ..exceptions import PlanFileError
from . import archive, atomic
from .atomic import PathLike
from .consistency import check_array, check_states
from .plan import Plan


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

    Raises:
        PlanFileError: The samples do not fit each other or the plan, or are not finite.
    """

    plan: Plan
    times: Array
    steps: Array
    states: Array
    commands: Array
    outcome: str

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

    @property
    def margins(self) -> Array:
        """The distances to the tube's bounds, negative outside it, (samples, tangent size)."""
        steps: Any = self.steps  # indexes the tube like a slice, one step per state
        return self.plan.tube.margins(steps, self.states)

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
