"""A `Scene` laid out as the arrays that the kernels read."""

from collections.abc import Iterable

import numpy as np

from ..base.arrays import Array
from ..exceptions import ScenarioError
from ..scene.description import WORLD, Scene
from ..scene.extents import object_radius
from ..scene.laws import laws_of
from ..scene.support import object_weight, support_of
from .collision import CONTACT, PAIR, Contacts, Geometry
from .conic import CONE, Program
from .cores import Core, core_of, outline_heights, shadow_of
from .coulomb import Newton
from .features import SOLID, WITNESS_SIZE, Solids
from .kinematics import Frames
from .rounding import ROUNDING
from .step import Engine, Physical
from .table_friction import TABLE
from .tree import carrier_of, tree_of

_SUBSTEP = 0.04  # radii of the object; a point moves about this far in one increment
_FULLNESS = 7.0 / 16.0  # makes the limit surface of an evenly loaded disc exact for slight turns
_MANY_PAIRS = 16, 4  # with more pairs, or more of polytopes, even the patches of boxes add up
_MANY_EDGE_PAIRS = 400, 100  # with more, finding a patch is slow, so it is left out...
_FAR = 0.1  # ...while the shapes are this many radii of the object apart
_BAND = 0.5  # when they are nearer, the patch is sought in a band of this part of that distance
_PAD_GIVE = 5e-4  # m, which is as well as any surface is known
_TYPICAL_LEVER = 0.7  # radii of the object

# This part of its weight resists an object that moves by one radius in an increment. Friction holds
# an object on a table, but nothing else keeps one that hangs in a pinch from overshooting its rest.
_TABLE_DAMPING, _FREE_DAMPING = 0.1, 1.0


class Layout:
    """The constant arrays for some pairs of shapes, and a source of scratch space for them.

    Attributes:
        pairs: One `PAIR` record for each pair, in the order given.
        shapes: The scene's indices of the shapes behind the solids ``a`` and ``b``, (pairs, 2).
        slots: The largest possible number of contact points.
    """

    def __init__(self, scene: Scene, pairs: Iterable[tuple[int, int]], touching: bool) -> None:
        """Lay out the pairs for contact if ``touching``, and otherwise for measuring distances."""
        self._scene, self.tree = scene, tree_of(scene)
        rest = scene.space.join(np.zeros(len(scene.joints)), scene.object_motion.identity)
        self._rest = scene.body_placements(rest)
        self._cores: dict[tuple[int, bool], Core] = {}
        planar = touching and scene.moves_in_plane
        rows, shapes, pairs = [], [], tuple(pairs)
        angular = sum(
            all(scene.shapes[i].kind in ("box", "polytope") for i in pair) for pair in pairs
        )
        many_edges = _MANY_EDGE_PAIRS[len(pairs) > _MANY_PAIRS[0] or angular > _MANY_PAIRS[1]]
        roots = [index for index, joint in enumerate(scene.bodies) if joint.parent < 0]
        self.slots, self._candidates = 0, 1
        for pair in pairs:
            placed = [
                (s, self._rest[s.body] @ s.placement) for s in (scene.shapes[i] for i in pair)
            ]
            # Shapes that are widest at a common height are flattened onto it: a can is a disc.
            flat = planar and _shared([outline_heights(*one) for one in placed]) > -1e-6
            first, second = sorted(pair, key=lambda shape: self._core(shape, flat).rank)
            a, b = self._core(first, flat), self._core(second, flat)
            if a.rank == 3:
                names = " and ".join(repr(scene.shapes[shape].name) for shape in pair)
                raise ScenarioError(f"the half-spaces {names} have no distance")
            slots = 1 if a.rank == 0 or not touching else 4 if a.rank == 1 or flat else 8
            if planar and _shared([core_of(s).moved(at).heights for s, at in placed]) < 1e-6:
                slots = 0  # one passes over the other
            solids = [list(self._cores).index((shape, flat)) for shape in (first, second)]
            friction, body = scene.shapes[pair[0]].friction, scene.shapes[pair[0]].body
            side = (-1.0) ** roots.index(scene.chain(body)[0]) if body >= 0 else 0.0
            far = np.inf
            if laws_of(scene).has_dry_friction and len(a.edges) * len(b.edges) > many_edges:
                far = np.inf if flat else _FAR * object_radius(scene)
            band = np.inf
            if len(a.edges) * len(b.edges) > _MANY_EDGE_PAIRS[0] and not flat:
                band = _BAND * far if touching else 1e-6
            if slots:
                roundable = a.rank < 2 == b.rank
                is_pad = body >= 0 and a.rank == 2 and not scene.object_motion.rests_on_table
                contact = friction, _PAD_GIVE * is_pad, side
                rows.append((*solids, flat, roundable, *contact, self.slots, slots, far, band))
                shapes.append((first, second))
            self.slots += slots
            most = len(a.vertices) + len(b.vertices) + len(a.edges) * len(b.edges) + 1
            self._candidates = max(self._candidates, most)
        self.pairs, self.shapes = np.array(rows, PAIR), np.array(shapes, int).reshape(-1, 2)
        bodies = [carrier_of(scene, scene.shapes[shape]) for shape, _ in self._cores]
        self._solids = _solids(list(self._cores.values()), bodies)

    def geometry(self) -> Geometry:
        """Return the shapes with fresh scratch space."""
        bodies, axes = self.tree.carries.shape
        frames = Frames(np.tile(np.eye(7)[6], (bodies, 1)), *np.zeros((2, axes + 1, 3)))
        local = self._solids
        placed = local._replace(vertices=local.vertices.copy(), faces=local.faces.copy())
        return Geometry(
            self.tree, local, frames, placed, np.zeros((self._candidates, WITNESS_SIZE))
        )

    def engine(self) -> Engine:
        """Return an engine for the dynamics, with fresh scratch space."""
        n, slots = self._scene.space.size, self.slots
        contacts = Contacts(
            self.pairs,
            np.zeros(slots, CONTACT),
            np.zeros(len(self.pairs), ROUNDING),
            np.zeros(len(self._solids.faces) + 2),
        )
        program = Program(
            P=np.zeros((n, n)),
            b=np.zeros(n),
            cones=np.zeros(slots, CONE),
            coordinates=np.zeros((slots, n), np.uint32),
            columns=np.zeros((slots, n, 3)),
            scaled=np.zeros((slots, n, 3)),
            d=np.zeros(n),
            step=np.zeros(n),
            gradient=np.zeros(n),
            hessian=np.zeros((n, n)),
            starts=np.zeros(n, np.uintp),
        )
        return Engine(
            self.geometry(),
            contacts,
            program,
            *_objective(self._scene),
            _physical(self._scene, slots),
        )

    def _core(self, index: int, flat: bool) -> Core:
        """Return the core of a shape, or of its shadow if ``flat``, in its body's frame."""
        if (index, flat) not in self._cores:
            shape = self._scene.shapes[index]
            if shape.kind == "halfspace" and shape.body != WORLD:
                raise ScenarioError(f"the half-space {shape.name!r} must be fixed in the world")
            body = self._rest[shape.body]
            if flat:
                shadow = shadow_of(shape, body @ shape.placement, self._scene.object.height)
                self._cores[index, flat] = shadow.moved(np.linalg.inv(body))
            else:
                self._cores[index, flat] = core_of(shape).moved(shape.placement)
        return self._cores[index, flat]


