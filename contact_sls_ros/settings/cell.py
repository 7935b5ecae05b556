"""Parameters that describe the cell: what is planned for, and how the object is seen."""

from dataclasses import dataclass

from contact_sls_core.arrays import Array
from contact_sls_core.exceptions import InputError
from contact_sls_core.scene.scenario import Scenario
from contact_sls_core.scene.space import StateSpace

from .group import Group, setting

IDENTITY = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0)


@dataclass(frozen=True)
class CommonSettings(Group):
    """Read by every node."""

    autostart: bool = setting(True, "Configure and activate without a lifecycle manager")
    scenario: str = setting("bucket", "A bundled scenario's name, or a YAML file")
    world_frame: str = setting("world", "The frame in which the scenario is written")


@dataclass(frozen=True)
class PoseSettings(Group):
    """The source of the object's pose."""

    PREFIX = "pose."

    topic: str = setting("object_pose", "Where the object's pose is published")
    type: str = setting(
        "PoseStamped", "Its message type", choices=("PoseStamped", "PoseWithCovarianceStamped")
    )
    frame: str = setting("", "The camera's frame, where tf2 does not know it")
    frame_in_world: tuple[float, ...] = setting(
        IDENTITY, "That frame's pose in the world: x, y, z, qx, qy, qz, qw", of=float
    )
    object_in_tracked: tuple[float, ...] = setting(
        IDENTITY, "The object's pose in the frame that the source tracks", of=float
    )
    symmetry: tuple[int, ...] = setting(
        (1, 1, 1),
        "Equal looks in a full turn about the object's x, y and z; 0 for any angle",
        of=int,
        low=0,
        high=60,
    )
    latency: float = setting(0.0, "How much older a pose is than its stamp, s", low=0.0, high=10.0)
    max_deviation: float = setting(
        0.0, "Drop poses with a larger standard deviation of position, m; 0 keeps all", low=0.0
    )
    timeout: float = setting(0.6, "Hold when the newest pose is older, s", low=0.001)

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("frame_in_world", "object_in_tracked"):
            pose = StateSpace(0, "spatial").checked(getattr(self, name), f"parameter pose.{name}")
            object.__setattr__(self, name, tuple(pose.tolist()))
        if len(self.symmetry) != 3:
            raise InputError(f"parameter pose.symmetry must have 3 values, got {self.symmetry}")


@dataclass(frozen=True)
class ToleranceSettings(Group):
    """Allowed beyond the tube, on top of the plan's declared measurement noise."""

    PREFIX = "tolerance."

    position: float = setting(5e-4, "On the object's position, m", low=0.0)
    angle: float = setting(2e-3, "On the object's orientation, rad", low=0.0)
    joint: float = setting(5e-3, "On each joint at the start, rad or m", low=0.0)

    def allowance(self, scenario: Scenario) -> Array:
        """How far a measurement may lie outside the tube, as a tangent vector."""
        space = scenario.space
        tolerance = space.tangent(self.joint, self.position, self.angle)
        return scenario.uncertainty.noise(space) + tolerance
