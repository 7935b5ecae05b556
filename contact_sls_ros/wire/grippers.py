"""The goals and results of the actions that command grippers."""

from typing import Any

from sensor_msgs.msg import JointState

from ..control.grippers import GripperGoal
from ..settings.driver import ArmSettings
from .drivers import interface

_FRANKA = "FrankaGripper"  # its width is the sum of two joints that move alike


def actions_of(arm: ArmSettings) -> dict[str, Any]:
    """Return the type of each of a gripper's actions, by its name.

    Raises:
        InputError: Their package is not installed.
    """
    if arm.command_type != _FRANKA:
        return {arm.command_topic: interface(f"control_msgs/action/{arm.command_type}")}
    return {
        f"{arm.command_topic}/{name.lower()}": interface(f"franka_msgs/action/{name}")
        for name in ("Move", "Grasp")
    }


def goal_message(arm: ArmSettings, actions: dict[str, Any], goal: GripperGoal) -> tuple[str, Any]:
    """Return the name of the one of the gripper's ``actions`` that does ``goal``, and its goal."""
    name, kind = list(actions.items())[-goal.grasps]
    message, jaws = kind.Goal(), goal.jaws
    if arm.command_type == "GripperCommand":
        message.command.position, message.command.max_effort = goal.position, jaws.force
    elif arm.command_type == "ParallelGripperCommand":
        message.command = JointState(
            name=list(arm.joints),
            position=[goal.position],
            velocity=[jaws.speed],
            effort=[jaws.force],
        )
    else:
        message.width, message.speed = 2.0 * goal.expected, jaws.speed
        if goal.grasps:
            message.force = jaws.force
            message.epsilon.inner = message.epsilon.outer = 2.0 * goal.tolerance
    return name, message


def failure_of(result: Any, succeeded: bool) -> str:
    """Return why a gripper's action failed, or else nothing.

    A controller that is not told to allow stalling aborts every grasp, and yet keeps it.
    """
    if (succeeded and getattr(result, "success", True)) or getattr(result, "stalled", False):
        return ""
    return f"the driver says: {getattr(result, 'error', '') or 'the goal was not reached'}"


def goal_position(arm: ArmSettings, message: Any) -> float:
    """Return where a driver sends the joint for this goal. Franka's grasp closes all the way."""
    if arm.command_type == _FRANKA:
        return 0.0 if hasattr(message, "force") else 0.5 * float(message.width)
    position = message.command.position
    return float(position if arm.command_type == "GripperCommand" else position[0])


def result_message(arm: ArmSettings, kind: Any, goal: Any, joint: float, reached: bool) -> Any:
    """Return what a driver answers once the jaws have stopped with the joint at ``joint``."""
    if arm.command_type == "GripperCommand":
        return kind.Result(position=joint, stalled=not reached, reached_goal=reached)
    if arm.command_type == "ParallelGripperCommand":
        state = JointState(name=list(arm.joints), position=[joint])
        return kind.Result(state=state, stalled=not reached, reached_goal=reached)
    if hasattr(goal, "force"):
        reached = -goal.epsilon.inner < 2.0 * joint - goal.width < goal.epsilon.outer
    return kind.Result(success=reached)
