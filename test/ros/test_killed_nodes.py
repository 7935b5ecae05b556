"""A node is killed during a run, in a cell on UDP as docs/how-to/bring-up.md advises.

With shared memory, the killed process may take a lock of the middleware with it. The others then
stall for seconds, and the run stops for stale readings instead.
"""

import os
from pathlib import Path

import psutil
import pytest
from bench import PATIENCE, Bench, expect, running, solving, worker_of

from contact_sls_ros.control.outcome import Code
from contact_sls_ros.stack import Stack, config_directory


@pytest.fixture(scope="module")
def bench(ros):
    for name in ("FASTDDS", "FASTRTPS"):  # The fixture `ros` puts the environment back.
        os.environ[f"{name}_DEFAULT_PROFILES_FILE"] = str(config_directory() / "fastdds_udp.xml")
    timeouts = dict.fromkeys(("driver.timeout", "pose.timeout", "executor.monitor_timeout"), 2.0)
    stack = Stack("bucket", plant="model", overrides=timeouts)
    with running(stack, nodes=["planner"]) as (processes, client):
        yield Bench(processes, client)


def test_the_profile_leaves_no_port_in_shared_memory(bench):
    folder = Path(f"/proc/{bench.processes.running['executor'].pid}/fd")
    assert not [path for path in folder.iterdir() if path.resolve().match("/dev/shm/fast*_port*")]


def test_a_killed_planner_leaves_no_solver_behind_and_the_run_goes_on(bench, nudge, tmp_path):
    processes, client = bench.processes, bench.client
    bench.prepare(plan := nudge(40))
    plan.save(path := tmp_path / "plan.npz")  # The planner may publish a newer one.
    worker, planner = worker_of(processes), processes.running["planner"]
    solving(client)
    trial = bench.simulation.run(str(path), progress=lambda feedback: planner.kill())
    assert planner.wait(PATIENCE) < 0
    processes.stop("planner")
    assert (trial.outcome, trial.tube_exits) == ("succeeded", 0)

    def gone():
        try:
            return worker.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    expect(client, gone)


def test_a_killed_monitor_stops_the_run(bench, nudge):
    handle = bench.begin(nudge(200))
    bench.processes.running["monitor"].kill()
    bench.check_stop(handle, Code.MONITOR_SILENT)


def test_a_killed_plant_stops_the_run(bench, nudge):
    handle = bench.begin(nudge(200))
    bench.processes.running["plant"].kill()
    bench.check_stop(handle, Code.STALE_JOINTS, Code.STALE_POSE)
