"""``contact-sls-demo`` and the launch files, as users start them."""

import json
import os
import re
import signal
import subprocess
import sys
from importlib.util import find_spec

import pytest
from bench import PATIENCE
from browser import opened
from scripted import scripted_plan, smooth, uncertified, with_caveats

import contact_sls_core as cs
from contact_sls_core.policy.run_record import load_run
from contact_sls_ros.client import Client
from contact_sls_ros.stack import NODES, Stack, config_directory

NO_SCREEN = {"DISPLAY": "", "WAYLAND_DISPLAY": ""}


@pytest.fixture
def demo(ros, tmp_path):
    def run(*words, status=0):
        command = [sys.executable, "-m", "contact_sls_ros.demo", *map(str, words), "--json"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=550)
        assert done.returncode == status, done.stdout + done.stderr
        return json.loads(done.stdout)

    return run


@pytest.fixture
def saved(planned, tmp_path):
    def save(name):
        planned(name).save(tmp_path / "plan.npz")
        (tmp_path / "quick.yaml").write_text("/**: {ros__parameters: {executor: {slowdown: 1}}}")
        return name, "--plan", "plan.npz", "--config", "quick.yaml"

    return save


def test_the_bucket_is_planned_and_moved_through_an_iiwa_driver(demo, tmp_path):
    result = demo("bucket", "--driver", "lbr")
    assert (result["outcome"], result["tube_exits"], result["certified"]) == ("succeeded", 0, True)
    assert result["position_error"] < 0.02 and result["angle_error"] < 0.02
    assert result["chance_of_success"] and isinstance(result["caveats"], list)
    assert (tmp_path / result["plot"]).read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("name", "position"),
    [
        ("pusher", 0.005),
        pytest.param("box", 0.02, marks=pytest.mark.slow),
        pytest.param("allegro_cube", 0.005, marks=pytest.mark.slow),
    ],
)
def test_lines_boxes_and_the_hand_succeed(demo, saved, planned, name, position):
    result, plan = demo(*saved(name)), planned(name)
    assert result["success_probability"] == plan.certificate.success_probability
    assert result["chance_of_success"] == plan.chance_of_success
    assert tuple(result["caveats"]) == plan.caveats
    assert (result["outcome"], result["tube_exits"]) == ("succeeded", 0)
    assert result["position_error"] < position and result["angle_error"] < 0.06


@pytest.mark.slow
def test_a_hand_moves_through_its_driver(demo, tmp_path):
    scenario = cs.load_scenario("allegro_cube_v4")
    scripted_plan(scenario, [0, -0.1, 0, 0] * 4, 5, width=0.05).save(tmp_path / "plan.npz")
    result = demo("allegro_cube_v4", "--plan", "plan.npz", "--driver", "allegro_v4")
    assert (result["outcome"], result["tube_exits"]) == ("succeeded", 0)


@pytest.mark.slow
def test_the_bucket_is_moved_in_mujoco(demo):
    result = demo("bucket", "--plant", "mujoco")
    assert (result["outcome"], result["tube_exits"]) == ("succeeded", 0)
    assert result["position_error"] < 0.01 and result["goal_met"] is True


def test_the_printed_result_qualifies_even_a_plan_that_is_refused(ros, nudge, tmp_path):
    plan = uncertified(with_caveats(nudge(2)))
    plan.save(tmp_path / "plan.npz")
    command = [sys.executable, "-m", "contact_sls_ros.demo", "bucket", "--plan", "plan.npz"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=550)
    assert done.returncode == 1, done.stdout + done.stderr
    assert plan.caveats and done.stdout.splitlines()[1:] == [
        "plan: not certified: exact rollout: scripted to fail",
        "chance of success: not stated for a rejected plan",
        *(f"caveat: {caveat}" for caveat in plan.caveats),
    ]


