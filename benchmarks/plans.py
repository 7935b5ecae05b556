"""Whole solves: time, memory, goal errors and tubes."""

import tempfile
from dataclasses import replace
from typing import Any

import numpy as np

import contact_sls_core as cs

from .timing import in_fresh_process

_SOLVE = """
import dataclasses, contact_sls_core as cs
scenario = cs.load_scenario({name!r})
scenario = dataclasses.replace(scenario, horizon=scenario.horizon * {stretch})
plan = cs.solve(scenario, {method!r})
result = {{"seconds": plan.summary.seconds, "certified": plan.certificate.certified}}
"""


def compile_time() -> dict[str, Any]:
    """The first run, with an empty cache, beside a later one."""
    code = """
import time
began = time.perf_counter()
from contact_sls_core.synthesis.compilation import warm_up
warm_up()
result = {"seconds": time.perf_counter() - began}
"""
    with tempfile.TemporaryDirectory() as cache:
        return {run: in_fresh_process(code, NUMBA_CACHE_DIR=cache) for run in ("first", "later")}


def solves() -> dict[str, Any]:
    """Each method on `bucket` in a process of its own, the hand, and ten times the horizon."""
    cases = [("bucket", method, 1) for method in cs.METHODS]
    cases += [("allegro_cube", "sls", 1), ("bucket", "sls", 10)]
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
    """Goal errors and tubes of the bundled scenarios and their variants, with seed 0."""
    cases = {name: cs.load_scenario(name) for name in cs.bundled_scenarios()}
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


def _figures(plan: cs.Plan) -> dict[str, Any]:
    space, certificate = plan.scenario.space, plan.certificate
    widths, m = plan.tube.width.mean(axis=0), space.n_joints
    figures = {
        "certified": certificate.certified or certificate.reason,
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
