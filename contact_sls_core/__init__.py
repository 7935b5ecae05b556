"""Certified contact-rich manipulation: load a scenario, solve it, run the plan.

Names are imported on first use, so that running a saved plan needs NumPy alone.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from . import moved
from .exceptions import (
    Cancelled,
    ContactSlsError,
    InputError,
    PlanFileError,
    ScenarioError,
    SolveError,
    UnknownNameError,
)
from .policy.certificate import Certificate
from .policy.plan import Plan
from .scene.scenario import Scenario
from .scene.uncertainty import Uncertainty

if TYPE_CHECKING:
    from .policy.plan_file import load_plan
    from .scene.loading import bundled_scenarios, load_scenario
    from .synthesis.receding import run_receding
    from .synthesis.simulation import simulate
    from .synthesis.solve import METHODS, solve
    from .synthesis.verification import verify

__version__ = "0.1.0"

moved.install()

_HOMES = {
    "METHODS": ".synthesis.solve",
    "bundled_scenarios": ".scene.loading",
    "load_plan": ".policy.plan_file",
    "load_scenario": ".scene.loading",
    "run_receding": ".synthesis.receding",
    "simulate": ".synthesis.simulation",
    "solve": ".synthesis.solve",
    "verify": ".synthesis.verification",
}

__all__ = [
    "METHODS",
    "Cancelled",
    "Certificate",
    "ContactSlsError",
    "InputError",
    "Plan",
    "PlanFileError",
    "Scenario",
    "ScenarioError",
    "SolveError",
    "Uncertainty",
    "UnknownNameError",
    "bundled_scenarios",
    "load_plan",
    "load_scenario",
    "run_receding",
    "simulate",
    "solve",
    "verify",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)
