"""The attributes by which a plan's scenario tells what the solver found.

They repeat `Plan.task` and `Certificate.clearances_on_runs` for users' programs. `Scenario` does
not declare them, so the type checker keeps the library itself from reading them.
"""

from dataclasses import dataclass, fields
from functools import wraps
from typing import Any

from ..scene.scenario import Scenario


@dataclass(frozen=True, eq=False)
class PlanScenario(Scenario):
    """The scenario of a plan whose horizon the solver chose, or that waives clearances.

    Attributes:
        posed_horizon: The horizon of `Plan.task`, if the solver chose the plan's.
        clearances_on_runs: A copy of `Certificate.clearances_on_runs`.
    """

    posed_horizon: int | None = None
    clearances_on_runs: tuple[int, ...] = ()


def install() -> None:
    """Give every scenario these attributes, with the values of one that no solver has seen.

    Passing one of them by name to `Scenario`, as `dataclasses.replace` may, makes a `PlanScenario`.
    """
    found = {"posed_horizon": None, "clearances_on_runs": ()}

    @wraps(Scenario.__init__)
    def new(cls: type, *_: Any, **named: Any) -> Any:
        return object.__new__(PlanScenario if named.keys() & found else cls)

    for name, value in {**found, "as_posed": as_posed, "__new__": staticmethod(new)}.items():
        setattr(Scenario, name, value)


def as_posed(scenario: Scenario) -> Scenario:
    """Return a plan's scenario as the user posed it. Any other scenario is returned as it is."""
    if not isinstance(scenario, PlanScenario):
        return scenario
    values = _values(scenario)
    values["horizon"] = scenario.posed_horizon or scenario.horizon
    return Scenario(**values)


def for_plan(
    scenario: Scenario, task_horizon: int | None, waived: tuple[int, ...]
) -> tuple[Scenario, int | None]:
    """Return `Plan.scenario` and `Plan.task_horizon`. Another plan's scenario brings its own."""
    if isinstance(scenario, PlanScenario):
        task_horizon = scenario.posed_horizon
        if scenario.clearances_on_runs == waived:
            return scenario, task_horizon
    elif task_horizon is None and not waived:
        return scenario, None
    found = PlanScenario(**_values(scenario), posed_horizon=task_horizon, clearances_on_runs=waived)
    return found, task_horizon


def _values(scenario: Scenario) -> dict[str, Any]:
    return {field.name: getattr(scenario, field.name) for field in fields(Scenario)}
