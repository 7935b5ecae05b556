"""Define a study: its tasks, and the variants of the solver that each task is given to."""

from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np

from .. import __version__
from ..exceptions import InputError
from ..physics.trials import check_plant
from ..scene.scenario import Scenario

ABLATED = ("kappa", "geometry_kappa")
"""A study can vary these fields of a scenario."""


def draw_task(scenario: Scenario, index: int, seed: int = 0) -> Scenario:
    """Return task number ``index`` of the sequence that ``seed`` selects.

    A task does not depend on how many others are drawn. Its start and goal are drawn uniformly from
    the scenario's ``task_ranges``. Without ranges, every task is the scenario itself, and the tasks
    of a study differ only in their `task_seeds`.

    Raises:
        InputError: The index or the seed is not a whole number of at least 0.
    """
    rng = np.random.default_rng(_stream(index, seed, 0))
    ranges, poses = scenario.task_ranges, scenario.space.of_object
    if ranges is None:
        return scenario
    start = scenario.space.pose_of(scenario.x0)
    return scenario.with_task(
        object_start=poses.retract(start, rng.uniform(ranges.start[0], ranges.start[1])),
        object_goal=poses.retract(scenario.goal, rng.uniform(ranges.goal[0], ranges.goal[1])),
    )


def task_seeds(index: int, seed: int = 0) -> tuple[int, int]:
    """Return the seeds of a task's solves and of its disturbances, which all methods share."""
    solver, disturbances = _stream(index, seed, 1).generate_state(2).tolist()
    return solver, disturbances


def _stream(index: int, seed: int, purpose: int) -> np.random.SeedSequence:
    for name, value in (("index", index), ("seed", seed)):
        if not isinstance(value, Integral) or value < 0:
            raise InputError(f"a task's {name} must be a whole number from 0, got {value!r}")
    return np.random.SeedSequence(seed, spawn_key=(index, purpose))


@dataclass(frozen=True)
class Variant:
    """A variant is one method with one setting, and fills one column of a study's results.

    Attributes:
        method: This names one of `METHODS`.
        receding: If this is true, the task is solved again at each step.
        changed: This names the field in `ABLATED` that the variant changes, or is empty.
        value: The changed field takes this value instead of the scenario's.
    """

    method: str
    receding: bool = False
    changed: str = ""
    value: float = 0.0

    @property
    def name(self) -> str:
        """The name is unique within a study, and can be used as the name of a folder."""
        change = f"@{self.changed}={self.value!r}" if self.changed else ""
        return self.method + "-receding" * self.receding + change

    def applied(self, task: Scenario) -> Scenario:
        """Return the task with this variant's change applied."""
        change: dict[str, Any] = {self.changed: self.value} if self.changed else {}
        return replace(task, **change)


@dataclass(frozen=True)
class Protocol:
    """A protocol holds the settings that, with the scenario, decide the result of every trial.

    Attributes:
        seed: The tasks, the solves and the disturbances all derive from this seed.
        rollouts: Each plan gets this many disturbed rollouts. With 0, nothing is disturbed.
        lookahead: Each receding solve plans this many steps ahead.
        time_budget: Each solve stops after about this many seconds, unless this is None. With a
            budget, the results depend on the machine's speed.
        qp_solver: This name of a QP solver is passed to `solve`.
        release: The trials must run on this version of contact_sls.
        plant: Plans are run on their own ``"model"``, or on ``"mujoco"``.
    """

    seed: int = 0
    rollouts: int = 100
    lookahead: int = 20
    time_budget: float | None = None
    qp_solver: str = "riccati"
    release: str = __version__
    plant: str = "model"


@dataclass(frozen=True, eq=False)
class Study:
    """A study says which tasks are given to which variants, and how each trial is run.

    Attributes:
        scenario: The tasks are drawn from this scenario.
        tasks: This many tasks are drawn.
        methods: These methods are compared.
        protocol: Every trial is run with these settings.
        receding: If this is true, each method is also run with a receding horizon.
        kappas: Each method is also run at these values of the contact smoothing.
        geometry_kappas: Each method is also run at these values of the geometry smoothing.
    """

    scenario: Scenario
    tasks: int
    methods: tuple[str, ...]
    protocol: Protocol = Protocol()
    receding: bool = False
    kappas: tuple[float, ...] = ()
    geometry_kappas: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        if self.tasks < 1 or not self.methods:
            raise InputError("a study needs at least one task and one method")
        check_plant(self.protocol.plant)
        if self.receding and self.protocol.plant != "model":
            raise InputError("a receding horizon runs only on the model, not on MuJoCo")

    @property
    def compared(self) -> list[Variant]:
        """These variants are the columns of the table that compares the methods."""
        modes = (False, True) if self.receding else (False,)
        return [Variant(method, mode) for mode in modes for method in self.methods]

    @property
    def ablations(self) -> dict[str, dict[str, dict[float, Variant]]]:
        """This maps each ablated field, method and value to its variant. The values ascend."""
        return {
            field: {
                method: {v: self._ablated(method, field, v) for v in sorted(map(float, values))}
                for method in self.methods
            }
            for field, values in zip(ABLATED, (self.kappas, self.geometry_kappas), strict=True)
            if values
        }

    @property
    def variants(self) -> list[Variant]:
        """This lists every variant of the comparison and of the ablations, without repeats."""
        sweeps = (sweep for methods in self.ablations.values() for sweep in methods.values())
        return list(dict.fromkeys([*self.compared, *(v for s in sweeps for v in s.values())]))

    def _ablated(self, method: str, field: str, value: float) -> Variant:
        unchanged = value == getattr(self.scenario, field)
        return Variant(method) if unchanged else Variant(method, changed=field, value=value)
