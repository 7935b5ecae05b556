"""Whole jobs and their variations, on MuJoCo: ``python -m benchmarks.jobs [NAME ...]``."""

import argparse
import json
import resource
from pathlib import Path
from typing import Any

import numpy as np

import contact_sls_core as cs

from .goals import Row, row
from .job_variations import JOBS, job_file, variation


def totals(rows: list[Row]) -> dict[str, Any]:
    """Return the counts and the median solve time of some solves."""
    counts = {key: sum(one.get(key, 0) for one in rows) for key in ("certified", "held", "runs")}
    seconds = float(np.median([one["solve_s"] for one in rows]))
    return {"solves": len(rows), **counts, "median_solve_s": round(seconds, 1)}


def main() -> None:
    """Print one line of JSON for each solve, and one for each job's seeds and its variations."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(JOBS), help=f"of {', '.join(JOBS)}")
    parser.add_argument("--seeds", type=int, default=5, help="of each job as it stands")
    parser.add_argument("--variations", type=int, default=5, help="of each job")
    parser.add_argument("--first", type=int, default=0, help="the first seed and variation")
    parser.add_argument("--runs", type=int, default=4, help="on MuJoCo, of each certified plan")
    parser.add_argument("--time-budget", type=float, help="of each solve, in s")
    parser.add_argument("--save", type=Path, metavar="FOLDER", help="for the plans")
    args = parser.parse_args()
    for name in args.names:
        for kind, count in (("seed", args.seeds), ("variation", args.variations)):
            rows = []
            for number in range(args.first, args.first + count):
                task = (
                    cs.load_scenario(job_file(name)) if kind == "seed" else variation(name, number)
                )
                plan = cs.solve(task, seed=number, time_budget=args.time_budget)
                rows.append(row(plan, args.runs) | {"skills": plan.summary.skills})
                print(json.dumps({f"{name}, {kind} {number}": rows[-1]}), flush=True)
                if args.save:
                    plan.save(args.save / f"{name}_{kind}_{number}.npz")
            if rows:
                print(json.dumps({f"{name}, {kind}s": totals(rows)}), flush=True)
    print(json.dumps({"peak_mb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024}))


if __name__ == "__main__":
    main()
