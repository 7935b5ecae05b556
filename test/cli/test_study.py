import csv
import json
import os
import signal
import subprocess
import sys
import time
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import psutil
import pytest

import contact_sls_core as cs
from contact_sls_core.studies import Protocol, Study, Variant, draw_task, run_study
from contact_sls_core.studies.cluster import run_on_cluster
from contact_sls_core.studies.design import task_seeds
from contact_sls_core.studies.folder import Folder
from contact_sls_core.studies.local import run_locally
from contact_sls_core.studies.statistics import figures, summarise
from contact_sls_core.studies.tables import readable_rows, trials_csv
from contact_sls_core.studies.trial import Result, Runs, Trial

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
SMALL = ["--tasks", "8", "--seed", "5", "--rollouts", "20", "--methods", "sls", "to-ctr"]


def untimed(methods):
    return {
        name: {key: value for key, value in row.items() if not key.startswith("seconds")}
        for name, row in methods.items()
    }


def trial_files(folder):
    return {file: file.read_bytes() for file in Path(folder).glob("trials/*/[0-9]*.json")}


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


@pytest.fixture(scope="module")
def reference(short, tmp_path_factory):
    """The study `SMALL`, run without interruption in one process."""
    study = Study(cs.load_scenario(short), 8, ("sls", "to-ctr"), Protocol(seed=5, rollouts=20))
    folder = tmp_path_factory.mktemp("reference")
    return folder, run_study(study, folder, processes=1)["methods"]


def test_tasks_are_seeded_and_fill_the_published_ranges():
    scenario = cs.load_scenario("bucket_random")
    tasks = [draw_task(scenario, i, seed=1) for i in range(400)]
    drawn = np.array([[*task.x0[6:], *task.goal] for task in tasks])
    low, high = [-0.25, 0.45, 0, -0.2, 0.35, -0.5], [0.25, 0.72, 0, 0.2, 0.65, 0.5]
    assert (drawn >= low).all() and (drawn <= high).all()
    np.testing.assert_allclose([drawn.min(axis=0), drawn.max(axis=0)], [low, high], atol=0.02)
    np.testing.assert_array_equal(draw_task(scenario, 7, seed=1).goal, tasks[7].goal)
    assert not np.isin(draw_task(scenario, 0, seed=2).goal, drawn).any()


def test_a_trial_is_what_the_library_gives_for_that_task(reference, short):
    with open(reference[0] / "trials.csv") as file:
        lines = list(csv.DictReader(file))
    (line,) = (line for line in lines if (line["task"], line["variant"]) == ("3", "sls"))
    task = cs.load_scenario(short).with_task([float(line["start_x"])], [float(line["goal_x"])])
    plan = cs.solve(task, seed=int(line["seed"]))
    disturbed = cs.simulate(plan, 20, seed=task_seeds(3, 5)[1])
    assert float(line["position_error"]) == pytest.approx(plan.certificate.position_error)
    assert float(line["disturbed_real_cost"]) == pytest.approx(disturbed.cost.mean())
    assert int(line["disturbed_goals_met"]) == np.sum(disturbed.position_error <= 0.01)
    chance = float(line["success_probability"]) if line["success_probability"] else None
    assert chance == plan.certificate.success_probability and line["wide_tubes"] == "0"
    errors = [float(line["position_error"]) for line in lines if line["variant"] == "sls"]
    assert len(errors) == 8 and reference[1]["sls"]["position_error_median"] == np.median(errors)


def test_failed_tasks_count_with_the_whole_way_to_their_goal(short):
    scenario, protocol = cs.load_scenario(short), Protocol(rollouts=2)
    beyond = replace(scenario, x0=np.array([1e6, 0.2]), task_ranges=None)
    failed = Trial(beyond, protocol, Variant("sls"), 0).run()
    assert "InputError" in failed.failure
    good = Result(
        Runs((0.1,), (0.0,), (4.0,), (False,), (False,)),
        Runs((0.1, 0.1), (0.0, 0.0), (4.0, 6.0), (True, False), (True, True)),
        certified=True,
    )
    wrong = replace(good, exact=replace(good.exact, violated=(True,)), certified=False)
    expected = {
        "tasks": 4,
        "failed": 2,
        "certified_share": 0.25,
        "position_error_mean": 0.2,
        "disturbed_position_error_mean": 0.2,
        "disturbed_real_cost_mean": 5.0,
        "violations": 1,
        "certified_violations": 0,
        "disturbed_violations_share": 0.5,
        "disturbed_certified_tube_exits": 2,
    }
    row = figures([good, failed, wrong, failed])
    assert {name: row[name] for name in expected} == pytest.approx(expected)
    formula = {Variant("sls"): [replace(failed, failure="=1+1")]}
    assert trials_csv(Study(scenario, 1, ("sls",)), formula).endswith(b",'=1+1\n")


