"""The two kinds of physics behind the plant, under one interface."""

from typing import Any, Protocol

import numpy as np

from contact_sls_core.arrays import Array, as_vector
from contact_sls_core.exceptions import SolveError
from contact_sls_core.scene.scenario import Scenario
from contact_sls_core.scene.uncertainty import Uncertainty

from ..settings.nodes import PlantSettings

SETPOINT_TOLERANCE = 1e-9
"""Setpoints that differ by less are the same one, up to a driver's offsets."""


class World(Protocol):
    """A robot and an object, with sensors.

    Attributes:
        pose_delay: The age of a measured pose, s.
    """

    pose_delay: float

    @property
    def state(self) -> Array:
        """The true state."""

    def begin_step(self) -> None:
        """A step of a plan begins."""

    def advance(self, u: Array, seconds: float, fraction: float | None) -> None:
        """Apply the setpoints ``u``, at ``fraction`` of a step's ramp or outside any plan."""

    def measure(self) -> tuple[Array, Array]:
        """Joints and the object's pose as the sensors give them."""

    def shove(self, offset: Any) -> None:
        """Displace the object by a tangent vector."""


class ModelWorld:
    """The planner's exact dynamics, with one draw of the declared uncertainty.

    The model is discrete, so its time passes in steps. Along a step's ramp the state moves evenly
    to the model's next state, and reaches exactly that with the step's command. Outside a plan,
    each new setpoint is a step.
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
        n = self._space.n_joints
        self._base = self._space.retract(scenario.x0, self._draw(declared.start(self._space)))
        self._setpoint = self._base[:n] + scenario.u0 - scenario.x0[:n]
        self._ramp_start = self._command = self._setpoint
        self._drift, self._fraction = np.zeros(self._space.size), 1.0
        self._noise = declared.noise(self._space)
        self._next_state()  # compile now, not in the middle of a run
        self._next: Array | None = self._base
        self.pose_delay = 0.0

    @property
    def state(self) -> Array:
        """The true state."""
        if self._next is None:
            self._next = self._next_state()
        if self._fraction == 1.0:
            return self._next
        travel = self._space.difference(self._next, self._base)
        return self._space.retract(self._base, self._fraction * travel)

    def begin_step(self) -> None:
        """Make the present state the first of a step."""
        self._base, self._drift = self.state, self._draw(self._declared.drift(self._space))
        self._ramp_start, self._fraction, self._next = self._setpoint, 0.0, self._base

    def advance(self, u: Array, seconds: float, fraction: float | None) -> None:
        """Apply the setpoints ``u``; how long does not matter."""
        if fraction is None:
            if np.abs(u - self._setpoint).max() >= SETPOINT_TOLERANCE:
                self._base, self._drift, self._fraction = self.state, 0.0 * self._drift, 1.0
                self._command, self._next = u, None
        elif fraction == 1.0 or self._fraction == 1.0:  # also after a shove within the step
            if self._fraction < 1.0 or not np.array_equal(u, self._command):
                self._command, self._fraction, self._next = u, 1.0, None
        elif fraction > 0.0:
            if not self._fraction:  # the ramp is straight, so its first piece tells its end
                self._command = self._ramp_start + (u - self._ramp_start) / fraction
                self._next = None
            self._fraction = fraction
        self._setpoint = u

    def measure(self) -> tuple[Array, Array]:
        """Joints and pose with fresh noise."""
        x = self._space.retract(self.state, self._draw(self._noise))
        return x[: self._space.n_joints], x[self._space.n_joints :]

    def shove(self, offset: Any) -> None:
        """Displace the object, as far as the robots let it.

        Raises:
            InputError: ``offset`` is wrong-sized or not finite.
        """
        names, n = self._space.object_names, self._space.n_joints
        delta = as_vector(offset, len(names), f"a shove ({', '.join(names)})")
        self._base = self._space.retract(self.state, np.concatenate([np.zeros(n), delta]))
        self._command, self._fraction, self._next = self._setpoint, 1.0, None

    def _next_state(self) -> Array:
        try:
            x = self._system.step(self._base, self._command, 0.0, **self._errors)
        except SolveError:  # jammed: nothing can move
            return self._base
        return self._space.retract(x, self._drift)

    def _draw(self, half_widths: Any) -> Array:
        return np.asarray(self._random.uniform(-half_widths, half_widths))


class PhysicalWorld:
    """MuJoCo, where time passes in seconds and a plan's steps mean nothing."""

    def __init__(self, scenario: Scenario, seed: int) -> None:
        from contact_sls_core.physics.world import MujocoWorld

        self._world = MujocoWorld(scenario, seed=seed)
        self.pose_delay = self._world.pose_delay

    @property
    def state(self) -> Array:
        """The true state."""
        return self._world.state

    def begin_step(self) -> None:
        """Nothing to do."""

    def advance(self, u: Array, seconds: float, fraction: float | None) -> None:
        """Hold the setpoints ``u`` for ``seconds``."""
        self._world.advance(u, seconds)

    def measure(self) -> tuple[Array, Array]:
        """Joints, and a late and noisy pose."""
        return self._world.measured_joints(), self._world.measured_pose()

    def shove(self, offset: Any) -> None:
        """Displace the object, as far as the robots let it."""
        self._world.shove(offset)


def make_world(scenario: Scenario, settings: PlantSettings, seed: int) -> World:
    """The world that ``settings`` ask for, at the scenario's start."""
    if settings.physics == "mujoco":
        return PhysicalWorld(scenario, seed)
    return ModelWorld(scenario, seed, settings.disturbed)
