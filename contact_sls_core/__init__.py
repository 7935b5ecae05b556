"""Certified contact-rich manipulation: load a scenario, solve it, run the plan.

Names are imported on first use, so that running a saved plan needs NumPy alone.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .compat import paths as _paths
from .compat import plan_scenario as _plan_scenario
from .exceptions import (
    Cancelled,
    ContactSlsError,
    InputError,
    InputWarning,
    PlanFileError,
    ScenarioError,
    SkillError,
    SolveError,
    UnknownNameError,
)
from .policy.certificate import Certificate
from .policy.plan import Plan
from .scene.model_error import ModelError
from .scene.scenario import Scenario
from .scene.uncertainty import Uncertainty

if TYPE_CHECKING:
    from .certify.explanation import explain
    from .certify.prediction import predict
    from .certify.simulation import simulate
    from .certify.verification import verify
    from .planners.leg import Leg
    from .planners.options import SolverOptions
    from .planners.reference.receding import run_receding
    from .planners.skill import Skill, Start
    from .planners.solve import METHODS, solve
    from .policy.plan_file import load_plan
    from .problem.trajectory import Trajectory
    from .runtime.context import Progress
    from .scene.loading import bundled_scenarios, load_scenario
    from .terms.constraint import Bounds, Constraint
    from .terms.cost import Cost
    from .terms.term import Jacobian

__version__ = "0.1.0"

_paths.install()
_plan_scenario.install()

_HOMES = {
    "METHODS": ".planners.solve",
    "Bounds": ".terms.constraint",
    "Constraint": ".terms.constraint",
    "Cost": ".terms.cost",
    "Jacobian": ".terms.term",
    "Leg": ".planners.leg",
    "Skill": ".planners.skill",
    "Start": ".planners.skill",
    "Progress": ".runtime.context",
    "SolverOptions": ".planners.options",
    "Trajectory": ".problem.trajectory",
    "bundled_scenarios": ".scene.loading",
    "explain": ".certify.explanation",
    "predict": ".certify.prediction",
    "load_plan": ".policy.plan_file",
    "load_scenario": ".scene.loading",
    "run_receding": ".planners.reference.receding",
    "simulate": ".certify.simulation",
    "solve": ".planners.solve",
    "verify": ".certify.verification",
}

__all__ = [
    "METHODS",
    "Bounds",
    "Cancelled",
    "Certificate",
    "Constraint",
    "ContactSlsError",
    "Cost",
    "InputError",
    "InputWarning",
    "Jacobian",
    "Leg",
    "ModelError",
    "Plan",
    "PlanFileError",
    "Progress",
    "Scenario",
    "ScenarioError",
    "Skill",
    "SkillError",
    "SolveError",
    "SolverOptions",
    "Start",
    "Trajectory",
    "Uncertainty",
    "UnknownNameError",
    "bundled_scenarios",
    "explain",
    "load_plan",
    "load_scenario",
    "predict",
    "run_receding",
    "simulate",
    "solve",
    "verify",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)
