"""A boom swings past π on the wall clock, and its driver reports it within ±π."""

from pathlib import Path

import numpy as np
import pytest
from bench import await_active, collect, running
from contact_sls.msg import JointSetpoint
from scripted import scripted_plan, smooth

import contact_sls_core as cs
from benchmarks.wall_clock_driver import Remote, driver_process
from contact_sls_core.policy.run_record import load_run
from contact_sls_ros.stack import Stack

SWING = str(Path(__file__).parent / "data" / "swing.yaml")


def test_a_continuous_joint_is_unwrapped_and_no_plan_turns_it_round(ros, tmp_path):
    scenario = cs.load_scenario(SWING).with_task(object_start=[0.5, 0.5, 0.0])
    smooth(scripted_plan(cs.load_scenario(SWING), [0.16, 0.0], 8, 0.1, 0.0)).save(tmp_path / "on")
    start = [3.21 - 2.0 * np.pi, 0.0]
    back = scripted_plan(scenario.with_task(joint_start=start), [-0.16, 0.0], 8, 2.0, 0.0)
    smooth(back).save(tmp_path / "back")
    timeouts = {"driver.timeout": 2.0, "pose.timeout": 2.0, "executor.require_monitor": False}
    with driver_process(SWING), running(Stack(SWING, overrides=timeouts), ["executor"]) as nodes:
        client = nodes[1]
        await_active(*nodes)
        Remote(client).set(wraps=True)
        setpoints = collect(client, JointSetpoint, "setpoint")
        turned = load_run(client.execute(str(tmp_path / "on")).record).states[:, 0]
        assert turned[-1] == pytest.approx(3.21, abs=0.005)
        client.execute(str(tmp_path / "back"))
        client.wait(lambda: False, 0.2)
        sent = np.array([message.position[0] for message in setpoints])
        assert sent[-1] == pytest.approx(3.05) and np.abs(np.diff(sent)).max() < 0.02
