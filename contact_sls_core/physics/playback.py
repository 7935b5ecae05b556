"""Plays a plan on MuJoCo without ROS, at the pace at which the executor would."""

import math

import numpy as np

from ..arrays import Array
from ..exceptions import InputError
from ..policy.plan import Plan
from .world import MujocoWorld

_PERIOD = 0.005
_SPEED_FRACTION = 0.5


def play(
    plan: Plan,
    world: MujocoWorld,
    *,
    feedback: bool = True,
    slowdown: float = 10.0,
    settle_time: float = 0.0,
) -> tuple[Array, Array]:
    """The true states, (horizon + 1, state size), and the commands of one run to the plan's end.

    Each step ramps the setpoint to its command, then holds it until a pose has arrived that was
    taken after the ramp. Nothing stops a run that leaves the tube.

    Args:
        plan: What to play.
        world: A fresh world at the plan's start.
        feedback: Run the policy on the measurements, or else the nominal commands blindly.
        slowdown: A ramp takes this many of the plan's time steps, or longer to keep each joint
            below half its speed limit.
        settle_time: Further time to hold after each ramp, s.

    Raises:
        InputError: The world is of another scene, or the pace is impossible.
    """
    scenario, controller = plan.scenario, plan.controller()
    if not (0 < slowdown < math.inf and 0 <= settle_time < math.inf):
        raise InputError(f"impossible pace: slowdown {slowdown}, settle_time {settle_time}")
    speeds = _SPEED_FRACTION * scenario.scene.joint_values("velocity")
    states, commands = [scenario.space.checked(world.state, "the world's state")], [scenario.u0]
    for nominal in plan.commands:
        measured = np.concatenate([world.measured_joints(), world.measured_pose()])
        u = controller.step(measured) if feedback else nominal
        seconds = max(slowdown * scenario.scene.time_step, *np.abs(u - commands[-1]) / speeds)
        ticks = math.ceil(seconds / _PERIOD - 1e-9)
        for setpoint in np.linspace(commands[-1], u, ticks + 1)[1:]:
            world.advance(setpoint, _PERIOD)
        world.advance(u, settle_time + world.pose_delay)
        states.append(world.state)
        commands.append(u)
    return np.array(states), np.array(commands[1:])
