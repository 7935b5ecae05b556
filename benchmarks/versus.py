"""Solves beside those of another checkout: ``python -m benchmarks.versus FOLDER NAME ...``.

The two take turns, seed by seed, so that both meet the same load on the machine. A name may end
in ``:METHOD``. With ``--runs``, our certified plans are also played on MuJoCo.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

import contact_sls_core as cs
from contact_sls_core.certify.simulation import judge
from contact_sls_core.physics.trials import play_on_mujoco

_SOLVER = """
import json, sys
sys.path.insert(0, sys.argv[1])
import contact_sls_core as cs
cs.solve(cs.load_scenario("pusher"))
for line in sys.stdin:
    name, method, seed, path = json.loads(line)
    cs.solve(cs.load_scenario(name), method or "sls", seed=seed).save(path)
    print(flush=True)
"""


def _figures(plan: cs.Plan) -> dict[str, float]:
    """Return a plan's figures. Its width is the geometric mean over the object's coordinates."""
    widths = plan.scenario.space.pose_of(plan.tube.width).mean(axis=0)
    return {
        "seconds": plan.summary.seconds,
        "run_s": plan.pace.seconds,
        "width": float(np.exp(np.log(widths).mean())),
        "cost": plan.summary.exact_cost,
    }


def _compared(pairs: list[tuple[cs.Plan, cs.Plan]], held: list[bool]) -> dict[str, Any]:
    """Return counts for our plans and theirs, with medians and the geometric mean ratios."""
    ratios = [np.divide(*([*_figures(plan).values()] for plan in pair)) for pair in pairs]
    means = np.exp(np.log(ratios).mean(axis=0)).round(3).tolist()
    return {
        "plans": len(pairs),
        "certified": np.sum([[one.certificate.certified for one in p] for p in pairs], 0).tolist(),
        "identical": sum(
            np.array_equal(a.policy.gains, b.policy.gains)
            and np.array_equal(a.commands, b.commands)
            for a, b in pairs
        ),
        "ratios": dict(zip(_figures(pairs[0][0]), means, strict=True)),
        "medians": {
            name: np.median([[_figures(one)[name] for one in pair] for pair in pairs], 0)
            .round(1)
            .tolist()
            for name in ("seconds", "run_s")
        },
        "held": [int(sum(held)), len(held)],
    }


def main() -> None:
    """Print one line of JSON for each scenario, and one for all."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", help="of the other checkout")
    parser.add_argument("names", nargs="+", help="scenarios that both can load")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--runs", type=int, default=0, help="on MuJoCo, of each of our plans")
    args = parser.parse_args()
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    roots = Path(__file__).parents[1], Path(args.folder).absolute()
    solvers = [subprocess.Popen([sys.executable, "-c", _SOLVER, root], **pipes) for root in roots]
    all_pairs, all_held = [], []
    with tempfile.TemporaryDirectory() as folder:

        def solved(solver: Any, name: str, seed: int) -> cs.Plan:
            request = [*name.partition(":")[::2], seed, path := f"{folder}/plan.npz"]
            print(json.dumps(request), file=solver.stdin, flush=True)
            if not solver.stdout.readline():
                sys.exit(f"{name} could not be solved with seed {seed}")
            return cs.load_plan(path)

        for name in args.names:
            pairs = [
                tuple(solved(one, name, seed) for one in solvers) for seed in range(args.seeds)
            ]
            held = []
            for seed, (ours, _) in enumerate(pairs):
                if args.runs and ours.certificate.certified:
                    seeds = range(seed * args.runs, (seed + 1) * args.runs)
                    held += judge(ours, *play_on_mujoco(ours, seeds, workers=2)).held.tolist()
            print(json.dumps({name: _compared(pairs, held)}), flush=True)
            all_pairs, all_held = all_pairs + pairs, all_held + held
    print(json.dumps({"all": _compared(all_pairs, all_held)}))
    for solver in solvers:
        solver.communicate()


if __name__ == "__main__":
    main()