@pytest.mark.slow
def test_the_browser_follows_a_run_which_stays_until_ctrl_c(ros, nudge, tmp_path):
    pytest.importorskip("viser")
    nudge(20).save(tmp_path / "plan.npz")
    command = [sys.executable, "-m", "contact_sls_ros.demo", "--plan", "plan.npz", "--view"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=tmp_path, env=os.environ | NO_SCREEN, **pipes) as process:
        try:
            with opened(re.search(r"http://\S+", process.stderr.readline())[0]) as page:
                page.get_by_text("Running", exact=True).wait_for()
                page.get_by_text("The run finished").wait_for()
                assert page.get_by_text("It stayed inside the tube.").is_visible()
                assert page.get_by_role("combobox").input_value() == "Measured"
                assert not page.get_by_role("button", name="Plan", exact=True).count()
            assert any("press Ctrl-C" in line for line in process.stderr)
        finally:
            process.send_signal(signal.SIGINT)
        assert "outcome: succeeded" in process.communicate(timeout=PATIENCE)[0]
    assert process.returncode == 0


def test_a_shove_is_reported_as_a_failure(demo, saved):
    result = demo(*saved("bucket"), "--shove", 0.1, status=1)
    assert result["outcome"].startswith("tube exit") and result["position_error"] > 0.02
    assert result["tube_exits"] > 0 and result["exit"]["coordinate"].startswith("the object's")
    assert load_run(result["record"]).tube_exit is not None


def test_a_slowdown_that_changes_nothing_is_said(demo, nudge, tmp_path):
    smooth(nudge(2), 1.0).save(tmp_path / "plan.npz")
    (tmp_path / "slow.yaml").write_text("/**: {ros__parameters: {executor: {slowdown: 2}}}")
    (warning,) = demo("--plan", "plan.npz", "--config", "slow.yaml")["warnings"]
    assert "a slowdown of 2 changes nothing" in warning


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["bukket"], "Did you mean 'bucket'"),
        (["--driver", "lbt"], "Did you mean 'lbr'"),
        (["--config", "none.yaml"], "no parameter file none.yaml"),
        pytest.param(["pusher", "--driver", "lbr"], "the plan moves slide", marks=pytest.mark.slow),
    ],
)
def test_bad_input_is_named(demo, words, cause):
    assert cause in demo(*words, status=2)["outcome"]


@pytest.mark.skipif(not find_spec("launch_ros"), reason="launch_ros is not on PyPI")
@pytest.mark.parametrize(("file", "nodes"), [("cell", NODES), ("sim", (*NODES, "plant"))])
def test_a_launch_file_starts_its_nodes(ros, tmp_path, file, nodes):
    path = config_directory().parent / "launch" / f"{file}.launch.py"
    command = ["ros2", "launch", path, "driver:=lbr", "namespace:=cell"]
    environment = {"AMENT_PREFIX_PATH": sys.prefix, **os.environ}
    with subprocess.Popen(command, cwd=tmp_path, env=environment) as launch:
        try:
            with Client("cell", PATIENCE) as client:
                client.wait_until_active(nodes)
                topic = "/left/forward_position_controller/commands"
                assert client.wait(lambda: client.node.count_publishers(topic) == 1, PATIENCE)
        finally:
            launch.send_signal(signal.SIGINT)
    assert launch.returncode == 0


@pytest.mark.skipif(not find_spec("launch_ros"), reason="launch_ros is not on PyPI")
def test_a_node_that_cannot_start_ends_the_launch(ros, tmp_path):
    (tmp_path / "bad.yaml").write_text("/**:\n  ros__parameters:\n    pose: {timout: 1.0}\n")
    path = config_directory().parent / "launch" / "cell.launch.py"
    environment = {"AMENT_PREFIX_PATH": sys.prefix, **os.environ}
    command = ["ros2", "launch", path, "config:=bad.yaml"]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, timeout=120)
    assert done.returncode == 1 and b"cannot start" in done.stdout + done.stderr


def test_rviz_is_given_the_frame_of_the_parameter_files(tmp_path):
    (path := tmp_path / "cell.yaml").write_text(
        "/**:\n  ros__parameters:\n    world_frame: table\n"
    )
    assert Stack(driver="lbr", config=str(path)).world_frame() == "table"
    assert Stack(driver="lbr").world_frame() == "world"
