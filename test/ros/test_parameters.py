"""Lifecycle, parameters, simulated time and the pose source's settings, on real nodes."""

import math
import subprocess
import sys

import pytest
from bench import await_active, collect, expect, result_of, running, transition
from contact_sls.action import ExecutePlan
from contact_sls.msg import Check, ErrorCode, ExecutionState, Plan, TubeStatus
from geometry_msgs.msg import PoseWithCovarianceStamped
from lifecycle_msgs.srv import GetState
from rcl_interfaces.srv import DescribeParameters, GetParameters, ListParameters, SetParameters
from rclpy.parameter import Parameter
from rosgraph_msgs.msg import Clock
from scripted import with_caveats
from visualization_msgs.msg import MarkerArray

from contact_sls_ros.control.cell import Phase
from contact_sls_ros.control.outcome import Code
from contact_sls_ros.control.tube_monitor import TubeState
from contact_sls_ros.processes import Processes
from contact_sls_ros.stack import Stack, config_directory
from contact_sls_ros.trial import Simulation
from contact_sls_ros.wire import topics


@pytest.mark.parametrize(
    ("enum", "message"), [(Code, ErrorCode), (Phase, ExecutionState), (TubeState, TubeStatus)]
)
def test_enums_equal_the_messages_constants(enum, message):
    constants = {
        name: value
        for name, value in vars(message).items()
        if name.isupper() and type(value) is int
    }
    assert constants == {member.name: member.value for member in enum}


def test_the_executor_and_the_monitor_import_nothing_heavier_than_numpy():
    code = "import sys; from contact_sls_ros.nodes import executor, monitor; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "numpy" in modules
    assert not {"numba", "scipy", "pinocchio", "pydantic", "matplotlib"} & set(modules)


def test_parameters_are_described_checked_and_read_at_configure(ros):
    stack = Stack(driver="kroshu", overrides={"autostart": False, "executor.slowdown": 0.5})
    with running(stack, ["executor"]) as (processes, client):

        def state():
            return client.call(
                GetState, "executor/get_state", GetState.Request()
            ).current_state.label

        def put(name, value):
            request = SetParameters.Request(
                parameters=[Parameter(name, value=value).to_parameter_msg()]
            )
            return client.call(SetParameters, "executor/set_parameters", request).results[0]

        assert state() == "unconfigured"
        assert not transition(client, "executor", "configure")
        assert "executor.slowdown must be from 1 to" in processes.log("executor")
        assert "must be a number" in put("executor.slowdown", "slow").reason
        assert "must be at least" in put("pose.timeout", math.nan).reason
        assert put("executor.slowdown", 5).successful
        assert transition(client, "executor", "configure", "activate")
        assert "clean the node up" in put("executor.slowdown", 6.0).reason
        names = client.call(ListParameters, "executor/list_parameters", ListParameters.Request())
        ours = [name for name in names.result.names if "." in name]
        request = DescribeParameters.Request(names=ours)
        described = client.call(DescribeParameters, "executor/describe_parameters", request)
        assert "driver.left.follows" in ours
        assert all(descriptor.description for descriptor in described.descriptors)
        assert transition(client, "executor", "deactivate", "shutdown")
        assert state() == "finalized"


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"pose.timout": 1.0}, "Did you mean 'pose.timeout'"),
        ({"driver.left.signs": [1.0]}, "driver.left.signs has 1 values for 7 joints"),
        ({"pose.topic": "no topic"}, "no topic"),
    ],
)
def test_a_node_that_cannot_configure_says_why_and_ends(ros, overrides, words):
    with Processes(Stack(driver="lbr", overrides=overrides), ["executor"]) as processes:
        assert processes.running["executor"].wait(120) == 2
        assert words in processes.log("executor") and "Traceback" not in processes.log("executor")


def test_the_sample_cell_runs_on_simulated_time_and_is_drawn(ros, nudge, tmp_path):
    plan = with_caveats(nudge(8), probability=1.0)
    plan.save(tmp_path / "plan.npz")
    overrides = {
        "use_sim_time": True,
        "pose.type": "PoseWithCovarianceStamped",
        "pose.object_in_tracked": [0.0, 0.02, -0.15, 0.0, 0.0, 0.6, 0.8],
        "pose.timeout": 3.0,
        "executor.slowdown": 1.0,
        "plant.disturbed": False,
        "planner.model": "scenario",
    }
    stack = Stack("", "", "model", str(config_directory() / "cell.yaml"), overrides)
    with running(stack, ["executor", "monitor", "display", "plant"]) as (processes, client):
        clock, time = client.node.create_publisher(Clock, "/clock", 10), [100.0]

        def advance():
            time[0] += 0.005
            clock.publish(Clock(clock=topics.stamp_of(time[0])))

        timer = client.node.create_timer(0.005, advance)
        simulation = Simulation(client)
        poses = collect(client, PoseWithCovarianceStamped, "/camera/object_pose", topics.SENSOR)
        reports = collect(client, ExecutionState, topics.EXECUTION)
        live = collect(client, MarkerArray, topics.MARKERS)
        static = collect(client, MarkerArray, topics.PLAN_MARKERS, topics.LATCHED)
        active = collect(client, Plan, topics.ACTIVE_PLAN, topics.LATCHED)
        await_active(processes, client)
        request = GetParameters.Request(names=["pose.timeout"])  # Two files set it as well.
        (timeout,) = client.call(GetParameters, "executor/get_parameters", request).values
        assert timeout.double_value == overrides["pose.timeout"]
        expect(client, lambda: poses)
        assert poses[0].header.frame_id == "camera"
        assert poses[0].pose.pose.position.z == pytest.approx(1.5 - 0.34 - 0.15)

        trial = simulation.run(str(tmp_path / "plan.npz"))
        assert (trial.outcome, trial.tube_exits) == ("succeeded", 0)
        assert 100.0 < topics.seconds(reports[-1].header.stamp) <= time[0]
        expect(client, lambda: static and any("step 8 of 8" in m.text for m in live[-1].markers))
        (text,) = [marker.text for marker in static[-1].markers if marker.ns == "certificate"]
        assert text.startswith("Certified\nChance of success: 100% on the exact model")
        assert "Caveat: Nothing was declared uncertain" in text

        expect(client, lambda: active)
        certificate = active[-1].info.certificate
        assert (certificate.success_probability, certificate.user_constraints) == (1.0, ["post"])
        assert tuple(certificate.caveats) == plan.caveats
        assert [margin.is_bound for margin in certificate.margins] == [False, True]
        assert [c.status for c in certificate.checks[-2:]] == [Check.PASSED, Check.NOT_APPLICABLE]

        simulation.reset(0)
        timer.cancel()
        goal = ExecutePlan.Goal(plan_file=str(tmp_path / "plan.npz"))
        handle = client.send(topics.EXECUTE_PLAN, goal)
        assert not client.wait(handle.get_result_async().done, 1.0)
        assert (
            reports[-1].phase == ExecutionState.HOLDING
        )  # the clock stands, and so does the robot
        client.stop()
        assert result_of(client, handle).result.error_code == Code.STOPPED
