"""This module puts the plant's two kinds of physics behind one interface."""

import math
from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from contact_sls_core.base.arrays import Array, as_vector
from contact_sls_core.exceptions import SolveError
from contact_sls_core.scene.fixtures import with_moved_fixtures
from contact_sls_core.scene.scenario import Scenario
from contact_sls_core.scene.uncertainty import Uncertainty

from ..settings.nodes import PlantSettings

SETPOINT_TOLERANCE = 1e-9
"""Setpoints that differ by less than this are equal, apart from rounding in a driver's offsets."""

_SETTLING_STEPS = 20


class World(Protocol):
    """A world simulates a robot, an object and the sensors that measure them.

    Attributes:
        pose_delay: The age of a pose when `measure` returns it, in s.
        lags: Whether its joints lag. If not, it is given the setpoints without their lead.
    """

    pose_delay: float
    lags: bool

    @property
    def state(self) -> Array:
        """This is the true state, without measurement noise."""

    def begin_step(self, command: Array | None = None) -> None:
        """Mark the beginning of a step of a plan, which leads to ``command`` if that is known."""

    def end_step(self) -> None:
        """Mark that the setpoint has passed the step's command."""

    def advance(self, u: Array, seconds: float, fraction: float | None) -> None:
        """Apply the setpoints ``u`` for ``seconds``.

        ``fraction`` says how much of the step's ramp is done. It is None if no plan is running.
        """

    def measure(self) -> tuple[Array, Array]:
        """Return the joint positions and the object's pose as the sensors measure them."""

    def force(self) -> Array:
        """Return the force that a sensor at the robot's wrist shows, in N."""

    def shove(self, offset: Any) -> None:
        """Displace the object by the tangent vector ``offset``."""


class ModelWorld:
    """This world follows the planner's exact dynamics, with one draw of the declared uncertainty.

    The model is discrete, so its time passes in steps. Along a step's ramp, the state moves evenly
    towards the model's next state, and reaches it exactly when the setpoint reaches the step's
    command. The joints keep to the setpoint's own curve meanwhile. While no plan is running, each
    new setpoint counts as a step.
    """

    def __init__(self, scenario: Scenario, seed: int, disturbed: bool) -> None:
        self._system, self._space = scenario.system, scenario.space
        self._declared = declared = scenario.uncertainty if disturbed else Uncertainty()
        self._random = np.random.default_rng(seed)
        self._errors = {
            name: 1.0 + float(self._draw(getattr(declared, name)))
            for name in ("friction", "mass", "inertia", "stiffness")
        }
        self._errors["surface"] = float(self._draw(declared.surface))
        joints = self._space.joints
        self._base = self._space.retract(scenario.x0, self._draw(declared.start(self._space)))
        self._setpoint = self._base[joints] + scenario.u0 - scenario.x0[joints]
        self._ramp_start = self._command = self._setpoint
        self._drift, self._fraction = np.zeros(self._space.size), 1.0
        self._target: Array | None = None
        self._noise, bias = declared.noise(self._space), declared.bias(self._space)
        self._bias = self._draw(bias) if bias.any() else bias
        if declared.fixture_position:
            offset = self._draw(np.full(2, declared.fixture_position))
            self._system = replace(
                scenario, scene=with_moved_fixtures(scenario.scene, offset)
            ).system
        self._next_state()  # compile now, not in the middle of a run
        self._next: Array | None = self._base
        self.pose_delay, self.lags = 0.0, False

    @property
    def state(self) -> Array:
        """This is the true state, without measurement noise."""
        if self._next is None:
            self._next = self._next_state()
        if self._fraction == 1.0:
            return self._next
        travel = self._fraction * self._space.difference(self._next, self._base)
        if self._fraction:
            evenly = self._ramp_start + self._fraction * (self._command - self._ramp_start)
            travel[self._space.joints] += self._setpoint - evenly
        return self._space.retract(self._base, travel)

    def begin_step(self, command: Array | None = None) -> None:
        """Begin a new step from the current state. Without ``command``, its ramp is straight."""
        self._base, self._drift = self.state, self._draw(self._declared.drift(self._space))
        self._ramp_start, self._fraction, self._next = self._setpoint, 0.0, self._base
        self._target = command

    def end_step(self) -> None:
        """Complete the step. On a smooth pace, no setpoint need fall on its very end."""
        if self._target is not None and self._fraction < 1.0:
            self._command, self._fraction, self._next = self._target, 1.0, None

    def advance(self, u: Array, seconds: float, fraction: float | None) -> None:
        """Apply the setpoints ``u``. The duration does not matter to this model."""
        if fraction is None:
            if np.abs(u - self._setpoint).max() >= SETPOINT_TOLERANCE:
                self._base, self._drift, self._fraction = self.state, 0.0 * self._drift, 1.0
                self._command, self._next = u, None
        elif fraction == 1.0 or self._fraction == 1.0:  # also after a shove within the step
            if self._fraction < 1.0 or not np.array_equal(u, self._command):
                self._command, self._fraction, self._next = u, 1.0, None
        elif fraction > 0.0:
            if not self._fraction:  # A straight ramp's first piece gives its end.
                straight = self._ramp_start + (u - self._ramp_start) / fraction
                self._command, self._next = straight if self._target is None else self._target, None
            self._fraction = fraction
        self._setpoint = u

    def measure(self) -> tuple[Array, Array]:
        """Return the joint positions and the object's pose, with the bias and newly drawn noise."""
        error = self._bias + self._draw(self._noise)
        seen = self._space.retract(self.state, error)
        return self._space.split(self._space.any_look(seen, self._random))

    def force(self) -> Array:
        """Return no force, because this model has none between its steps."""
        return np.zeros(3)

    def shove(self, offset: Any) -> None:
        """Displace the object by ``offset``, as far as the robots allow, and let all come to rest.

        Raises:
            InputError: ``offset`` has the wrong size or is not finite.
        """
        names, n = self._space.object_names, self._space.n_joints
        delta = as_vector(offset, len(names), f"a shove ({', '.join(names)})")
        self._base = self._space.retract(self.state, self._space.join(np.zeros(n), delta))
        self._command, self._fraction, self._next = self._setpoint, 1.0, None
        # One step of the paper's model leaves the links pushed aside, and a hold takes no more.
        for _ in range(_SETTLING_STEPS):
            self._base = self._stepped()

    def _next_state(self) -> Array:
        x = self._stepped()
        return x if x is self._base else self._space.retract(x, self._drift)

    def _stepped(self) -> Array:
        try:
            return self._system.step(self._base, self._command, 0.0, **self._errors)
        except SolveError:  # The system is jammed, so nothing moves.
            return self._base

    def _draw(self, half_widths: Any) -> Array:
        return np.asarray(self._random.uniform(-half_widths, half_widths))


