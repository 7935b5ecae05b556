"""This module defines the parameters for the scenario, the pose source and the tolerances."""

from dataclasses import dataclass

from contact_sls_core.base.arrays import Array
from contact_sls_core.exceptions import InputError
from contact_sls_core.scene.plane import HEIGHT_TOLERANCE, TILT_TOLERANCE
from contact_sls_core.scene.scenario import Scenario
from contact_sls_core.scene.space import StateSpace

from .group import Group, setting

_POSE_TOPIC = "object_pose"

IDENTITY = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0)


@dataclass(frozen=True)
class CommonSettings(Group):
    """Every node reads these parameters."""

    autostart: bool = setting(
        True, "If true, the node configures and activates itself without a lifecycle manager"
    )
    scenario: str = setting("bucket", "The name of a bundled scenario, or the path of a YAML file")
    world_frame: str = setting("world", "The frame in which the scenario is written")
    clock_timeout: float = setting(
        5.0,
        "With `use_sim_time`, a request ends once `/clock` has stood still for this long, in s",
        low=0.1,
    )


@dataclass(frozen=True)
class PoseSettings(Group):
    """These parameters describe the source of the object's pose."""

    PREFIX = "pose."

    topic: str = setting(
        _POSE_TOPIC,
        "The topic on which the object's pose is published. For a TFMessage, the default is `/tf`",
    )
    type: str = setting(
        "PoseStamped",
        "The message type of the pose topic",
        choices=("PoseStamped", "PoseWithCovarianceStamped", "TFMessage", "Detection3DArray"),
    )
    frame: str = setting("", "The name of the camera's frame, for use when `/tf` does not have it")
    frame_in_world: tuple[float, ...] = setting(
        IDENTITY,
        "The pose of the camera's frame in the world, as x, y, z, qx, qy, qz, qw",
        of=float,
    )
    object_in_tracked: tuple[float, ...] = setting(
        IDENTITY, "The object's pose in the frame that the source tracks", of=float
    )
    symmetry: tuple[int, ...] = setting(
        (1, 1, 1),
        "How many times the object looks the same in a full turn about its x, y and z axis. Use 0"
        " if it looks the same at any angle. The default stands for the scenario's object.symmetry",
        of=int,
        low=0,
        high=60,
    )
    latency: float = setting(
        0.0, "How much older a pose is than its stamp says, in s", low=0.0, high=10.0
    )
    max_deviation: float = setting(
        0.0,
        "A pose is dropped if the standard deviation of its position exceeds this, in m. Use 0 to"
        " keep all poses",
        low=0.0,
    )
    timeout: float = setting(
        0.6, "The robot holds when the newest pose is older than this, in s", low=0.001
    )
    object: str = setting(
        "", "The object's frame in a TFMessage, or its id or class in a Detection3DArray"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("frame_in_world", "object_in_tracked"):
            pose = StateSpace(0, "spatial").checked(getattr(self, name), f"parameter pose.{name}")
            object.__setattr__(self, name, tuple(pose.tolist()))
        if len(self.symmetry) != 3:
            raise InputError(f"parameter pose.symmetry must have 3 values, got {self.symmetry}")
        if self.type == "TFMessage" and not self.object:
            raise InputError("parameter pose.object must name the object's frame for a TFMessage")
        if self.type == "TFMessage" and self.topic == _POSE_TOPIC:
            object.__setattr__(self, "topic", "/tf")


@dataclass(frozen=True)
class ToleranceSettings(Group):
    """These tolerances widen the tube, in addition to the plan's declared noise and bias."""

    PREFIX = "tolerance."

    position: float = setting(
        5e-4,
        "How far the object's position may lie outside the tube, beyond the declared errors, in m",
        low=0.0,
    )
    angle: float = setting(
        2e-3,
        "How far the object's orientation may lie outside the tube, beyond the declared errors, in"
        " rad",
        low=0.0,
    )
    joint: float = setting(
        5e-3,
        "How far each joint may lie outside the tube at the start, or stall short of its setpoint, "
        "in rad or m",
        low=0.0,
    )

    held_joint: float = setting(
        0.0,
        "How far a held joint may stand from its position, if that is more than `tolerance.joint`, "
        "in rad or m",
        low=0.0,
    )
    height: float = setting(
        HEIGHT_TOLERANCE,
        "How far a planar or line object may be seen above or below its height, or beside its line,"
        " beyond the declared errors, in m",
        low=0.0,
    )
    tilt: float = setting(
        TILT_TOLERANCE,
        "How far a planar object may be seen to tilt, beyond the declared errors, in rad",
        low=0.0,
    )

    @property
    def held(self) -> float:
        """This is how far a held joint may stand from its position."""
        return max(self.joint, self.held_joint)

    def allowance(self, scenario: Scenario) -> Array:
        """Return how far a measurement may lie outside the tube, as a tangent vector."""
        space = scenario.space
        tolerance = space.tangent(self.joint, self.position, self.angle)
        return scenario.uncertainty.measurement(space) + tolerance
