"""Rerun the figures of docs/benchmarks.md: ``python -m benchmarks [NAME ...]``."""

import argparse
import json
import subprocess
import sys
from functools import partial
from typing import Any

from threadpoolctl import threadpool_limits

from . import kernels, plans


def _script(module: str) -> Any:
    command = [sys.executable, "-m", f"benchmarks.{module}", "--json"]
    return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)


BENCHMARKS = {
    "compile": plans.compile_time,
    "step": kernels.exact_step,
    "qp": kernels.qp,
    "sls": kernels.sls,
    "controller": kernels.controller,
    "solves": plans.solves,
    "targets": plans.targets,
    "paper": plans.paper,
    "budgets": plans.budgets,
    "ros": partial(_script, "ros_timing"),
    "mujoco": partial(_script, "ros_mujoco"),
}


def _rounded(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _rounded(entry) for key, entry in value.items()}
    return float(f"{value:.3g}") if isinstance(value, float) else value


def main() -> None:
    """Print one line of JSON per benchmark."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(BENCHMARKS)}")
    names = parser.parse_args().names or list(BENCHMARKS)
    if unknown := set(names) - set(BENCHMARKS):
        parser.error(
            f"unknown benchmark {', '.join(sorted(unknown))}; there are {', '.join(BENCHMARKS)}"
        )
    for name in names:
        with threadpool_limits(1):
            print(json.dumps({name: _rounded(BENCHMARKS[name]())}), flush=True)


if __name__ == "__main__":
    main()
