"""The physical scene as plain data: joints, shapes, the object and which shapes may touch.

Everything is in SI units and placements are 4x4 homogeneous transforms. Only a `Visual` refers to a
file, so a plan can carry its scene with it.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np

from ..base.arrays import Array
from . import rotations
from .motions import Motion, MotionName
from .space import StateSpace
from .symmetry import ASYMMETRIC

WORLD = -1
"""The body index of everything that is fixed in the world."""

OBJECT = -2
"""The body index of the object's shapes."""

Model = Literal["paper", "physical"]
"""The paper's model resists in proportion to speed. The physical one has dry friction."""

Control = Literal["impedance", "position", "passive", "gripper"]
"""A joint is a spring about its setpoint, follows that rigidly, has none, or drives `Jaws`."""

ShapeKind = Literal["sphere", "capsule", "cylinder", "box", "halfspace", "polytope"]

DAMPING_RATIO = 0.7
"""A joint that states no damping has this ratio at the start posture, as impedance drivers do."""

RIGID = 1e6
"""No arm is stiffer at its tool than this, in N/m.

Industrial arms stay under 1 N/µm (Pan and Zhang, "Robotic machining from programming to process
control", 2008).
"""

JAW_GIVE = 2e-3
"""A gripper exerts its whole force once its opening is this much wider than its goal, in m."""


@dataclass(frozen=True)
class Jaws:
    """A gripper that is sent a width and a force. It moves at its own speed, until it stalls.

    Attributes:
        force: The force of each jaw on what it grips, in N.
        speed: How fast the opening changes, in m/s.
        delay: The time from a command until the jaws move, in s.
        lever: The change of the opening per unit of the joint, in m/rad or m/m.
    """

    force: float
    speed: float
    delay: float
    lever: float

    @property
    def overshoot(self) -> float:
        """A grasp's goal lies this far beyond the object, in the joint's unit.

        That is enough for the whole force on a smaller object, and for telling a miss from a hit.
        """
        return 4.0 * JAW_GIVE / self.lever

    def squeezing(self, joint: float, goal: float) -> float:
        """Return the position nearest to ``joint`` that exerts as much there as ``goal`` does."""
        return min(max(goal, joint - JAW_GIVE / self.lever), joint + JAW_GIVE / self.lever)

    def seconds(self, travel: float) -> float:
        """Return the time from a command until the joint has moved by ``travel``."""
        return self.delay + abs(travel) * self.lever / self.speed


@dataclass(frozen=True, eq=False)
class Joint:
    """A joint and the rigid body that it moves.

    Attributes:
        name: The joint's name with the robot's prefix. It is unique in the scene.
        robot: The name of the robot that the joint belongs to.
        kind: The type of joint. A continuous joint is revolute with infinite limits.
        parent: The index among `Scene.bodies` of the joint that carries this one, or `WORLD`. The
            parent may come later in the scene's order.
        placement: The joint's frame at position zero, in the parent's frame.
        axis: The unit axis in the joint's frame.
        stiffness: The stiffness in N m/rad or N/m. That of a position-controlled joint or of a
            gripper is derived, and stands for its structure.
        lower: The lowest position. It limits both commands and states.
        upper: The highest position.
        velocity: The speed limit, which the executor respects by playing the plan slower.
        effort: The limit on the spring's torque or force, ``stiffness * (u - q)``. A gripper
            stalls at it.
        mass: The mass of the moved body, including all links that are fixed to it.
        center_of_mass: That body's centre of mass in the joint's frame.
        gravity_compensated: Whether the robot's controller carries the body's weight.
        inertia: That body's 3x3 inertia about its centre of mass, in the joint's axes, in kg m^2.
        damping: The damping in N m s/rad or N s/m, or None for a damping ratio of 0.7.
        link: The name of the link that the joint moves, with the robot's prefix, if it is known.
        friction: The most torque or force that its dry friction takes.
        control: How it is driven. The setpoint of a passive joint is always zero.
        jaws: The gripper that it drives, if its ``control`` says so.
    """

    name: str
    robot: str
    kind: Literal["revolute", "prismatic"]
    parent: int
    placement: Array
    axis: Array
    stiffness: float
    lower: float = -np.inf
    upper: float = np.inf
    velocity: float = np.inf
    effort: float = np.inf
    mass: float = 0.0
    center_of_mass: Array = field(default_factory=lambda: np.zeros(3))
    gravity_compensated: bool = True
    inertia: Array = field(default_factory=lambda: np.zeros((3, 3)))
    damping: float | None = None
    link: str = ""
    friction: float = 0.0
    control: Control = "impedance"
    jaws: Jaws | None = None

    @property
    def spring_effort(self) -> float:
        """The limit that its setpoint must keep. A servo and a gripper see to theirs themselves."""
        return np.inf if self.control in ("position", "gripper") else self.effort

    def placement_at(self, position: float) -> Array:
        """Return the joint's frame at ``position``, in the parent's frame."""
        motion = np.eye(4)
        if self.kind == "revolute":
            motion[:3, :3] = rotations.matrix(rotations.exp(self.axis * position))
        else:
            motion[:3, 3] = self.axis * position
        return self.placement @ motion


