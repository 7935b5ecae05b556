"""The two kinds of physics behind the plant, under one interface."""

from typing import Any, Protocol

import numpy as np

from contact_sls_core.arrays import Array, as_vector
from contact_sls_core.exceptions import SolveError
from contact_sls_core.scene.scenario import Scenario
from contact_sls_core.scene.uncertainty import Uncertainty

from ..settings.nodes import PlantSettings

SAME = 1e-9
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

    def advance(self, u: Array, seconds: float, in_step: bool) -> None:
        """Apply the setpoints ``u``, within a step of a plan or outside any."""

    def measure(self) -> tuple[Array, Array]:
        """Joints and the object's pose as the sensors give them."""

    def shove(self, offset: Any) -> None:
        """Displace the object by a tangent vector."""


class ModelWorld:
    """The planner's exact dynamics, with one draw of the declared uncertainty.

    The model is discrete, so its time passes in steps. Within a step the state is the response of
    the step's first state to the present setpoint; when the setpoint has reached the step's command
    it is exactly the model's next state. Outside a plan, each new setpoint is a step.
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
        self._command = self._base[:n] + scenario.u0 - scenario.x0[:n]
        self._drift = np.zeros(self._space.size)
        self._noise = declared.noise(self._space)
        self._respond()  # compile now, not in the middle of a run
        self._state: Array | None = self._base
        self.pose_delay = 0.0

    @property
    def state(self) -> Array:
        """The true state."""
        if self._state is None:
            self._state = self._respond()
        return self._state

    def begin_step(self) -> None:
        """Make the present state the first of a step."""
        self._base, self._drift = self.state, self._draw(self._declared.drift(self._space))

    def advance(self, u: Array, seconds: float, in_step: bool) -> None:
        """Apply the setpoints ``u``; how long does not matter."""
        if not in_step:
            if np.abs(u - self._command).max() < SAME:
                return
            self._base, self._drift = self.state, 0.0 * self._drift
        self._command, self._state = u, None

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
        self._state = None

    def _respond(self) -> Array:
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

    def advance(self, u: Array, seconds: float, in_step: bool) -> None:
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
