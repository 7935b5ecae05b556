"""Parameters that describe a robot driver. The presets in ``config/drivers`` set these."""

from collections.abc import Mapping
from dataclasses import dataclass

from contact_sls_core.exceptions import InputError

from .group import Group, setting

HELD = "held"
"""In `ArmSettings.follows`, a joint that the plan does not move."""

COMMAND_TYPES = ("JointSetpoint", "Float64MultiArray", "JointTrajectory", "JointState")

_PER_JOINT = (
    "follows",
    "signs",
    "offsets",
    "lower",
    "upper",
    "velocity",
    "effort",
    "stiffness",
    "damping",
)


@dataclass(frozen=True)
class DriverSettings(Group):
    """What all arms share."""

    PREFIX = "driver."

    arms: tuple[str, ...] = setting((), "Names of the arms or hands; none for a single one", of=str)
    rate: float = setting(200.0, "Setpoints per second", low=1.0, high=2000.0)
    timeout: float = setting(0.2, "Hold when a joint's state is older, s", low=0.001)


@dataclass(frozen=True)
class ArmSettings(Group):
    """One command topic and its joints: ``driver.<arm>.<name>``, or ``driver.<name>`` for all."""

    PREFIX = "driver."

    command_type: str = setting("JointSetpoint", "The command's message", choices=COMMAND_TYPES)
    command_topic: str = setting("setpoint", "Where the driver takes setpoints")
    state_topic: str = setting("/joint_states", "Where it publishes JointState")
    gains_topic: str = setting("", "Where it takes k1, d1, k2, d2, ...; empty if it does not")
    joints: tuple[str, ...] = setting(
        (), "The driver's joints in the command's order; empty for the plan's own", of=str
    )
    follows: tuple[str, ...] = setting(
        (), "Per joint, the plan's joint that it follows, or `held`; empty for equal names", of=str
    )
    signs: tuple[float, ...] = setting((), "Per joint, 1 or -1 on the plan's joint", of=float)
    offsets: tuple[float, ...] = setting(
        (), "Per joint, added after the sign; a held joint's position", of=float
    )
    lower: tuple[float, ...] = setting((), "Lowest positions, rad or m", of=float)
    upper: tuple[float, ...] = setting((), "Highest positions", of=float)
    velocity: tuple[float, ...] = setting((), "Speed limits, per s", of=float, low=1e-3)
    effort: tuple[float, ...] = setting((), "Torque or force limits", of=float, low=0.0)
    stiffness: tuple[float, ...] = setting(
        (), "The stiffness that the robot is set to; it must equal the plan's", of=float, low=0.0
    )
    damping: tuple[float, ...] = setting(
        (), "Damping ratios for the gains topic", of=float, low=0.0, high=1.0
    )

    def check(self, name: str) -> None:
        """Refuse lists that contradict each other, calling the arm ``name``.

        Raises:
            InputError: They do.
        """
        prefix = f"parameter driver.{name}." if name else "parameter driver."
        needed = ["joints", "stiffness"] if self.command_type != "JointSetpoint" else []
        needed += ["joints"] if name else []
        needed += ["stiffness"] if HELD in self.follows else []
        needed += ["stiffness", "damping"] if self.gains_topic else []
        for key in needed:
            if not getattr(self, key):
                raise InputError(f"{prefix}{key} must be given for this driver")
        for key in _PER_JOINT:
            count = len(getattr(self, key))
            if count not in (0, len(self.joints)):
                raise InputError(f"{prefix}{key} has {count} values for {len(self.joints)} joints")
        if len(set(self.joints)) != len(self.joints):
            raise InputError(f"{prefix}joints names a joint twice")
        if any(abs(sign) != 1.0 for sign in self.signs):
            raise InputError(f"{prefix}signs must each be 1 or -1, got {list(self.signs)}")
        if any(low > high for low, high in zip(self.lower, self.upper, strict=False)):
            raise InputError(f"{prefix}lower lies above upper")


def check_arms(arms: Mapping[str, ArmSettings]) -> None:
    """Refuse arms, by name, that are inconsistent or could not be told apart.

    Raises:
        InputError: They are.
    """
    for name, arm in arms.items():
        arm.check(name)
    if len({arm.command_topic for arm in arms.values()}) != len(arms):
        raise InputError("each of driver.arms needs a command_topic of its own")
    sources = [(arm.state_topic, joint) for arm in arms.values() for joint in arm.joints]
    if len(set(sources)) != len(sources):
        raise InputError("two of driver.arms have the same joint name on the same state_topic")
