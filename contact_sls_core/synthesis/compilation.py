"""Compiling the kernels ahead of a solve, so that it can be announced and is not timed."""

from functools import cache

import numpy as np

from ..contact import clearance, sensitivity, step
from ..kernels import cache_folder
from ..scene.description import OBJECT, WORLD, FreeObject, Joint, Scene, Shape
from ..scene.scenario import Scenario, Weights
from .constraints import Constraints
from .qp import interior, riccati, solvers
from .sls import responses
from .sls.output_feedback import ErrorModel, tube_weights
from .subproblem import Subproblem
from .trajectory import play

_MODULES = (step, sensitivity, clearance, riccati, interior, responses)


def is_compiled() -> bool:
    """Whether the kernels are in the disk cache, so that `warm_up` is quick."""
    return all(any(cache_folder(module.__name__).rglob("*.nbc")) for module in _MODULES)


@cache
def warm_up() -> None:
    """Compile or load the kernels of the default method by running them on a tiny scene."""
    slide = Joint("slide", "robot", "prismatic", WORLD, np.eye(4), np.eye(3)[0], 1.0)
    balls = tuple(Shape("ball", "sphere", body, size=(0.1,)) for body in (0, OBJECT))
    scene = Scene((slide,), balls, FreeObject("line", 1.0, np.eye(3)), ((0, 1),))
    scenario = Scenario("warm-up", scene, np.array([0.0, 0.3]), np.ones(1), 3, Weights(np.ones(1)))
    scenario.system.step(scenario.x0, scenario.u0)
    path = play(scenario, np.zeros((3, 1)), scenario.kappa)
    model = scenario.system.linearize_path(*path, scenario.kappa, order=1)
    sub = Subproblem.about(scenario, Constraints(scenario), path, model)
    solvers.solve_qp(sub.qp(sub.reachable(0.0, 0.1), 0.0, 1.0, 0.1))
    ErrorModel.along(scenario, model, 5.0).feedback(tube_weights(scenario), sub.slopes, sub.values)
