"""Pushes at one point of a planar object's outline, and the motion that each one causes.

A push sticks to its contact and keeps its direction in the object's frame, so the object moves
along an arc. An ellipsoid stands in for the limit surface, and the feedback mends the difference.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ....base.arrays import Array
from ....contact.distances import Distances
from ....scene.description import WORLD, Joint, Scene, Shape
from ....scene.extents import object_radius
from ....scene.scenario import Scenario
from ....scene.support import support_of
from ...kinematics.tips import Tip

_SPACING = 0.1  # radii of the object, between contacts on its outline
_LEAST_ROOM = 0.1  # radii of outline on both sides, or errors would take a contact off an edge
_LENGTHS = (0.25, 0.45, 0.8, 1.4, 2.4)  # radii; the search tries these, and fits them to the goal
LARGEST_TURN = 1.0  # rad, in one push
PUSH_STRIDE = 0.12  # radii of the object, by which a link pushes in one step
_ROOMS = np.array([0.05, 0.1, 0.15, 0.2, 0.3, 0.4])  # radii of the object, at which room is probed
_ALIKE = np.cos(0.45)  # normals with a larger cosine belong to the same side
_LENGTH_ROOM = 0.5  # of a push's length may be added or left out by the feedback
_STEP = 1e-4  # of finite differences, as a part of each quantity's room


class Pushes(NamedTuple):
    """Pushes with any leading axes. Points and directions are complex, in the object's frame.

    Attributes:
        point: Where the tip touches the object.
        normal: The inward unit normal there.
        room: How far the contact may shift along the outline either way, in m.
        angle: The angle from the normal to the force, in rad.
        length: How far the contact moves along the force, in m.
    """

    point: Array
    normal: Array
    room: Array
    angle: Array
    length: Array

    def select(self, index: Array | int | tuple[slice, int]) -> "Pushes":
        """Return the pushes at ``index``."""
        return Pushes(*(part[index] for part in self))


@dataclass(frozen=True)
class PushModel:
    """How pushes move the object.

    Attributes:
        radius: The nominal friction radius, in m.
        spread: The logarithm of that radius is uncertain by this much either way.
        cone: The half angle of the narrowest friction cone, in rad.
        center: Where the weight rests, in the object's frame.
    """

    radius: float
    spread: float
    cone: float
    center: complex = 0j

    @classmethod
    def of(cls, scenario: Scenario, tip: Tip) -> "PushModel":
        """Return the model of pushes with this tip."""
        least, nominal, largest = (support := support_of(scenario.scene)).radii
        friction = scenario.scene.shapes[tip.shape].friction * (1.0 - scenario.uncertainty.friction)
        spread = 0.5 * float(np.log(largest / least))
        return cls(nominal, spread, float(np.arctan(friction)), complex(*support.center))

    def motion(self, pushes: Pushes) -> Array:
        """Return the object's pose after each push, in its frame before it, (..., 3)."""
        force = pushes.normal * np.exp(1j * pushes.angle)
        lever = ((pushes.point - self.center).conj() * force).imag
        way = pushes.length / (1.0 + (lever / self.radius) ** 2)
        turn = way * lever / self.radius**2
        chord = way * force * np.exp(0.5j * turn) * np.sinc(turn / (2.0 * np.pi))
        chord = chord + self.center * (1.0 - np.exp(1j * turn))
        return np.stack([chord.real, chord.imag, turn], axis=-1)

    def slopes(self, pushes: Pushes) -> Array:
        """Return the change of `motion` over the room of four quantities, (..., 3, 4).

        The feedback can change the first three, which are the angle, the length and the place. The
        last is the friction radius.
        """
        sideways = 1j * pushes.normal * pushes.room
        changed = (
            self.motion(pushes._replace(angle=pushes.angle + _STEP * self.angle_room(pushes))),
            self.motion(pushes._replace(length=pushes.length * (1.0 + _STEP * _LENGTH_ROOM))),
            self.motion(pushes._replace(point=pushes.point + 0.5 * _STEP * sideways)),
            replace(self, radius=self.radius * (1.0 + _STEP * self.spread)).motion(pushes),
        )
        return (np.stack(changed, axis=-1) - self.motion(pushes)[..., None]) / _STEP

    def angle_room(self, pushes: Pushes) -> Array:
        """Return how far each force may turn before it slips, in rad."""
        return np.maximum(self.cone - np.abs(pushes.angle), 0.0)

    def adjusted(self, pushes: Pushes, changes: Array, share: float) -> Pushes:
        """Change the angles and lengths by ``changes`` (..., 2) of their room, within the cone."""
        angle = pushes.angle + changes[..., 0] * self.angle_room(pushes)
        return pushes._replace(
            angle=np.clip(angle, -share * self.cone, share * self.cone),
            length=pushes.length * np.exp(_LENGTH_ROOM * changes[..., 1]),
        )


def moved(poses: Array, motions: Array) -> Array:
    """Return the poses after ``motions``, which are given in their frames."""
    shift = (motions[..., 0] + 1j * motions[..., 1]) * np.exp(1j * poses[..., 2])
    turn = np.broadcast_to(motions[..., 2], shift.shape)
    return poses + np.stack([shift.real, shift.imag, turn], axis=-1)


