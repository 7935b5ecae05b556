"""This module turns a `Stack` into a launch description. Only the launch files import it."""

from typing import Any

from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from launch import LaunchDescription

from .stack import NAMESPACE, PACKAGE, Stack, config_directory, driver_names


def describe(simulated: bool) -> Any:
    """Return the launch description of a real cell or a simulation, with its arguments."""
    arguments = [
        ("scenario", "", "A bundled name or a YAML file; by default the config file's, or bucket"),
        ("driver", "", f"A preset ({', '.join(driver_names())}); by default JointSetpoint"),
        ("config", "", "A parameter file that overrides the preset"),
        ("namespace", NAMESPACE, "The ROS namespace of the nodes"),
        ("use_sim_time", "", "true to follow /clock"),
        ("rviz", "false", "true to start RViz"),
        *([("plant", "model", "model or mujoco")] if simulated else []),
    ]
    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, default, description in arguments
    ]
    return LaunchDescription([*declarations, OpaqueFunction(function=_nodes, args=[simulated])])


def _nodes(context: Any, simulated: bool) -> list[Any]:
    given = context.launch_configurations
    plant = given["plant"] if simulated else ""
    stack = Stack(given["scenario"], given["driver"], plant, given["config"])
    values = {
        name: ParameterValue(text, value_type=str) for name, text in stack.parameters().items()
    }
    if given["use_sim_time"]:
        values["use_sim_time"] = given["use_sim_time"].lower() == "true"
    parameters = [*stack.parameter_files(), *([values] if values else [])]
    shared = {"package": PACKAGE, "namespace": given["namespace"], "output": "screen"}
    nodes = [Node(executable=name, parameters=parameters, **shared) for name in stack.nodes]
    if given["rviz"].lower() == "true":
        view = str(config_directory() / f"{PACKAGE}.rviz")
        nodes.append(Node(package="rviz2", executable="rviz2", arguments=["-d", view]))
    return nodes
