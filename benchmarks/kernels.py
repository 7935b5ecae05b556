"""Timings of the step, the QP, fast SLS and the controller, with baselines from the same run."""

import time
from functools import partial
from typing import Any

import clarabel
import numpy as np
from scipy import sparse

import contact_sls_core as cs
from contact_sls_core.feedback.sls.alternation import fast_sls
from contact_sls_core.optimize.qp import general, solvers
from contact_sls_core.optimize.subproblem import Subproblem
from contact_sls_core.planners.reference.paper import sls_problem
from contact_sls_core.problem.problem import Problem
from contact_sls_core.problem.resampling import coarsened
from contact_sls_core.problem.trajectory import Trajectory, follow, play, tracking_of

from .cone_program import solve_as_cone_program
from .timing import best_seconds


def exact_step() -> dict[str, Any]:
    """Time the exact steps of a `bucket` plan against Clarabel.

    Clarabel's time leaves out building the matrices, whereas the library's time includes it.
    """
    plan = cs.solve(cs.load_scenario("bucket"))
    system, steps = plan.scenario.system, list(zip(plan.states, plan.commands, strict=False))
    settings, programs = clarabel.DefaultSettings(), []
    settings.verbose = False
    for x, u in steps:
        rows, gaps = _contact_rows(plan.scenario, x, u)
        force = system.P[:, : len(u)] @ (u - x[: len(u)])
        programs.append((sparse.csc_matrix(system.P), -force, sparse.csc_matrix(-rows), gaps))

    def theirs() -> list[Any]:
        cones = [clarabel.SecondOrderConeT(2)] * system.slots
        return [clarabel.DefaultSolver(*data, cones, settings).solve().x for data in programs]

    error = np.abs(np.array(theirs()) - np.diff(plan.states, axis=0)).max()
    baseline = best_seconds(theirs) / len(steps)
    called = best_seconds(lambda: [system.step(x, u) for x, u in steps]) / len(steps)
    inside = best_seconds(lambda: follow(plan.scenario, tracking_of(plan.policy), 0.0)) / len(steps)
    return {
        "clarabel_us": 1e6 * baseline,
        "from_python_us": 1e6 * called,
        "in_a_rollout_us": 1e6 * inside,
        "ratio_from_python": baseline / called,
        "ratio_in_a_rollout": baseline / inside,
        "difference": error,
    }


def _contact_rows(scenario: cs.Scenario, x: Any, u: Any) -> tuple[Any, Any]:
    jacobians = scenario.system.linearize(x, u, 1e-3).contact_jacobians[:, :2]
    gaps = np.column_stack([scenario.system.contacts(x).distance, np.zeros(len(jacobians))])
    return jacobians.reshape(-1, len(x)), gaps.ravel()


def qp() -> dict[str, Any]:
    """Time each solver on the first trust-region QP of three scenes.

    The times of Clarabel and OSQP leave out assembling their matrices. Each solver gets the loosest
    tolerance at which its step is within 1e-4 of the optimum.
    """
    results = {}
    for name in ("bucket", "bucket_table", "allegro_cube"):
        scenario = cs.load_scenario(name)
        path = play(scenario, np.tile(scenario.u0, (scenario.horizon, 1)), 0.1 * scenario.kappa)
        model = scenario.system.linearize_path(*path, 0.1 * scenario.kappa)
        sub = Subproblem.about(Problem.of(scenario), path, model)
        times = _qp_times(sub.qp(sub.reachable(0.0, 0.1), 0.0, 1e3, 0.1))
        results[name] = {f"{solver}_ms": 1e3 * seconds for solver, seconds in times.items()}
        results[name] |= {f"ratio_{s}": times[s] / times["riccati"] for s in ("clarabel", "osqp")}
    return results


def _qp_times(problem: Any) -> dict[str, float]:
    flat = general.to_sparse(problem)
    optimum, size = general.run_clarabel(flat, 1e-11)[0], problem.gradients.size
    runs = {
        "riccati": lambda tolerance: solvers.solve_qp(problem, "riccati", tolerance).y.ravel(),
        "clarabel": lambda tolerance: general.run_clarabel(flat, tolerance)[0],
        "osqp": lambda tolerance: general.run_osqp(flat, tolerance)[0],
    }
    times = dict.fromkeys(runs, np.inf)  # for a solver that never gets there
    for solver, run in runs.items():
        for tolerance in 10.0 ** -np.arange(3, 11):
            began = time.perf_counter()
            try:
                error = np.abs(run(tolerance)[:size] - optimum[:size]).max()
            except cs.SolveError:
                break
            if error < 1e-4:
                times[solver] = time.perf_counter() - began
                if times[solver] < 0.5:
                    times[solver] = best_seconds(partial(run, tolerance), 3)
                break
    return times


def sls() -> dict[str, Any]:
    """Time fast SLS against a cone program, on the 25-step subproblem about a TO-CTR plan.

    The cone program is timed with all of the scenario's rows, as the paper poses it, and with
    only those that fast SLS keeps.
    """
    results = {}
    for name in ("bucket", "bucket_table"):
        scenario = coarsened(cs.load_scenario(name), 25)
        plan, options = cs.solve(scenario, "to-ctr"), cs.SolverOptions()
        path = Trajectory(plan.states, plan.commands)
        kept, whole = (
            sls_problem(
                Problem.of(scenario), path, options.paper.trust_region, np.array([b]), options
            )
            for b in (0.0, 1e3)
        )
        ours, seconds = fast_sls(kept, 50, 1e-4), best_seconds(lambda p=kept: fast_sls(p, 50, 1e-4))
        reference, reduced = solve_as_cone_program(whole, 1e-6), solve_as_cone_program(kept, 1e-6)
        results[name] = {
            "fast_sls_ms": 1e3 * seconds,
            "active_rows": int((ours.prices > 0).sum()),
            "all_rows_s": reference.seconds,
            "kept_rows_s": reduced.seconds,
            "ratio_all_rows": reference.seconds / seconds,
            "ratio_kept_rows": reduced.seconds / seconds,
            "difference": np.abs(ours.y - reference.y).max(),
        }
    return results


def controller() -> dict[str, Any]:
    """Time one step of the controller, and compare it with the plan's time step."""
    results = {}
    for name in ("bucket", "allegro_cube"):
        plan = cs.solve(cs.load_scenario(name))

        def run(plan: cs.Plan = plan) -> None:
            fresh = plan.controller()
            for x in plan.states[:-1]:
                fresh.step(x)

        seconds = best_seconds(run, 20) / plan.horizon
        results[name] = {
            "step_us": 1e6 * seconds,
            "share_of_time_step": seconds / plan.scenario.scene.time_step,
        }
    return results