def in_world(poses: Array, points: Array) -> Array:
    """Return complex ``points`` of the object's frame in the world, (..., 2)."""
    turned = points * np.exp(1j * poses[..., 2])
    return poses[..., :2] + np.stack([turned.real, turned.imag], axis=-1)


def possible_pushes(
    tip: Tip, model: PushModel, margin: float, cone_share: float, rng: np.random.Generator
) -> Pushes:
    """Return pushes all around the object, wherever the tip has room to come in from ``margin``."""
    contacts = side_contacts(tip, _SPACING, margin, rng)
    angles = np.array([-0.7, 0.0, 0.7]) * cone_share * model.cone
    lengths = object_radius(tip.scene) * np.array(_LENGTHS)
    grids = np.meshgrid(np.arange(len(contacts.point)), angles, lengths)
    index, angle, length = (grid.ravel() for grid in grids)
    pushes = contacts.select(index)._replace(angle=angle, length=length)
    return pushes.select(np.abs(model.motion(pushes)[:, 2]) <= LARGEST_TURN)


def side_contacts(tip: Tip, spacing: float, margin: float, rng: np.random.Generator) -> Pushes:
    """Return pushes of no length, ``spacing`` radii apart, that can be reached from ``margin``."""
    radius, outline = object_radius(tip.scene), _Outline(tip)
    centers, normals = outline.spread_points(spacing * radius, rng)
    rooms = outline.rooms(centers, normals, _ROOMS * radius)
    usable = outline.measure(centers - margin * normals)[0] > 0.7 * margin
    usable &= rooms >= min(_LEAST_ROOM * radius, rooms.max(initial=0.0))
    none = np.zeros(len(rooms))
    return Pushes(centers + tip.radius * normals, normals, rooms, none, none).select(usable)


def ball_scene(tip: Tip, stiffness: float = 1.0) -> Scene:
    """Return the scene in which the tip's ball, on springs along x and y, replaces the robots."""
    scene, lifted = tip.scene, np.eye(4)
    lifted[2, 3] = tip.height
    joints = tuple(
        Joint(name, "", "prismatic", parent, np.eye(4), np.eye(3)[parent + 1], stiffness, mass=1.0)
        for name, parent in (("x", WORLD), ("y", 0))
    )
    ball = Shape(
        "ball", "sphere", 1, lifted, (tip.radius,), friction=scene.shapes[tip.shape].friction
    )
    # The other links keep their indices, and touch nothing.
    shapes = [replace(shape, body=min(shape.body, 1)) for shape in scene.shapes]
    shapes[tip.shape] = ball
    own = tuple(pair for pair in scene.contacts if pair[0] == tip.shape)
    contacts = own + scene.fixed_contacts
    return Scene(
        joints, tuple(shapes), scene.object, contacts, gravity=scene.gravity, model=scene.model
    )


class _Outline:
    """The places of a tip's ball at which it touches the object, as complex numbers."""

    def __init__(self, tip: Tip) -> None:
        scene = ball_scene(tip)
        self._distances = Distances(scene, scene.link_contacts)
        self._reach = object_radius(scene) + tip.radius

    def measure(self, places: Array) -> tuple[Array, Array]:
        """Return the ball's distance from the object at each place, and the inward normal."""
        states = np.zeros((places.size, 5))
        states[:, 0], states[:, 1] = places.real.ravel(), places.imag.ravel()
        values, gradients = self._distances.with_gradients(states)
        nearest = np.arange(len(states)), values.argmin(axis=1)
        normals = -(gradients[nearest][:, 0] + 1j * gradients[nearest][:, 1])
        return values[nearest].reshape(places.shape), normals.reshape(places.shape)

    def spread_points(self, spacing: float, rng: np.random.Generator) -> tuple[Array, Array]:
        """Return touching places at least about ``spacing`` apart, and their normals."""
        ticks = np.arange(-1.1 * self._reach, 1.1 * self._reach, 0.3 * spacing)
        places = rng.permutation((ticks[:, None] + 1j * ticks).ravel())
        gaps, normals = self.measure(places)
        near = (gaps > 0.0) & (gaps < 0.5 * spacing)
        places = (places + gaps * normals)[near]
        gaps, normals = self.measure(places)
        kept: list[int] = []
        for index in np.flatnonzero((np.abs(gaps) < 0.02 * spacing) & (np.abs(normals) > 0.95)):
            if (np.abs(places[kept] - places[index]) > 0.7 * spacing).all():
                kept.append(int(index))
        return places[kept], normals[kept] / np.abs(normals[kept])

    def rooms(self, places: Array, normals: Array, shifts: Array) -> Array:
        """Return the largest of ``shifts`` up to which the ball still meets the same side."""
        aside = np.multiply.outer(1j * normals, np.outer(shifts, [-1.0, 1.0]))
        gaps, found = self.measure(places[:, None, None] + aside)
        alike = (found * normals.conj()[:, None, None]).real > _ALIKE
        same_side = (alike & (np.abs(gaps) < 0.25 * np.abs(aside))).all(axis=2)
        return (np.cumprod(same_side, axis=1) * shifts).max(axis=1)