@dataclass(frozen=True, eq=False)
class MimicJoint(Joint):
    """A joint whose position is ``multiplier * q + offset``, where ``q`` is that of its leader.

    It has no entry in the state and no spring of its own. Its stiffness, damping and limits are
    unused, because the leader's stand for both.

    Attributes:
        leader: The index of the joint that it follows, which is no mimic joint.
        multiplier: Its motion per unit of the leader's.
        offset: Its position while the leader is at zero.
    """

    leader: int = 0
    multiplier: float = 1.0
    offset: float = 0.0


@dataclass(frozen=True, eq=False)
class Shape:
    """A convex collision shape.

    Attributes:
        name: The shape's name, which is unique in the scene.
        kind: The type of shape. Capsules and cylinders are centred and lie along z. A half-space
            fills ``z <= 0``.
        body: The index among `Scene.bodies` of the joint that carries it, or `WORLD` or `OBJECT`.
        placement: The shape's frame in the body's frame.
        size: The dimensions. A sphere has ``(radius,)``, a capsule or cylinder has
            ``(radius, length)``, a box has its three full side lengths, and other shapes have none.
            A capsule's length is measured between the centres of its caps.
        vertices: The points whose convex hull is the polytope, (V, 3).
        friction: The Coulomb friction coefficient between this shape and the object.
        robot: The name of the robot that the shape belongs to, or empty if there is none.
        mesh_error: If the shape stands for a mesh or a part of one, the largest distance between
            their surfaces, in m.
    """

    name: str
    kind: ShapeKind
    body: int
    placement: Array = field(default_factory=lambda: np.eye(4))
    size: tuple[float, ...] = ()
    vertices: Array = field(default_factory=lambda: np.zeros((0, 3)))
    friction: float = 0.0
    robot: str = ""
    mesh_error: float = 0.0

    @property
    def owner(self) -> str:
        """The name of the link, object or fixed shape of which this is the whole or a part."""
        whole, _, number = self.name.rpartition("/")
        return whole if whole and number.isdigit() else self.name


@dataclass(frozen=True, eq=False)
class Visual:
    """How a link, the object or a fixed shape looks. Only pictures depend on it.

    Attributes:
        name: The name of the link, the object or the fixed shape.
        kind: The type of geometry.
        body: The body that carries it, as for a `Shape`.
        placement: Its frame in the body's frame.
        size: The dimensions, as for a `Shape`, or a mesh's scale along each axis.
        file: The path of a mesh on the machine that read the scenario.
        url: The mesh's ``package://`` URL if it has one, by which other machines may find it.
        color: Red, green and blue from 0 to 1, or nothing if the URDF gives none.
    """

    name: str
    kind: Literal["sphere", "capsule", "cylinder", "box", "mesh"]
    body: int
    placement: Array
    size: tuple[float, ...]
    file: str = ""
    url: str = ""
    color: tuple[float, ...] = ()


@dataclass(frozen=True, eq=False)
class FreeObject:
    """The unactuated object. Its frame lies at its centre of mass.

    Attributes:
        motion: Whether the object moves along world x, in a horizontal plane, or freely in space.
        mass: The mass in kg.
        inertia: The 3x3 inertia in the object's frame, in kg m^2. A planar object uses the zz
            entry.
        height: The world z of the frame of a line or planar object.
        friction_radii: The least, nominal and largest friction radius of a planar object on its
            table, in m, if the scenario states where its weight rests.
        feet: The points (feet, 2) on which it stands, in its frame, if the scenario states them.
        table: The index of the fixed shape on which it starts, if several are level with its base.
        table_friction: The friction under a line or planar object, if its support states that.
        support_center: Where a planar object's weight rests in its frame, if not at the origin.
        center_error: That point is uncertain by at least this much along each axis, in m.
        symmetry: The orders of its `Symmetry`.
    """

    motion: MotionName
    mass: float
    inertia: Array
    height: float = 0.0
    friction_radii: tuple[float, float, float] | None = None
    feet: Array | None = None
    table: int | None = None
    table_friction: float | None = None
    support_center: tuple[float, ...] = (0.0, 0.0)
    center_error: float = 0.0
    symmetry: tuple[int, int, int] = ASYMMETRIC


