"""Finding the contacts of the cone program at a state: their points, gaps and Jacobians."""

import math
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..runtime.kernels import inner
from .conic import Program
from .features import WITNESS_SIZE, Solids, Witness, load, save
from .gjk import find_separation
from .kinematics import NONE, Frames, Tree, place_bodies, velocity
from .manifold import find_manifold
from .rounding import rounded_witness
from .vectors import Vec, along, cross, dot, get, perpendicular, put, quaternion_at, rotate, scale

_ROUGH_BEYOND = 1.5  # times a pair's ``far``

PAIR = np.dtype(
    [
        ("a", "i8"),  # solids; the rank of a is at most that of b
        ("b", "i8"),
        ("flat", "i8"),  # both are shadows on the object's plane
        ("roundable", "i8"),  # geometry smoothing applies
        ("friction", "f8"),
        ("give", "f8"),  # how far its contacts may yield in the exact step, m
        ("side", "f8"),  # 1 and -1 for the links of alternate limbs, and 0 for a fixed shape
        ("first_slot", "i8"),  # each possible contact point has a slot: its column of E
        ("slots", "i8"),
        ("far", "f8"),  # cores that are farther apart than this have one contact point
        ("band", "f8"),  # its patch has no point further than this from the plane of its contact
    ]
)

CONTACT = np.dtype(
    [
        ("pair", "i8"),
        ("slot", "i8"),
        ("rounded", "i8"),
        ("witness", "f8", WITNESS_SIZE),
        ("frame", "f8", (3, 3)),  # the normal, and two tangents scaled by the friction
    ]
)


class Geometry(NamedTuple):
    """A scene's shapes, and scratch space for them at one state."""

    tree: Tree
    local: Solids  # in their bodies' frames
    frames: Frames
    placed: Solids  # in the world's frame
    found: Array  # (candidates, WITNESS_SIZE)


class Contacts(NamedTuple):
    """The pairs that may touch, and the contact points found among them."""

    pairs: Array  # of PAIR
    points: Array  # of CONTACT, in step with the program's cones
    roundings: Array  # of ROUNDING, one per pair
    duals: Array  # scratch for the rounding


@inner
def place_vertices(geometry: Geometry, index: int) -> None:
    """Move the vertices of one solid to where its body is."""
    local, poses = geometry.local, geometry.frames.poses
    solid = local.table[index]
    turn, origin = quaternion_at(poses[solid.body], 3), get(poses, solid.body)
    x, y = rotate(turn, (1.0, 0.0, 0.0)), rotate(turn, (0.0, 1.0, 0.0))
    z = cross(x, y)
    for vertex in range(np.uintp(solid.first_vertex), np.uintp(solid.end_vertex)):
        a, b, c = get(local.vertices, vertex)
        put(geometry.placed.vertices, vertex, along(along(along(origin, a, x), b, y), c, z))


@inner
def place_faces(geometry: Geometry, index: int) -> None:
    """Move the faces of one solid to where its body is."""
    local, placed, poses = geometry.local, geometry.placed, geometry.frames.poses
    solid = local.table[index]
    for face in range(solid.first_face, solid.end_face):
        normal = rotate(quaternion_at(poses[solid.body], 3), get(local.faces, face))
        put(placed.faces, face, normal)
        placed.faces[face, 3] = local.faces[face, 3] + dot(normal, get(poses, solid.body))


@inner
def place(geometry: Geometry, x: Array) -> None:
    """Move all bodies and solids to the state ``x``."""
    place_bodies(geometry.tree, x, geometry.frames)
    for index in range(len(geometry.local.table)):
        place_vertices(geometry, index)
        place_faces(geometry, index)


@inner
def in_frame(frame: Array, a: Vec) -> Vec:
    return dot(get(frame, 0), a), dot(get(frame, 1), a), dot(get(frame, 2), a)


@inner
def _set_frame(frame: Array, normal: Vec, friction: float) -> None:
    tangent = scale(friction, perpendicular(normal))
    put(frame, 0, normal)
    put(frame, 1, tangent)
    put(frame, 2, cross(normal, tangent))


@inner
def surface_points(solids: Solids, pair: np.record, w: Witness) -> tuple[Vec, Vec]:
    """Return the nearest point on each body's own surface, where the contact force acts on it."""
    on_a = along(w.point, -solids.table[pair.a].radius, w.normal)
    return on_a, along(w.point, solids.table[pair.b].radius - w.distance, w.normal)


@inner
def moving_axis(geometry: Geometry, pair: np.record, j: int) -> tuple[bool, int]:
    """Return whether coordinate ``j`` moves A, and its last axis on either solid, or `NONE`.

    One of the solids is the object's, so no coordinate moves both.
    """
    last, solids = geometry.tree.last, geometry.placed.table
    on_a, on_b = last[solids[pair.a].body, j], last[solids[pair.b].body, j]
    return on_a != NONE, max(on_a, on_b)


@inner
def _fill_cone(
    geometry: Geometry, pair: np.record, contact: np.record, program: Program, i: int
) -> None:
    a, b, w = geometry.placed.table[pair.a], geometry.placed.table[pair.b], load(contact.witness)
    on_a, on_b = surface_points(geometry.placed, pair, w)
    width = 0
    for j in range(len(program.d)):
        moves_a, axis = moving_axis(geometry, pair, j)
        if axis != NONE:
            sign, point = (1.0, on_a) if moves_a else (-1.0, on_b)
            column = scale(sign, in_frame(contact.frame, velocity(geometry.frames, axis, point)))
            put(program.columns[i], width, column)
            program.coordinates[i, width] = j
            width += 1
    program.cones[i].width = width
    program.cones[i].gap = w.distance - a.radius - b.radius


@inner
def find_contacts(
    geometry: Geometry,
    contacts: Contacts,
    program: Program,
    friction: float,
    skew: float,
    geometry_kappa: float,
    rough: bool,
) -> int:
    """Fill the contact points and the program's cones, and return how many there are.

    The geometry must already have been moved to the state with `place`. ``friction`` is a factor on
    every coefficient, and ``skew`` raises that of one side's links and lowers the other's. With
    ``rough``, the gap of a pair that is far apart is only a lower bound, which is quicker.
    """
    count, solids, found = 0, geometry.placed, geometry.found
    for index in range(len(contacts.pairs)):
        pair = contacts.pairs[index]
        points = 1
        enough = _ROUGH_BEYOND * pair.far if rough else math.inf
        far = pair.far < math.inf and find_separation(solids, pair.a, pair.b, enough, found)
        if not (far and found[0, 0] > pair.far):
            points = find_manifold(solids, pair, far, found)
        # Smoothed closest points give no normal once the cores nearly meet.
        rounded = geometry_kappa > 0.0 and pair.roundable != 0
        rounded = rounded and found[0, 0] > 0.25 * solids.table[pair.a].radius
        if rounded:
            state, points = contacts.roundings[index], 1
            save(
                found[0],
                rounded_witness(solids, pair.a, pair.b, geometry_kappa, state, contacts.duals),
            )
        coefficient = friction * (1.0 + skew * pair.side) * pair.friction
        for k in range(points):
            contact = contacts.points[count]
            contact.pair, contact.slot, contact.rounded = index, pair.first_slot + k, rounded
            _set_frame(contact.frame, load(found[k]).normal, coefficient)
            save(contact.witness, load(found[k]))
            _fill_cone(geometry, pair, contact, program, count)
            program.cones[count].friction = coefficient
            program.cones[count].slot = contact.slot
            count += 1
    return count
