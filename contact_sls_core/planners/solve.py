"""The library's one verb."""

import math
import threading
from collections.abc import Callable, Iterable
from dataclasses import replace
from numbers import Real

import numpy as np

from ..base.arrays import check_count
from ..certify.result import Result
from ..certify.sampling import exact_rollout
from ..compat.plan_scenario import as_posed
from ..exceptions import Cancelled, InputError, UnknownNameError
from ..models import model_of
from ..optimize.qp.solvers import QP_SOLVERS
from ..policy.plan import Plan, Summary
from ..problem.problem import Problem
from ..problem.trajectory import Trajectory
from ..problem.user_terms import checked_constraints, checked_costs
from ..runtime.context import Progress, SolveContext
from ..scene.scenario import Scenario
from ..terms.constraint import Constraint
from ..terms.cost import Cost
from .compilation import is_compiled, warm_up
from .options import SolverOptions
from .reference.baselines import BASELINES
from .reference.paper import solve_paper
from .request import METHODS, Request, check_request, check_start
from .search import search
from .skill import Skill, checked_skills
from .skills.carry.edge import ToEdge
from .skills.carry.skill import Carry
from .skills.direct import Direct, WarmStart
from .skills.drag import Drag
from .skills.push.seat import BeforeSeat, Seat
from .skills.push.skill import Push
from .skills.regrasp.skill import Regrasp
from .skills.release import Releasing
from .skills.transit import Transit
from .skills.via import ByWayOf

__all__ = ["METHODS", "solve"]

_WRAP_UP_SHARE = 0.05  # of a time budget is kept for turning the best trajectory into a plan
_LONGEST_WRAP_UP = 1.0  # s, which is enough for a hand


def solve(
    scenario: Scenario,
    method: str = "sls",
    *,
    costs: Iterable[Cost] = (),
    constraints: Iterable[Constraint] = (),
    skills: Iterable[Skill] = (),
    options: SolverOptions | None = None,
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
        costs: Your own costs, which are added to the scenario's.
        constraints: Your own constraints. The certificate covers them, and the plan names them.
        skills: Your own ways to move the robots or the object, beside the built-in ones.
        options: The solver's tuning. The defaults serve every bundled task.
        seed: The same seed gives the same plan, on any number of cores, unless time runs out.
        time_budget: The solve searches for up to this many seconds, not counting the first compile.
            It returns sooner if it has a certified plan, and otherwise the best plan so far.
        warm_start: A plan for the same robots to begin from; its task and horizon may differ.
        cancel: Set it, from any thread, to get the best plan so far.
        progress: This is called with a `Progress` at each stage.
        qp_solver: The solver of the subproblems: ``"riccati"``, ``"clarabel"`` or ``"osqp"``.
        workers: The number of threads. By default all cores are used.

    Raises:
        InputError: An argument is wrong, or the start is beyond the joint limits or inside a shape.
        SolveError: Not even an uncertified plan was found.
        Cancelled: ``cancel`` was set before there was any plan.
    """
    check_request(scenario, method, seed)
    scenario, task_horizon = as_posed(scenario), None
    if qp_solver not in QP_SOLVERS:
        raise UnknownNameError("QP solver", qp_solver, QP_SOLVERS)
    if time_budget is not None and not (isinstance(time_budget, Real) and time_budget > 0):
        raise InputError(f"time_budget must be a positive number of seconds, got {time_budget!r}")
    if workers is not None:
        check_count(workers, "workers", 1)
    options = SolverOptions() if options is None else options
    if not isinstance(options, SolverOptions):
        raise InputError(f"options must be SolverOptions, got {type(options).__name__}")
    own_skills = checked_skills(skills)
    if own_skills and method != "sls":
        raise InputError(f"only the method sls takes skills, and {method} does not")
    guess = None if warm_start is None else _guess(scenario, warm_start)
    if time_budget is not None:
        time_budget -= min(_WRAP_UP_SHARE * time_budget, _LONGEST_WRAP_UP)
    context = SolveContext(workers, time_budget, cancel, progress, qp_solver)
    if not is_compiled():
        context.report("compiling", 0.0, math.inf)
    warm_up()
    check_start(scenario)
    terms = checked_costs(scenario, costs), checked_constraints(scenario, constraints)
    aimed = scenario.with_nearest_looks()
    if context.cancelled:
        raise Cancelled("the solve was cancelled before it had a plan")
    with context.running():
        request = Request(
            Problem.of(aimed, *terms),
            context,
            options.for_model(scenario.model),
            int(seed),
            guess,
            () if warm_start is None else _skills_of(warm_start),
        )
        result = _solved(request, method, own_skills)
    if result.scenario is not None and result.scenario is not aimed:
        scenario, task_horizon = replace(scenario, horizon=result.scenario.horizon), aimed.horizon
        request = replace(request, problem=request.problem.with_scenario(result.scenario))
    pace = model_of(scenario).pace(request.scenario, result.policy)
    result = result._replace(policy=replace(result.policy, pace=pace))
    summary = _summary(request, method, result)
    context.report("done", 1.0, summary.exact_cost)
    return Plan(scenario, result.policy, result.tube, result.certificate, summary, task_horizon)


def _solved(request: Request, method: str, skills: list[Skill]) -> Result:
    if method == "sls":
        skills = [*skills, WarmStart(), Carry(), Push(), Direct(), Seat(), BeforeSeat(Push())]
        skills += [Drag(), ToEdge(Direct()), ToEdge(Drag()), Regrasp(), Transit()]
        skills = [*map(ByWayOf, skills)] if request.scenario.via else skills
        return search(request, [*map(Releasing, skills)] if request.scenario.release else skills)
    return BASELINES[method].solve(request) if method in BASELINES else solve_paper(request)


def _summary(request: Request, method: str, result: Result) -> Summary:
    problem, context, policy = request.problem, request.context, result.policy
    costs = [
        problem.cost(Trajectory(policy.states, policy.commands)),
        problem.cost(exact_rollout(request.scenario, policy).paths.select(0)),
        problem.cost_bound(result.tube),
    ]
    nominal, exact, bound = np.nan_to_num(costs, nan=np.inf, posinf=np.inf).tolist()
    return Summary(
        method,
        request.seed,
        context.seconds,
        context.iterations,
        nominal,
        exact,
        context.stopped,
        bound,
        result.skills,
    )


def _skills_of(plan: Plan) -> tuple[str, ...]:
    """A plan that names none but has a horizon of its own is an early sequence of pushes."""
    return plan.summary.skills or (Push.__name__,) * (plan.task_horizon is not None)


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