@dataclass(frozen=True)
class Clearance:
    """Two shapes, by index, that must stay at least ``distance`` apart."""

    first: int
    second: int
    distance: float = 0.0


@dataclass(frozen=True, eq=False)
class Scene:
    """The robots, the object and their surroundings.

    Attributes:
        joints: The moving joints, in the order of the state.
        shapes: The collision shapes of the robots, the object and the surroundings.
        object: The manipulated body.
        contacts: The pairs of shapes that exchange force. Each holds the index of a robot's or
            fixed shape, then the index of one of the object's shapes.
        clearances: The pairs that must keep apart. They are constraints and exchange no force.
        time_step: The duration of one step in s.
        gravity: The acceleration of gravity in the world frame, in m/s^2.
        unlisted_shapes: The shapes of links that are in no contact and no clearance. The planner
            does not see them, but the certificate checks the finished motion for their collisions.
        unchecked_links: For each such link whose shapes could not be read, its name and the cause.
        model: The contact model that steps the scene.
        mimics: The joints that follow one of ``joints``.
        visuals: The URDFs' visual geometry, and the meshes of the object and the surroundings.
    """

    joints: tuple[Joint, ...]
    shapes: tuple[Shape, ...]
    object: FreeObject
    contacts: tuple[tuple[int, int], ...]
    clearances: tuple[Clearance, ...] = ()
    time_step: float = 0.02
    gravity: Array = field(default_factory=lambda: np.zeros(3))
    unlisted_shapes: tuple[Shape, ...] = ()
    unchecked_links: tuple[str, ...] = ()
    model: Model = "paper"
    mimics: tuple[MimicJoint, ...] = ()
    visuals: tuple[Visual, ...] = ()

    @cached_property
    def bodies(self) -> tuple[Joint, ...]:
        """The joints and then the mimic joints. A body's index is that of its joint here."""
        return self.joints + self.mimics

    @cached_property
    def outwards(self) -> tuple[int, ...]:
        """The indices of the `bodies`, with every parent before its children."""
        return tuple(sorted(range(len(self.bodies)), key=lambda body: len(self.chain(body))))

    @cached_property
    def space(self) -> StateSpace:
        """The layout of this scene's states."""
        return StateSpace(len(self.joints), self.object.motion, self.object.symmetry)

    @cached_property
    def with_unlisted_shapes(self) -> "Scene":
        """The scene whose `shapes` end with the `unlisted_shapes`."""
        return replace(self, shapes=self.shapes + self.unlisted_shapes)

    @cached_property
    def link_contacts(self) -> tuple[tuple[int, int], ...]:
        """The `contacts` of the object with moving links."""
        return tuple(pair for pair in self.contacts if self.shapes[pair[0]].body >= 0)

    @cached_property
    def fixed_contacts(self) -> tuple[tuple[int, int], ...]:
        """The `contacts` of the object with shapes that are fixed in the world."""
        return tuple(pair for pair in self.contacts if self.shapes[pair[0]].body == WORLD)

    @property
    def down(self) -> Array:
        """The direction of gravity, in a scene that has any."""
        return np.asarray(self.gravity / np.linalg.norm(self.gravity))

    @property
    def object_motion(self) -> Motion:
        """The layout and the arithmetic of the object's pose."""
        return self.space.object_motion

    @property
    def moves_in_plane(self) -> bool:
        """This is true if the object and every joint keep all heights."""
        if not self.object_motion.turns_on_table:
            return False
        rest = self.body_placements(np.zeros(self.space.state_size))
        return all(
            abs(abs(rest[index][2, :3] @ joint.axis) - (joint.kind == "revolute")) < 1e-9
            for index, joint in enumerate(self.bodies)
        )

    @property
    def joint_names(self) -> tuple[str, ...]:
        """The names of the joints, in the order of the state."""
        return tuple(joint.name for joint in self.joints)

    @property
    def units(self) -> tuple[str, ...]:
        """The unit of each entry of a tangent vector, ``"m"`` or ``"rad"``."""
        of_joints = ("rad" if joint.kind == "revolute" else "m" for joint in self.joints)
        return (*of_joints, *self.object_motion.units)

    @property
    def continuous(self) -> Array:
        """A mask of the joints that turn without a limit."""
        travels = self.joint_values("upper") - self.joint_values("lower")
        return (self.joint_values("kind") == "revolute") & np.isinf(travels)

    @cached_property
    def streamed(self) -> Array:
        """A mask of the joints that take a stream of setpoints, and so can give feedback."""
        return self.controlled("impedance") | self.controlled("position")

    @cached_property
    def measured(self) -> Array:
        """A mask of the tangent coordinates that feedback may use."""
        return np.append(self.streamed, self.space.of_object.seen)

    @cached_property
    def overshoots(self) -> Array:
        """How far beyond the object each gripper is commanded. It is 0 for other joints."""
        return np.array([joint.jaws.overshoot if joint.jaws else 0.0 for joint in self.joints])

    def controlled(self, control: Control) -> Array:
        """Return a mask of the joints with this kind of control."""
        return np.array([joint.control == control for joint in self.joints], bool)

    def joint_values(self, attribute: str) -> Array:
        """Return one attribute of every joint, such as ``"stiffness"`` or ``"lower"``."""
        return np.array([getattr(joint, attribute) for joint in self.joints])

    def required_distances(self) -> dict[tuple[int, int], float]:
        """Return the distance that each pair of the contacts and the clearances must keep, in m."""
        gaps = {(gap.first, gap.second): gap.distance for gap in self.clearances}
        return dict.fromkeys(self.contacts, 0.0) | gaps

    def chain(self, body: int) -> list[int]:
        """Return the indices of the `bodies` that carry ``body``, from the base out to itself."""
        return [*self.chain(self.bodies[body].parent), body] if body >= 0 else []

    def coupling(self, body: int) -> tuple[int, float, float]:
        """Return the joint of the state that drives ``body``, and the multiplier and offset."""
        if body < len(self.joints):
            return body, 1.0, 0.0
        mimic = self.mimics[body - len(self.joints)]
        return mimic.leader, mimic.multiplier, mimic.offset

    def body_rates(self) -> Array:
        """Return how far each of the `bodies`' joints moves per unit of each of the `joints`."""
        rates = np.eye(len(self.bodies), len(self.joints))
        for row, mimic in zip(rates[len(self.joints) :], self.mimics, strict=True):
            row[mimic.leader] = mimic.multiplier
        return rates

    def travel(self, body: int) -> tuple[float, float]:
        """Return the lowest and the highest position of the joint of ``body``."""
        leader, multiplier, offset = self.coupling(body)
        ends = self.joints[leader].lower, self.joints[leader].upper
        low, high = sorted(multiplier * end + offset if multiplier else offset for end in ends)
        return low, high

    def limb(self, body: int) -> int:
        """Return the first joint of the limb that has ``body``.

        A limb is a subtree on a fixed base, together with the subtrees that mimic it.
        """
        seen: list[int] = []
        while (body := self.coupling(self.chain(body)[0])[0]) not in seen:
            seen.append(body)
        return min(seen[seen.index(body) :])

    def object_placement(self, pose: Array) -> Array:
        """Return the object's world placement at ``pose``, the object's part of a state."""
        return self.object_motion.placement(np.asarray(pose), self.object.height)

    def body_placements(self, x: Array) -> dict[int, Array]:
        """Return the world placement at ``x`` of each of the `bodies`, `WORLD` and `OBJECT`."""
        placements = {WORLD: np.eye(4), OBJECT: self.object_placement(x[self.space.pose])}
        for body in self.outwards:
            joint, (leader, multiplier, offset) = self.bodies[body], self.coupling(body)
            moved = joint.placement_at(multiplier * x[leader] + offset)
            placements[body] = placements[joint.parent] @ moved
        return placements

    def shape_placements(self, x: Array) -> Array:
        """Return the world placement of every shape at the state ``x``, (shapes, 4, 4)."""
        bodies = self.body_placements(x)
        return np.array([bodies[shape.body] @ shape.placement for shape in self.shapes])
