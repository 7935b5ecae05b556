"""What a study consists of: its tasks, and the variants of the solver that each is given to."""

from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np

from .. import __version__
from ..exceptions import InputError
from ..scene.scenario import Scenario

ABLATED = ("kappa", "geometry_kappa")
"""The fields of a scenario that a study can vary."""


def draw_task(scenario: Scenario, index: int, seed: int = 0) -> Scenario:
    """Task ``index`` of the sequence ``seed``: it does not depend on how many tasks are drawn.

    Start and goal are uniform in the scenario's ``task_ranges``. Without ranges every task is the
    scenario itself, and the tasks of a study differ only in their `task_seeds`.

    Raises:
        InputError: The index or the seed is not a whole number from 0.
    """
    rng = np.random.default_rng(_stream(index, seed, 0))
    ranges, poses = scenario.task_ranges, scenario.space.of_object
    if ranges is None:
        return scenario
    start = scenario.x0[scenario.space.n_joints :]
    return scenario.with_task(
        object_start=poses.retract(start, rng.uniform(ranges.start[0], ranges.start[1])),
        object_goal=poses.retract(scenario.goal, rng.uniform(ranges.goal[0], ranges.goal[1])),
    )


def task_seeds(index: int, seed: int = 0) -> tuple[int, int]:
    """The seed of a task's solves and that of its disturbances, the same for every method."""
    solver, disturbances = _stream(index, seed, 1).generate_state(2).tolist()
    return solver, disturbances


def _stream(index: int, seed: int, purpose: int) -> np.random.SeedSequence:
    for name, value in (("index", index), ("seed", seed)):
        if not isinstance(value, Integral) or value < 0:
            raise InputError(f"a task's {name} must be a whole number from 0, got {value!r}")
    return np.random.SeedSequence(seed, spawn_key=(index, purpose))


@dataclass(frozen=True)
class Variant:
    """One column of a study's results.

    Attributes:
        method: One of `METHODS`.
        receding: Whether it is solved again at each step.
        changed: The one of `ABLATED` that differs from the scenario's, or empty.
        value: What it is instead.
    """

    method: str
    receding: bool = False
    changed: str = ""
    value: float = 0.0

    @property
    def name(self) -> str:
        """Unique in a study, and fit to name a folder."""
        change = f"@{self.changed}={self.value!r}" if self.changed else ""
        return self.method + "-receding" * self.receding + change

    def applied(self, task: Scenario) -> Scenario:
        """The task with this variant's change."""
        change: dict[str, Any] = {self.changed: self.value} if self.changed else {}
        return replace(task, **change)


@dataclass(frozen=True)
class Protocol:
    """All that decides the result of a given variant on a given task, besides the scenario.

    Attributes:
        seed: Of the tasks, the solves and the disturbances.
        rollouts: Disturbed rollouts of each plan. With 0 nothing is disturbed.
        lookahead: The horizon of each receding solve.
        time_budget: Of each solve, s. With one, results depend on the machine's speed.
        qp_solver: As for `solve`.
        release: The version of contact_sls.
    """

    seed: int = 0
    rollouts: int = 100
    lookahead: int = 20
    time_budget: float | None = None
    qp_solver: str = "riccati"
    release: str = __version__


@dataclass(frozen=True, eq=False)
class Study:
    """Tasks, variants and the protocol of their trials.

    Attributes:
        scenario: Where the tasks come from.
        tasks: How many.
        methods: The methods to compare.
        protocol: How each trial is run.
        receding: Whether each method is also run with a receding horizon.
        kappas: Values of the contact smoothing at which each method is also run.
        geometry_kappas: Likewise, of the geometry smoothing.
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

    @property
    def compared(self) -> list[Variant]:
        """The columns of the comparison table."""
        modes = (False, True) if self.receding else (False,)
        return [Variant(method, mode) for mode in modes for method in self.methods]

    @property
    def ablations(self) -> dict[str, dict[str, dict[float, Variant]]]:
        """The variant of each ablated field, method and value, in rising order of value."""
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
        """Every variant once."""
        sweeps = (sweep for methods in self.ablations.values() for sweep in methods.values())
        return list(dict.fromkeys([*self.compared, *(v for s in sweeps for v in s.values())]))

    def _ablated(self, method: str, field: str, value: float) -> Variant:
        unchanged = value == getattr(self.scenario, field)
        return Variant(method) if unchanged else Variant(method, changed=field, value=value)
