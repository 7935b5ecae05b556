"""The library's one verb."""

import math
import threading
from collections.abc import Callable
from numbers import Integral, Real

import numpy as np

from ..exceptions import Cancelled, InputError, UnknownNameError
from ..policy.plan import Plan, Summary
from ..scene.limits import check_scenario
from ..scene.scenario import Scenario
from .baselines import solve_exact_rollout, solve_to_ctr
from .certification.sampling import exact_rollout
from .compilation import is_compiled, warm_up
from .control import Control, Progress
from .cost import trajectory_cost
from .paper import solve_paper
from .qp.solvers import QP_SOLVERS
from .robust import solve_robust
from .scales import object_size
from .trajectory import Trajectory

_SOLVERS = {
    "sls": solve_robust,
    "sls-paper": solve_paper,
    "to-ctr": solve_to_ctr,
    "exact-rollout": solve_exact_rollout,
}

METHODS = tuple(_SOLVERS)
"""The names that `solve` takes; ``docs/method.md`` describes them."""


def solve(
    scenario: Scenario,
    method: str = "sls",
    *,
    seed: int = 0,
    time_budget: float | None = None,
    warm_start: Plan | None = None,
    cancel: threading.Event | None = None,
    progress: Callable[[Progress], None] | None = None,
    qp_solver: str = "riccati",
    workers: int | None = None,
) -> Plan:
    """Plan the scenario's task. A plan that is not certified is no error: it says why.

    Args:
        scenario: The task.
        method: One of `METHODS`.
        seed: The same seed gives the same plan, on any number of cores, unless time runs out.
        time_budget: Seconds, without the first compile, after which the best plan so far is
            returned. The search leaves part of them for the certificate.
        warm_start: A plan for the same robots to begin from; its task and horizon may differ.
        cancel: Set it, from any thread, to get the best plan so far.
        progress: Called with a `Progress` at each stage.
        qp_solver: ``"riccati"``, ``"clarabel"`` or ``"osqp"``.
        workers: Threads to use; all cores by default.

    Raises:
        InputError: An argument is wrong, or the start is beyond the joint limits or inside a shape.
        SolveError: Not even an uncertified plan was found.
        Cancelled: ``cancel`` was set before there was any plan.
    """
    check_request(scenario, method, seed)
    if qp_solver not in QP_SOLVERS:
        raise UnknownNameError("QP solver", qp_solver, QP_SOLVERS)
    if time_budget is not None and not (isinstance(time_budget, Real) and time_budget > 0):
        raise InputError(f"time_budget must be a positive number of seconds, got {time_budget!r}")
    if workers is not None:
        check_count(workers, "workers", 1)
    guess = None if warm_start is None else _guess(scenario, warm_start)
    control = Control(workers, time_budget, cancel, progress, qp_solver)
    if not is_compiled():
        control.report("compiling", 0.0, math.inf)
    warm_up()
    _check_start(scenario)
    if control.cancelled:
        raise Cancelled("the solve was cancelled before it had a plan")
    with control.running():
        policy, tube, certificate = _SOLVERS[method](scenario, control, int(seed), guess)
    paths = Trajectory(policy.states, policy.commands), exact_rollout(scenario, policy)
    nominal, exact = (
        np.nan_to_num(trajectory_cost(scenario, path), nan=np.inf, posinf=np.inf) for path in paths
    )
    summary = Summary(
        method,
        int(seed),
        control.seconds,
        control.iterations,
        float(nominal),
        float(exact),
        control.stopped,
    )
    control.report("done", 1.0, summary.exact_cost)
    return Plan(scenario, policy, tube, certificate, summary)


def check_count(value: object, what: str, least: int) -> None:
    """Raise `InputError` unless ``value`` is a whole number of at least ``least``."""
    if not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{what} must be a whole number of at least {least}, got {value!r}")


def check_request(scenario: Scenario, method: str, seed: int) -> None:
    """Raise `InputError` unless the scenario can be solved by that method."""
    if not isinstance(scenario, Scenario):
        raise InputError(
            f"expected a Scenario, as load_scenario gives, got {type(scenario).__name__}"
        )
    if method not in METHODS:
        raise UnknownNameError("method", method, METHODS)
    check_count(seed, "seed", 0)
    check_count(scenario.horizon, "the horizon", 2)
    check_scenario(scenario)
    for what, values in (("starts", scenario.x0), ("is first commanded", scenario.u0)):
        for joint, value in zip(scenario.scene.joints, values, strict=False):
            if not joint.lower <= value <= joint.upper:
                limits = f"{joint.lower:.6g} to {joint.upper:.6g}"
                raise InputError(
                    f"joint {joint.name} {what} at {value:.6g}, outside its limits {limits}"
                )


def _check_start(scenario: Scenario) -> None:
    """A measured start may overlap a little; a large overlap is a wrong pose."""
    scene = scenario.scene
    distances = scenario.system.distances(scenario.x0, scene.contacts)
    if distances.min(initial=0.0) < -0.15 * object_size(scene):
        shape = scene.shapes[scene.contacts[distances.argmin()][0]]
        raise InputError(f"the object starts {-1e3 * distances.min():.0f} mm inside {shape.name}")


def _guess(scenario: Scenario, plan: Plan) -> Trajectory:
    if not isinstance(plan, Plan):
        raise InputError(f"warm_start must be a Plan, got {type(plan).__name__}")
    theirs, ours = plan.scenario.scene, scenario.scene
    if theirs.joint_names != ours.joint_names or theirs.space != ours.space:
        raise InputError(
            f"the warm start is for the joints {', '.join(theirs.joint_names)} and a "
            f"{theirs.object.motion} object, which this scenario does not have"
        )
    return Trajectory(plan.states, plan.commands)
