"""Measuring time and memory."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any


def best_seconds(work: Callable[[], Any], repeats: int = 7) -> float:
    """Return the shortest time of several runs, after one further run that warms the caches."""
    work()
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def in_fresh_process(code: str, **environment: str) -> dict[str, Any]:
    """Run ``code`` in a new process, and return the dictionary ``result`` that it sets.

    The process's peak memory is added to that dictionary.
    """
    report = """
import json
status = open("/proc/self/status").read()  # getrusage would count the parent's peak too
result["peak_mb"] = int(status.partition("VmHWM:")[2].split()[0]) / 1024
print(json.dumps(result))
"""
    command = [sys.executable, "-c", code + report]
    done = subprocess.run(command, env=os.environ | environment, stdout=subprocess.PIPE, check=True)
    return json.loads(done.stdout)