def _shared(ranges: list[tuple[float, float]]) -> float:
    """Return the length by which the height ranges overlap. Planar motion never changes it."""
    return min(high for _, high in ranges) - max(low for low, _ in ranges)


def _objective(scene: Scene) -> tuple[Array, Array]:
    """Return the step's metric ``P``, and the object's weight as a generalised force."""
    joints, pose = scene.space.joints, scene.space.pose_tangent
    n, axes = scene.space.size, list(scene.object_motion.axes)
    inertia = scene.object.mass * np.eye(6)
    inertia[3:, 3:] = scene.object.inertia
    P, load = np.zeros((n, n)), np.zeros(n)
    P[joints, joints] = np.diag(scene.joint_values("stiffness"))
    P[pose, pose] = inertia[np.ix_(axes, axes)] / scene.time_step**2
    if laws_of(scene).has_dry_friction:
        damping = _TABLE_DAMPING if scene.object_motion.rests_on_table else _FREE_DAMPING
        per_metre = damping * object_weight(scene) / object_radius(scene)
        P[pose, pose] = np.diag(per_metre * _object_levers(scene) ** 2)
    load[pose] = np.append(scene.object.mass * scene.gravity, np.zeros(3))[axes]
    return P, load


def _object_levers(scene: Scene) -> Array:
    """Return how far each of the object's coordinates typically moves its surface, in m."""
    return scene.space.of_object.tangent(0.0, 1.0, _TYPICAL_LEVER * object_radius(scene))


def _physical(scene: Scene, slots: int) -> Physical:
    table, levers = np.zeros(1, TABLE), np.zeros(0)
    weight, substep = object_weight(scene), _SUBSTEP * object_radius(scene)
    if laws_of(scene).has_dry_friction:
        support, levers = support_of(scene), _object_levers(scene)
        if scene.object_motion.rests_on_table and support.friction > 0.0:
            lead = np.clip(support.friction * support.push_height, 0.0, max(support.inradius, 0.0))
            table[0] = (
                len(levers),
                support.friction * weight,
                support.radii[1],
                lead,
                0.0,
                _FULLNESS,
                0.0,
            )
    size = scene.space.size + int(table["size"][0])
    newton = Newton(
        table.copy(),
        np.zeros((size, size)),
        np.zeros(size, np.uint32),
        np.zeros(size),
        np.zeros((slots + 1, 3)),
        np.zeros(scene.space.size),
        np.ones(2),
        weight,
        substep,
    )
    return Physical(newton, table, levers, np.zeros(len(levers)))


def _solids(cores: list[Core], bodies: list[int]) -> Solids:
    table = np.zeros(len(cores), SOLID)
    table["body"], table["radius"] = bodies, [core.radius for core in cores]
    table["has_volume"] = [core.has_volume for core in cores]
    for part, plural in (("vertex", "vertices"), ("edge", "edges"), ("face", "faces")):
        ends = np.cumsum([0] + [len(getattr(core, plural)) for core in cores])
        table[f"first_{part}"], table[f"end_{part}"] = ends[:-1], ends[1:]
    empty = Core(np.zeros((0, 3)))
    edges = [core.edges + first for core, first in zip(cores, table["first_vertex"], strict=True)]
    return Solids(
        table,
        np.ascontiguousarray(np.vstack([core.vertices for core in (empty, *cores)])),
        np.ascontiguousarray(np.vstack([empty.edges, *edges])),
        np.ascontiguousarray(np.vstack([core.faces for core in (empty, *cores)])),
    )
