"""The bundled physical tasks, their worst cells, and MuJoCo: ``python -m benchmarks.cells``."""

import argparse
import json
from dataclasses import replace

import contact_sls_core as cs

from .goals import row
from .jobs import totals

BIAS = {"position_bias": 0.003, "angle_bias": 0.015}


def main() -> None:
    """Print one line of JSON for each solve, and one for each task."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="by default, all bundled physical tasks")
    parser.add_argument("--bias", action="store_true", help="declare 3 mm and 15 mrad of it")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--runs", type=int, default=4, help="on MuJoCo, of each certified plan")
    args = parser.parse_args()
    for name in args.names or cs.bundled_scenarios():
        task, rows = cs.load_scenario(name), []
        if task.model != "physical":
            continue
        if args.bias:
            task = task.with_uncertainty(replace(task.uncertainty, **BIAS))
        for seed in range(args.seeds):
            cell = (plan := cs.solve(task, seed=seed)).certificate.worst_cell
            rows.append(row(plan, args.runs) | {"worst_cell": cell and cell.rate_words})
            rows[-1]["weak"] = bool(cell and cell.is_weak)
            print(json.dumps({f"{name}, seed {seed}": rows[-1]}), flush=True)
        weak = sum(one["weak"] for one in rows)
        print(json.dumps({name: totals(rows) | {"weak_cells": weak}}), flush=True)


if __name__ == "__main__":
    main()
