"""Playing a plan on any simulator, without ROS, at the pace at which the executor would."""

import math
from typing import Any, Protocol

import numpy as np

from ..arrays import Array
from ..exceptions import InputError
from ..policy.pace import SPEED_FRACTION, ramp
from ..policy.plan import Plan

_PERIOD = 0.005  # s, between two setpoints


class World(Protocol):
    """What `play` needs of a simulator."""

    @property
    def pose_delay(self) -> float:
        """This is the age of a measured pose, in s."""

    @property
    def time(self) -> float:
        """This is the simulated time, in s."""

    @property
    def state(self) -> Array:
        """These are the true joints and the object's true pose."""

    def advance(self, u: Any, seconds: float, /) -> None:
        """Hold the joint setpoints ``u`` for ``seconds``."""

    def measured_joints(self) -> Array:
        """Return the joints as the robot reports them."""

    def measured_pose(self) -> Array:
        """Return the object's pose as the tracker reports it."""


def play(
    plan: Plan,
    world: World,
    *,
    feedback: bool = True,
    slowdown: float | None = None,
    settle_time: float = 0.0,
) -> tuple[Array, Array]:
    """Run the plan to its end. Return the true states, (horizon + 1, state size), and the commands.

    Each step ramps the setpoint to its command. If the world's poses are older than the plan's pace
    allows, it then waits for one that is new enough. Nothing stops a run that leaves the tube.

    Args:
        plan: The plan to play.
        world: A fresh world at the plan's start.
        feedback: Whether to run the policy on the measurements, or else the nominal commands.
        slowdown: A ramp takes at least this many of the scenario's time steps. By default a plan of
            the physical model keeps its own pace, and any other takes ten.
        settle_time: How long to hold each command after its ramp, in s.

    Raises:
        InputError: The world is of another scene, or the pace is impossible.
    """
    scenario, controller = plan.scenario, plan.controller()
    if not ((slowdown is None or 0 < slowdown < math.inf) and 0 <= settle_time < math.inf):
        raise InputError(f"impossible pace: slowdown {slowdown}, settle_time {settle_time}")
    pace = plan.paced(slowdown, settle_time)
    max_step = _PERIOD * SPEED_FRACTION * scenario.scene.joint_values("velocity")
    states, commands = [scenario.space.checked(world.state, "the world's state")], [scenario.u0]
    for step, nominal in enumerate(plan.commands):
        measured = np.concatenate([world.measured_joints(), world.measured_pose()])
        u = controller.step(measured) if feedback else nominal
        for setpoint in ramp(commands[-1], u, pace.ticks(step, _PERIOD), max_step):
            world.advance(setpoint, _PERIOD)
        if wait := pace.hold(step) + max(pace.oldest_pose(step + 1, 0.0) + world.pose_delay, 0.0):
            world.advance(u, wait)
        states.append(np.array(world.state, float))
        commands.append(u)
    return np.array(states), np.array(commands[1:])
