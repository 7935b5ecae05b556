"""Solves beside those of another checkout: ``python -m benchmarks.versus FOLDER NAME ...``.

The two take turns, seed by seed, so that both meet the same load on the machine.
"""

import argparse
import json
import subprocess
import sys
from pathlib import Path

import numpy as np

_SOLVER = """
import json, sys
sys.path.insert(0, sys.argv[1])
import contact_sls_core as cs
cs.solve(cs.load_scenario("pusher"))
for line in sys.stdin:
    name, seed = json.loads(line)
    plan = cs.solve(scenario := cs.load_scenario(name), seed=seed)
    widths, space = 1e3 * plan.tube.width.mean(axis=0), scenario.space
    print(json.dumps({
        "certified": plan.certificate.certified,
        **({"loose": "too wide" in str(plan.caveats)} if hasattr(plan, "caveats") else {}),
        "seconds": plan.summary.seconds,
        "cost": plan.summary.exact_cost,
        "error_mm": 1e3 * plan.certificate.position_error,
        "tube_mm": widths[space.position].max(),
        "tube_mrad": widths[space.rotation].max(initial=0.0),
    }), flush=True)
"""


def main() -> None:
    """Print one line of JSON for each scenario, with the medians of both checkouts."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", help="of the other checkout")
    parser.add_argument("names", nargs="+", help="scenarios that both can load")
    parser.add_argument("--seeds", type=int, default=10)
    args = parser.parse_args()
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    solvers = {
        label: subprocess.Popen([sys.executable, "-c", _SOLVER, str(root)], **pipes)
        for label, root in (("ours", Path(__file__).parents[1]), ("theirs", args.folder))
    }
    for name in args.names:
        rows = {label: [] for label in solvers}
        for seed in range(args.seeds):
            for label, solver in solvers.items():
                print(json.dumps([name, seed]), file=solver.stdin, flush=True)
                rows[label].append(json.loads(solver.stdout.readline()))
        found = {
            label: {key: float(f"{np.median([row[key] for row in own]):.3g}") for key in own[0]}
            | {key: sum(row[key] for row in own) for key in {"certified", "loose"} & {*own[0]}}
            | {f"widest_{u}": round(max(row[f"tube_{u}"] for row in own)) for u in ("mm", "mrad")}
            for label, own in rows.items()
        }
        ratio = round(found["theirs"]["seconds"] / found["ours"]["seconds"], 2)
        print(json.dumps({name: found | {"speedup": ratio}}), flush=True)
    for solver in solvers.values():
        solver.communicate()


if __name__ == "__main__":
    main()