class PhysicalWorld:
    """This world runs in MuJoCo, where time passes in seconds and a plan's steps play no part.

    Its driver filters the setpoints with the time constant ``delay``, in s.
    """

    def __init__(self, scenario: Scenario, seed: int, delay: float = 0.0) -> None:
        from contact_sls_core.physics.world import MujocoWorld

        self._world = MujocoWorld(scenario, seed=seed)
        self._filtered: Array | None = None
        self._streamed = scenario.scene.streamed
        self.pose_delay, self.lags, self._delay = self._world.pose_delay, True, delay

    @property
    def state(self) -> Array:
        """This is the true state, without measurement noise."""
        return self._world.state

    def begin_step(self, command: Array | None = None) -> None:
        """Do nothing, because MuJoCo does not depend on the steps of a plan."""

    def end_step(self) -> None:
        """Do nothing, for the same reason."""

    def advance(self, u: Array, seconds: float, fraction: float | None) -> None:
        """Hold the setpoints ``u`` for ``seconds``."""
        if self._delay and self._filtered is not None:
            u = u + math.exp(-seconds / self._delay) * (self._filtered - u) * self._streamed
        self._filtered = u
        self._world.advance(u, seconds)

    def measure(self) -> tuple[Array, Array]:
        """Return the joint positions, and a delayed and noisy pose of the object."""
        return self._world.measured_joints(), self._world.measured_pose()

    def force(self) -> Array:
        """Return the sum of the forces on all links."""
        return self._world.robot_force()

    def shove(self, offset: Any) -> None:
        """Displace the object by ``offset``, as far as the robots allow."""
        self._world.shove(offset)


def make_world(scenario: Scenario, settings: PlantSettings, seed: int, delay: float = 0.0) -> World:
    """Create the world that ``settings`` select, at the start of the scenario."""
    if settings.physics == "mujoco":
        return PhysicalWorld(scenario, seed, delay)
    return ModelWorld(scenario, seed, settings.disturbed)