def test_goals_chances_and_wide_tubes_are_counted(short):
    study = Study(cs.load_scenario(short), 3, ("sls",), Protocol(rollouts=3))
    trial = Trial(study.scenario, study.protocol, Variant("sls"), 0)
    near_far_and_jammed = Runs((0.009, 0.011, 0.0), (0.0,) * 3, (1.0, 1.0, np.nan))
    good = trial.with_goal_outcomes(
        Result(Runs((0.0,), (0.0,), (1.0,)), near_far_and_jammed, certified=True)
    )
    assert good.disturbed.met_goal == (True, False, False)
    column = [
        replace(good, success_probability=0.9999, tube_too_wide=True),
        replace(good, certified=False, tube_too_wide=False),
        trial.failed("no plan"),
    ]
    summary = summarise(study, {trial.variant: column})
    expected = {
        "goals_met_share": 2 / 3,
        "certified_goals_met_share": 1.0,
        "disturbed_goals_met_share": 2 / 9,
        "disturbed_certified_goals_met_share": 1 / 3,
        "success_probability_mean": 0.9999,
        "wide_tubes_share": 0.5,
    }
    row = summary["methods"]["sls"]
    assert {name: row[name] for name in expected} == pytest.approx(expected)
    assert "1 of 2 plans of sls (1 certified)" in summary["caveats"][-1]
    assert ["chance of success, at least", "99.9%"] in list(readable_rows([row]))


@pytest.mark.slow
def test_a_study_says_what_it_did_not_check(cli, short):
    words = "--tasks 1 --rollouts 2 --methods to-ctr --goal-tolerance inf --uncertainty-scale 0"
    result = cli("study", short, "--out", "s", *words.split())
    summary = json.loads(Path("s/summary.json").read_text())
    assert not summary["goal_checked"] and not summary["uncertainty_declared"]
    assert summary["methods"]["to-ctr"]["goals_met"] is None and "met the goal" not in result.out
    for words in ("No goal was checked", "Nothing was declared uncertain"):
        assert words in result.out and words in Path("s/summary.csv").read_text()


def test_an_older_trial_file_is_read_and_judged_against_the_goal(short, tmp_path):
    study = Study(cs.load_scenario(short), 1, ("sls",))
    folder = Folder(tmp_path, study)
    runs = {"position_error": [0.005, 0.02], "angle_error": [0.0, 0.0], "cost": [1.0, 2.0]}
    file = tmp_path / "trials" / "sls" / "00000.json"
    file.parent.mkdir(parents=True)
    file.write_text(json.dumps({"exact": runs, "disturbed": runs, "certified": True}))
    result = folder.read(Trial(study.scenario, study.protocol, Variant("sls"), 0))
    assert result.disturbed.met_goal == (True, False)
    assert result.success_probability is None and result.tube_too_wide is None


def test_a_jammed_run_ends_where_it_jammed(short_plan, monkeypatch):
    plan = cs.load_plan(short_plan)
    runs = cs.simulate(plan, 2)
    runs.states[0, 4:] = runs.position_error[0] = runs.cost[0] = np.nan
    monkeypatch.setattr("contact_sls_core.planners.solve.solve", lambda *_, **__: plan)
    monkeypatch.setattr("contact_sls_core.certify.simulation.simulate", lambda *_, **__: runs)
    row = figures([Trial(plan.scenario, Protocol(), Variant("sls"), 0).run()])
    errors = 0.5 - runs.states[0, 3, 1], runs.position_error[1]
    assert row["position_error_mean"] == pytest.approx(np.mean(errors))
    assert row["real_cost_mean"] == runs.cost[1]


@pytest.mark.slow
def test_every_method_receding_modes_and_ablations(cli, short):
    words = "--tasks 1 --rollouts 5 --horizon 12 --receding --lookahead 6 --kappas 1e-3 1e-4"
    result = cli("study", short, "--out", "s", *words.split(), "--geometry-kappas", 1e-3, "--json")
    methods = result.data["methods"]
    assert result.code == 0 and result.data == json.loads(Path("s/summary.json").read_text())
    assert list(methods) == [*cs.METHODS, *(f"{name}-receding" for name in cs.METHODS)]
    assert not any(row["failed"] for row in methods.values())
    assert (
        methods["sls"]["disturbed_rollouts"] == 5 and methods["sls-receding"]["certified"] is None
    )
    small, usual = result.data["ablations"]["kappa"]["sls-paper"]
    assert usual == {"value": 1e-3, **methods["sls-paper"]}
    assert small["tube_position_width_mean"] < usual["tube_position_width_mean"]
    assert len(Path("s/summary.csv").read_text().splitlines()) == 1 + 4 * len(cs.METHODS)
    assert {"comparison.png", "kappa.png", "geometry_kappa.png"} <= set(os.listdir("s"))


