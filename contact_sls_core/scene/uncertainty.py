"""The uncertainty that a scenario declares."""

from dataclasses import dataclass, fields

from ..base.arrays import Array, check_amount
from ..exceptions import InputError
from .space import StateSpace

_FACTORS = ("friction", "mass", "inertia", "stiffness")


@dataclass(frozen=True)
class Uncertainty:
    """The half-widths of independent uniform distributions for each axis, in m and rad.

    Attributes:
        position_noise: The error of the measured object position, drawn at each step.
        angle_noise: The error of the measured object orientation, drawn at each step.
        joint_noise: The error of each measured joint, drawn at each step.
        start_position: The offset of the object's true start position.
        start_angle: The offset of the object's true start orientation.
        start_joints: The offset of each joint's true start position.
        friction: The relative error of all friction coefficients together, drawn once per rollout.
        mass: The relative error of the object's mass and inertia together, drawn once per rollout.
        inertia: A further relative error of the inertia alone, drawn once per rollout.
        stiffness: The relative error of all joint stiffnesses together, drawn once per rollout.
        surface: The offset of the object's surface (its size error), drawn once per rollout.
        position_drift: The unmodelled motion of the object, drawn at each step.
        angle_drift: The unmodelled turn of the object, drawn at each step.
        pose_delay: The measured pose is late by 0 to this many steps, drawn once per rollout.
        joint_drift: The unmodelled motion of each joint, drawn at each step.
        position_bias: A constant error of the measured object position, drawn once per rollout.
        angle_bias: A constant error of the measured object orientation, drawn once per rollout.
        fixture_position: The common offset of the fixed shapes in x and y, drawn once per rollout.
    """

    position_noise: float = 0.0
    angle_noise: float = 0.0
    joint_noise: float = 0.0
    start_position: float = 0.0
    start_angle: float = 0.0
    start_joints: float = 0.0
    friction: float = 0.0
    mass: float = 0.0
    inertia: float = 0.0
    stiffness: float = 0.0
    surface: float = 0.0
    position_drift: float = 0.0
    angle_drift: float = 0.0
    pose_delay: float = 0.0
    joint_drift: float = 0.0
    position_bias: float = 0.0
    angle_bias: float = 0.0
    fixture_position: float = 0.0

    def __post_init__(self) -> None:
        for name in (entry.name for entry in fields(self)):
            check_amount(value := getattr(self, name), f"uncertainty {name}")
            if name in _FACTORS and float(value) >= 1:
                raise InputError(f"uncertainty {name} is a fraction below 1, got {value!r}")

    def __bool__(self) -> bool:
        """Return whether anything is uncertain."""
        return any(getattr(self, entry.name) for entry in fields(self))

    def noise(self, space: StateSpace) -> Array:
        """Return the half-widths of the measurement's noise, as a tangent vector."""
        return space.tangent(self.joint_noise, self.position_noise, self.angle_noise)

    def bias(self, space: StateSpace) -> Array:
        """Return the half-widths of the measurement's constant error, as a tangent vector."""
        return space.tangent(0.0, self.position_bias, self.angle_bias)

    def measurement(self, space: StateSpace) -> Array:
        """Return how far a measurement may be from the truth, by its noise and its bias."""
        return self.noise(space) + self.bias(space)

    def surface_seen(self, radius: float) -> float:
        """Return how far the surface of an object with this radius may be from where it is seen."""
        turn = self.angle_noise + self.angle_bias
        return self.surface + (self.position_noise + self.position_bias) + radius * turn

    def start(self, space: StateSpace) -> Array:
        """Return the half-widths of the start offset, as a tangent vector."""
        return space.tangent(self.start_joints, self.start_position, self.start_angle)

    def drift(self, space: StateSpace) -> Array:
        """Return the half-widths of the unmodelled motion in one step, as a tangent vector."""
        return space.tangent(self.joint_drift, self.position_drift, self.angle_drift)
