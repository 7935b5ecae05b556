"""Compiling the kernels ahead of a solve, so that it can be announced and is not timed."""

import subprocess
import sys
from contextlib import nullcontext
from functools import cache
from types import ModuleType

import numpy as np

from ..contact import clearance, sensitivity, step
from ..contact.system import System
from ..feedback.sls import responses
from ..feedback.sls.alternation import respond
from ..optimize.qp import interior, riccati, solvers
from ..optimize.subproblem import Subproblem
from ..runtime.context import available_cores
from ..runtime.disk_cache import remove_stale_folders
from ..runtime.interpreter import module_command
from ..runtime.kernels import cache_folder
from ..scene.description import OBJECT, WORLD, FreeObject, Joint, Scene, Shape

_KERNELS = {
    step: ("advance", "roll_out"),
    sensitivity: ("differentiate",),
    clearance: ("measure",),
    riccati: ("factor_stages",),
    interior: ("minimize",),
    responses: ("recurse", "respond"),
}


def is_compiled() -> bool:
    """Return whether every kernel is in the disk cache, so that `warm_up` is quick."""
    return all(_is_cached(module, name) for module, names in _KERNELS.items() for name in names)


def _is_cached(module: ModuleType, name: str) -> bool:
    return any(cache_folder(module.__name__).rglob(f"*.{name}-*.nbc"))


@cache
def warm_up() -> None:
    """Compile or load every kernel by running it on a tiny problem.

    With a second core, another process puts the other kernels in the cache meanwhile. If
    it fails, this one compiles them.
    """
    if not (compiled := is_compiled()):
        remove_stale_folders()
    shared = not compiled and available_cores() > 1 and bool(sys.executable)
    system, x, u = _tiny_system(), np.array([0.0, 0.3]), np.zeros(1)
    with _helper() if shared else nullcontext() as helper:
        system.step(x, u)
        if helper and helper.stdin:
            helper.stdin.close()
        system.linearize(x, u, 1e-3)
    _roll_out()
    _optimize()


def _helper() -> "subprocess.Popen[bytes]":
    """Start `_help` in another process. Closing its input tells it that the step is cached."""
    quiet, command = subprocess.DEVNULL, module_command(__name__)
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet)


def _tiny_system() -> System:
    slide = Joint("slide", "robot", "prismatic", WORLD, np.eye(4), np.eye(3)[0], 1.0)
    balls = tuple(Shape("ball", "sphere", body, size=(0.1,)) for body in (0, OBJECT))
    return System(Scene((slide,), balls, FreeObject("line", 1.0, np.eye(3)), ((0, 1),)))


def _roll_out() -> None:
    x, u = np.array([[0.0, 0.3]]), np.zeros((1, 1))
    tracking = step.Tracking(x, u, np.zeros((1, 0, 1, 2)), u[0], u[0], np.zeros((0, 0, 0)))
    _tiny_system().roll_out(x, tracking)


def _optimize() -> None:
    _tiny_system().distances([0.0, 0.3], [(0, 1)])
    ones, rows = np.ones((3, 2)), np.ones((3, 1), bool)
    sub = Subproblem(
        np.ones((2, 1, 2)),
        np.tile(np.eye(2), (3, 1, 1)),
        ones,
        np.ones(1),
        -1.0 * rows,
        ones[:, None],
    )
    qp = sub.qp(rows, 0.0, 1.0, None)
    solvers.solve_qp(qp)
    problem = responses.TubeProblem(qp.dynamics, ones, qp.rows, np.arange(4), np.ones(3), ones)
    responses.recurse(problem, 0, 2, 1, responses.allocate(2, 1, 1))
    respond(problem, np.ones((2, 1, 1)), np.ones(1))


def _help() -> None:
    """Compile beside another process, which begins with the step that the rollouts need."""
    _optimize()
    sys.stdin.read()
    _roll_out()


if __name__ == "__main__":
    _help()
