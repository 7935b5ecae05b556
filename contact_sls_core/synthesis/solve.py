"""The library's one verb."""

import math
import threading
from collections.abc import Callable
from numbers import Real

import numpy as np

from ..exceptions import Cancelled, InputError, UnknownNameError
from ..policy.plan import Plan, Summary
from ..scene.scenario import Scenario
from .baselines import solve_exact_rollout, solve_to_ctr
from .certification.sampling import exact_rollout
from .compilation import is_compiled, warm_up
from .control import Control, Progress
from .cost import trajectory_cost
from .paper import solve_paper
from .qp.solvers import QP_SOLVERS
from .requests import check_count, check_request, check_start
from .robust import solve_robust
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
    check_request(scenario, method, METHODS, seed)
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
    check_start(scenario)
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