@pytest.mark.parametrize(
    "stop", [signal.SIGINT, pytest.param(signal.SIGKILL, marks=pytest.mark.slow)]
)
def test_an_interrupted_study_resumes_with_nothing_lost(cli, short, reference, stop):
    words = ["study", short, "--out", "s", *SMALL, "--workers", "1"]
    command = [sys.executable, "-m", "contact_sls_core.cli", *words]
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, start_new_session=True
    ) as child:
        wait_until(lambda: len(trial_files("s")) >= 2)
        workers = psutil.Process(child.pid).children()
        (os.killpg if stop == signal.SIGINT else os.kill)(child.pid, stop)
        err = child.communicate(timeout=60)[1]  # ends only once the workers have, too
    assert workers and "Traceback" not in err
    assert stop == signal.SIGKILL or (child.returncode == 1 and "resumes" in err)
    damaged, *kept = before = trial_files("s")
    assert len(before) < 16
    damaged.write_bytes(before[damaged][:40])
    resumed = cli(*words[:-1], 2, "--json")
    assert f"{len(kept)} of 16 trials are already" in resumed.err
    assert all(file.read_bytes() == before[file] for file in kept)
    assert untimed(resumed.data["methods"]) == untimed(reference[1])


def test_a_folder_takes_only_its_own_study(cli, short, reference):
    before = trial_files(reference[0])
    words = ("study", short, "--out", reference[0], *SMALL)
    for change, cause in (
        (("--seed", 6), "its seed is 5, not 6"),
        (("--uncertainty-scale", 2), "the scenario has changed"),
    ):
        result = cli(*words, *change)
        assert result.code == 2 and cause in result.err
    again = cli(*words)
    assert (
        again.code == 0 and "goal error (mm)" in again.out and trial_files(reference[0]) == before
    )
    Path("summary.csv").write_text("mine")
    assert cli("study", short, "--out", ".").code == 2 and Path("summary.csv").read_text() == "mine"


@dataclass(frozen=True, eq=False)
class Crashing(Trial):
    """Kills its process: always on task 0, and on task 1 unless ``marker`` exists."""

    marker: Path = Path()

    def run(self):
        if self.index == 1 and not self.marker.exists():
            self.marker.touch()
        elif self.index:
            return Result(Runs(), Runs())
        os.kill(os.getpid(), signal.SIGKILL)


def test_a_crash_is_retried_and_then_blamed_on_its_own_trial(tmp_path):
    scenario = cs.load_scenario("pusher")
    trials = [Crashing(scenario, Protocol(), Variant("sls"), i, tmp_path / "m") for i in range(3)]
    failures = {trial.index: result.failure for trial, result in run_locally(trials, 2)}
    assert failures == {0: "its process died 3 times (code -9)", 1: "", 2: ""}


class Disconnecting(Trial):
    """On task 0, cuts its Dask worker off, which the scheduler takes for a death."""

    def run(self):
        from distributed import get_worker

        if self.index == 0:
            worker = get_worker()
            time.sleep(0.3)  # for other trials to queue up behind this one
            worker.loop.add_callback(worker.batched_stream.abort)
        time.sleep(0.1)
        return Result(Runs(), Runs())


@pytest.mark.timeout(120)
def test_a_cluster_blames_only_the_trial_that_kills_its_workers():
    distributed, scenario = pytest.importorskip("distributed"), cs.load_scenario("pusher")
    trials = [Disconnecting(scenario, Protocol(), Variant("sls"), i) for i in range(9)]
    strict = {
        "distributed.scheduler.allowed-failures": 0,
        "distributed.scheduler.work-stealing": False,
    }
    with (
        pytest.importorskip("dask").config.set(strict),
        distributed.LocalCluster(
            n_workers=3, processes=False, protocol="tcp://", **LOOPBACK
        ) as cluster,
    ):
        finished = run_on_cluster(trials, cluster.scheduler_address, print)
        failed = {trial.index: bool(result.failure) for trial, result in finished}
    assert failed == {i: i == 0 for i in range(9)}


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_same_results(cli, short, reference):
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(n_workers=2, **LOOPBACK) as cluster,
        distributed.Client(cluster) as client,
    ):
        pids, killed = client.run(os.getpid), []

        def kill_a_busy_worker(done, total):
            busy = [address for address, keys in client.processing().items() if keys]
            if done and busy and not killed:
                killed.append(busy[0])
                os.kill(pids[busy[0]], signal.SIGKILL)

        study = Study(cs.load_scenario(short), 8, ("sls", "to-ctr"), Protocol(seed=5, rollouts=20))
        address = cluster.scheduler_address
        summary = run_study(study, "s", scheduler=address, progress=kill_a_busy_worker)
    assert killed and untimed(summary["methods"]) == untimed(reference[1])
    result = cli("study", short, "--out", "t", "--scheduler", "nonsense://127.0.0.1:1")
    assert result.code == 2 and "scheduler" in result.err
