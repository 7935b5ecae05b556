"""The keys of a scenario file. ``scenario.schema.json`` is made from these classes."""

from typing import Annotated, Any, Literal

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    StringConstraints,
    Tag,
    model_validator,
)

from ...exceptions import InputError, UnknownNameError
from .. import limits
from ..description import ShapeKind
from ..space import Motion
from . import quantities as q

VERSION = 2
"""This is the newest format. A file that gives no version has format 1."""

Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=200)]
FilePath = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=4096)]
ANY_CASE = BeforeValidator(lambda word: word.strip().lower() if isinstance(word, str) else word)


class Section(BaseModel):
    """A mapping of the file. A key with no value counts as left out."""

    model_config = ConfigDict(extra="forbid", frozen=True, use_attribute_docstrings=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        for key in data:
            if key not in cls.model_fields:
                raise UnknownNameError("key", key, cls.model_fields)
        return {key: value for key, value in data.items() if value is not None}

    def _at_most_one(self, *keys: str) -> None:
        if sum(getattr(self, key) is not None for key in keys) > 1:
            raise InputError(f"give {' or '.join(keys)}, not both")


class Frame(Section):
    """A position and an orientation."""

    position: q.Point = (0.0, 0.0, 0.0)
    """x, y, z in m."""
    rpy: Annotated[tuple[q.Angle, q.Angle, q.Angle], q.count(3)] | None = None
    """Roll, pitch and yaw about the fixed axes, as in URDF."""
    quaternion: Annotated[tuple[q.Number, q.Number, q.Number, q.Number], q.count(4)] | None = None
    """x, y, z, w; instead of rpy."""

    @model_validator(mode="after")
    def _one_orientation(self) -> "Frame":
        self._at_most_one("rpy", "quaternion")
        return self


SHAPE_KEYS = {
    "sphere": ("radius",),
    "capsule": ("radius", "length"),
    "cylinder": ("radius", "length"),
    "box": ("size",),
    "halfspace": (),
    "polytope": ("vertices",),
    "mesh": ("file", "scale"),
}


class ShapeSpec(Frame):
    """A convex shape, placed in the frame of what carries it."""

    type: Annotated[Literal[ShapeKind, "mesh"], ANY_CASE]
    """Capsules and cylinders are centred and lie along z. A half-space fills z <= 0."""
    radius: q.Size | None = None
    """Of a sphere, capsule or cylinder."""
    length: q.Size | None = None
    """Of a cylinder, or between the centres of a capsule's caps."""
    size: Annotated[tuple[q.Size, q.Size, q.Size], q.count(3)] | None = None
    """The full sides of a box."""
    vertices: Annotated[list[q.Point], Field(min_length=4)] | None = None
    """Points whose convex hull is the polytope."""
    file: FilePath | None = None
    """A mesh, which becomes its convex hull."""
    scale: q.Positive = 1.0
    """Factor on a mesh: 0.001 for one in millimetres."""

    @model_validator(mode="after")
    def _fits_type(self) -> "ShapeSpec":
        wanted = SHAPE_KEYS[self.type]
        others = {key for keys in SHAPE_KEYS.values() for key in keys} - set(wanted)
        for key in sorted(self.model_fields_set & others):
            raise InputError(f"a {self.type} has no {key}; it takes {', '.join(wanted) or 'none'}")
        for key in wanted:
            if getattr(self, key) is None:
                raise InputError(f"a {self.type} needs the key {key!r}")
        return self


class FixedSpec(ShapeSpec):
    """A shape that is fixed in the world, such as a table or a wall."""

    name: Name
    """For clearances, plots and messages."""
    friction: q.NotNegative = 0.5
    """Coulomb coefficient against the object."""
    contact: bool = True
    """Whether the object may rest or press on it."""


class JointSpec(Section):
    """A moving joint. Limits that are left out come from the URDF."""

    start: q.Coordinate
    """Position at the start."""
    stiffness: q.Positive | None = None
    """N m/rad or N/m; the robot's stiffness if left out."""
    limits: Annotated[tuple[q.Bound, q.Bound], q.count(2)] | None = None
    """Lowest and highest position."""
    velocity: q.Speed | None = None
    """Speed limit."""
    effort: q.Effort | None = None
    """Torque or force limit."""


class RobotSpec(Section):
    """A robot with a fixed base. Joints and links are named as in its URDF, without the prefix."""

    name: Name
    """For clearances and drivers."""
    urdf: FilePath
    """A URDF or xacro file: relative to this file, absolute, or package://."""
    xacro_args: dict[str, str] = {}
    """Values of the xacro file's arguments."""
    prefix: str = ""
    """Put before the name of each joint and link."""
    base: Frame = Frame()
    """The URDF's root link in the world."""
    joints: Annotated[dict[str, JointSpec], Field(min_length=1)]
    """The moving joints, in the order of the state."""
    locked: dict[str, q.Coordinate] = {}
    """Every other joint, with the position at which it is held."""
    stiffness: q.Positive | None = None
    """For joints that give none."""
    friction: q.NotNegative = 0.5
    """Coulomb coefficient against the object."""
    link_friction: dict[str, q.NotNegative] = {}
    """Other coefficients for some links, by name or pattern."""
    contact_links: list[Name] | None = None
    """Links that may touch the object, by name or pattern. All, if left out."""
    shapes: dict[str, list[ShapeSpec]] = {}
    """Shapes that replace a link's collision geometry; an empty list removes it."""
    gravity_compensated: bool = True
    """Whether the robot's controller carries the robot's weight."""


def _list_or(tag: str) -> Discriminator:
    return Discriminator(lambda value: "(list)" if isinstance(value, list) else tag)


Pose = Annotated[
    Annotated[list[q.Coordinate], Tag("(list)")] | Annotated[Frame, Tag("(frame)")],
    _list_or("(frame)"),
]
Inertia = Annotated[
    Annotated[list[q.Number], Tag("(list)")] | Annotated[q.Positive, Tag("(number)")],
    _list_or("(number)"),
]


class ObjectSpec(Section):
    """The body that is manipulated. Its poses are those of its centre of mass."""

    motion: Annotated[Motion, ANY_CASE]
    """Along world x, in a horizontal plane, or free."""
    shapes: Annotated[list[ShapeSpec], Field(min_length=1, max_length=limits.SHAPES)]
    """One or more convex parts."""
    mass: q.Mass | None = None
    """kg."""
    density: q.Positive | None = None
    """kg/m^3; instead of mass."""
    inertia: Inertia | None = None
    """kg m^2: one number, [xx, yy, zz] or [xx, yy, zz, xy, xz, yz]. From the shapes if left out."""
    center_of_mass: q.Point | None = None
    """In the frame in which the shapes are placed, if it is not that frame's origin."""
    height: q.Length | None = None
    """World z of the centre of a line or planar object; 0 if left out."""
    start: Pose
    """[x], [x, y, theta], [x, y, z, qx, qy, qz, qw], or a position with rpy."""
    goal: Pose
    """Like the start."""

    @model_validator(mode="after")
    def _one_mass(self) -> "ObjectSpec":
        self._at_most_one("mass", "density")
        if self.mass is None and self.density is None:
            raise InputError("the key 'mass' or 'density' is missing")
        return self


class ClearanceSpec(Section):
    """Groups of shapes, each of which keeps away from all the others."""

    between: Annotated[list[Name], Field(min_length=2)]
    """Robots, links with their prefix, fixed shapes, patterns of those, or 'object'."""
    distance: q.Distance = 0.0
    """The least distance."""


class FaceSpec(Section):
    """The object's position p keeps normal . p <= offset."""

    name: Name | None = None
    """For the certificate."""
    normal: list[q.Number]
    """One value for each position coordinate of the object."""
    offset: q.Length
    """m, for a normal of length 1."""


class ToleranceSpec(Section):
    """A distance and an angle from the goal; free where left out."""

    position: q.Size | None = None
    angle: Annotated[q.Angle, q.POSITIVE] | None = None


class WeightsSpec(Section):
    """Weights of the cost."""

    position: q.NotNegative = 1.0
    """On the object's squared distance from the goal."""
    angle: q.NotNegative = 1.0
    """On its squared angle from the goal."""
    command: q.NotNegative = 0.0
    """On the commands themselves, which draws every joint towards zero."""
    rate: q.NotNegative = 100.0
    """On their change from step to step."""
    terminal: q.NotNegative = 1000.0
    """Factor on position and angle at the last step."""
    tube_state: q.Positive = 10.0
    """On the states' response to disturbances."""
    tube_command: q.Positive = 10.0
    """On the commands' response."""
    tube_terminal: q.Positive = 100.0
    """On the last state's response."""


class UncertaintySpec(Section):
    """Half-widths of independent uniform distributions, per axis."""

    position_noise: q.Distance = 0.0
    """Of the measured object position, at each step."""
    angle_noise: q.Turn = 0.0
    """Of the measured object orientation, at each step."""
    joint_noise: q.JointError = 0.0
    """Of each measured joint, at each step."""
    start_position: q.Distance = 0.0
    """Of the object's true start position."""
    start_angle: q.Turn = 0.0
    """Of the object's true start orientation."""
    start_joints: q.JointError = 0.0
    """Of each joint's true start."""
    friction: q.Fraction = 0.0
    """Relative, of all friction coefficients together."""
    mass: q.Fraction = 0.0
    """Relative, of mass and inertia together."""
    inertia: q.Fraction = 0.0
    """Relative, of the inertia alone."""
    stiffness: q.Fraction = 0.0
    """Relative, of all stiffnesses together."""
    surface: q.Distance = 0.0
    """Of the object's surface: its size error."""
    position_drift: q.Distance = 0.0
    """Unmodelled motion of the object at each step."""
    angle_drift: q.Turn = 0.0
    """Unmodelled turn of the object at each step."""
    joint_drift: q.JointError = 0.0
    """Unmodelled motion of each joint at each step."""
    pose_delay: q.NotNegative = 0.0
    """The measured pose is late by up to this many steps."""


Range = Annotated[tuple[q.Coordinate, q.Coordinate], q.count(2)]


class TaskRangesSpec(Section):
    """Where studies draw tasks: [lowest, highest] of x, y, z, theta, or of the turns rx, ry, rz."""

    start: dict[str, Range] = {}
    goal: dict[str, Range] = {}


class ScenarioSpec(Section):
    """A contact_sls scenario: robots, an object and a task. SI units unless a unit is written."""

    model_config = ConfigDict(title="contact_sls scenario")

    version: q.Integer = 1
    """The format is 1 or 2. In format 2, the goal tolerance binds disturbed runs too."""
    name: Name | None = None
    """The file's name if left out."""
    description: str = ""
    """One line for people."""
    packages: dict[str, FilePath] = {}
    """Folders of packages for package:// and $(find), where they are not found unaided."""
    robots: Annotated[list[RobotSpec], Field(min_length=1, max_length=limits.JOINTS)]
    """In the order of the state."""
    object: ObjectSpec
    fixed: Annotated[list[FixedSpec], Field(max_length=limits.SHAPES)] = []
    """The surroundings."""
    gravity: q.Vector = (0.0, 0.0, -9.81)
    """World-frame acceleration, m/s^2."""
    clearances: Annotated[list[ClearanceSpec], Field(max_length=limits.CLEARANCES)] = []
    """What must keep apart."""
    region: Annotated[list[FaceSpec], Field(max_length=limits.REGION_FACES)] = []
    """Faces of the polytope in which the object's position must stay."""
    horizon: Annotated[q.Integer, Field(ge=2, le=limits.HORIZON)] = 100
    """Number of steps."""
    time_step: q.Duration = 0.02
    """s."""
    kappa: q.Positive = 1e-3
    """Smoothing of the contact dynamics at which planning begins, J."""
    geometry_kappa: q.NotNegative = 0.0
    """Smoothing of the closest-point problem at that kappa, m^2."""
    weights: WeightsSpec = WeightsSpec()
    goal_tolerance: ToleranceSpec = ToleranceSpec()
    """The object must end within this. In format 2 the default is at most 20 mm and 0.1 rad."""
    terminal_set: ToleranceSpec = ToleranceSpec()
    """A box about the goal, per coordinate, in which the whole tube must end."""
    uncertainty: UncertaintySpec = UncertaintySpec()
    task_ranges: TaskRangesSpec | None = None
