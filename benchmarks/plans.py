"""Benchmarks of whole solves, which measure time, memory, goal errors and tubes."""

import tempfile
from dataclasses import replace
from typing import Any

import numpy as np

import contact_sls_core as cs
from contact_sls_core.planners.options import PaperOptions

from .timing import in_fresh_process

_SOLVE = """
import dataclasses, contact_sls_core as cs
scenario = cs.load_scenario({name!r})
scenario = dataclasses.replace(scenario, horizon=scenario.horizon * {stretch})
plan = cs.solve(scenario, {method!r})
result = {{"seconds": plan.summary.seconds, "certified": plan.certificate.certified}}
"""


def compile_time() -> dict[str, Any]:
    """Time the first run, with an empty kernel cache, and a later run."""
    code = """
import time
began = time.perf_counter()
from contact_sls_core.planners.compilation import warm_up
warm_up()
result = {"seconds": time.perf_counter() - began}
"""
    with tempfile.TemporaryDirectory() as cache:
        return {run: in_fresh_process(code, NUMBA_CACHE_DIR=cache) for run in ("first", "later")}


def solves() -> dict[str, Any]:
    """Measure the time and peak memory of whole solves, each in a process of its own.

    The cases are each method on `bucket`, the hand of `allegro_cube`, `bucket` with ten times the
    horizon, and the largest tasks of the physical model.
    """
    cases = [("bucket", method, 1) for method in cs.METHODS]
    cases += [("allegro_cube", "sls", 1), ("bucket", "sls", 10)]
    cases += [(name, "sls", 1) for name in ("arms_box", "iiwa_lift", "panda_push_t", "hand_cube")]
    results = {
        f"{name} {method} x{stretch}": in_fresh_process(
            _SOLVE.format(name=name, method=method, stretch=stretch)
        )
        for name, method, stretch in cases
    }
    base = dict(results["bucket sls x1"])
    for result in results.values():
        result |= {
            f"{key}_over_bucket_sls": result[key] / base[key] for key in ("seconds", "peak_mb")
        }
    return results


def targets() -> dict[str, Any]:
    """Return the goal errors and tubes of the bundled scenarios and their variants, with seed 0."""
    cases = {name: cs.load_scenario(name) for name in cs.bundled_scenarios()}
    cases = {name: scenario for name, scenario in cases.items() if scenario.model == "paper"}
    box, cube = cases["box"], cases["allegro_cube"]
    cases["bucket_table, no uncertainty"] = cases["bucket_table"].with_uncertainty(cs.Uncertainty())
    cases["box, 90 deg"] = box.with_task(object_goal=(*box.goal[:2], np.pi / 2))
    for name in ("box", "box, 90 deg"):
        cases[f"{name}, no geometry smoothing"] = replace(cases[name], geometry_kappa=0.0)
    for degrees in (-90, 45):
        half = np.radians(degrees) / 2
        goal = (*cube.goal[:3], np.sin(half), 0, 0, np.cos(half))
        cases[f"allegro_cube, {degrees} deg"] = cube.with_task(object_goal=goal)
    return {name: _figures(cs.solve(scenario)) for name, scenario in cases.items()}


def paper() -> dict[str, Any]:
    """Return how far `sls-paper` crosses the table's edge, and the dominance factors of `sls`."""
    table, results = cs.load_scenario("bucket_table"), {}
    for name, literal in (("default", False), ("as printed", True)):
        options = cs.SolverOptions(paper=PaperOptions(literal_post_processing=literal))
        run = cs.simulate(cs.solve(table, "sls-paper", options=options))
        beyond = (
            run.states[0, :, table.space.position] @ table.region[0].normal - table.region[0].offset
        )
        results[name] = {
            "beyond_edge_mm": 1e3 * beyond.max(),
            "error_mm": 1e3 * run.position_error[0],
        }
    for name in ("bucket", "bucket_squeeze", "bucket_table"):
        results[name] = _dominance(cs.solve(cs.load_scenario(name)))
    return results


def _dominance(plan: cs.Plan) -> dict[str, Any]:
    """Return the certificate's dominance factor, and that of only the contacts that touch."""
    system, least = plan.scenario.system, np.inf
    model = system.linearize_path(plan.states, plan.commands, plan.scenario.kappa, order=1)
    for x, u, jacobians in zip(plan.states, plan.commands, model.contact_jacobians, strict=False):
        rows = jacobians[np.linalg.norm(system.contacts(x, u).force, axis=1) > 1e-6]
        if len(rows) > 1:
            blocks = np.einsum("can,nm,ebm->ceab", rows, np.linalg.inv(system.P), rows)
            sizes = np.linalg.norm(blocks, axis=(2, 3))
            least = min(least, (np.diag(sizes) / (sizes.sum(axis=1) - np.diag(sizes))).min())
    return {"certificate": plan.certificate.diagonal_dominance, "touching": float(least)}


def budgets() -> dict[str, Any]:
    """Return each solve's time divided by its budget, on tasks that it cannot finish in time."""
    bucket, cube = cs.load_scenario("bucket"), cs.load_scenario("allegro_cube")
    cases = [(bucket.with_task(object_goal=(5, 5, 0)), (0.5, 2.0, 10.0)), (cube, (2.0, 6.0))]
    return {
        f"{scenario.name}, {budget:g} s": cs.solve(scenario, time_budget=budget).summary.seconds
        / budget
        for scenario, seconds in cases
        for budget in seconds
    }


def _figures(plan: cs.Plan) -> dict[str, Any]:
    space, certificate = plan.scenario.space, plan.certificate
    widths, m = plan.tube.width.mean(axis=0), space.n_joints
    figures = {
        "certified": certificate.certified or certificate.reason,
        "success_probability": certificate.success_probability,
        "seconds": plan.summary.seconds,
        "cost": plan.summary.exact_cost,
        "error_mm": 1e3 * certificate.position_error,
        "error_mrad": 1e3 * certificate.angle_error,
        "tube_mm": (1e3 * widths[space.position]).round(1).tolist(),
        "tube_mrad": (1e3 * widths[space.rotation]).round(1).tolist(),
    }
    if plan.scenario.uncertainty and certificate.certified:
        check = cs.verify(plan, 1000, seed=1)
        errors = space.difference(cs.simulate(plan, 200).states, plan.states)
        ratios = widths[m:] / np.ptp(errors[..., m:], axis=0).mean(axis=0)
        figures |= {
            "exits_of_1000": check.tube_exits,
            "violations_in_tube": check.violations_in_tube,
        }
        figures |= {
            "width_over_spread": ratios.round(1).tolist(),
            "inflation": certificate.inflation,
        }
    return figures
