"""One robot of a scenario file, as joints and collision shapes."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase

import numpy as np
import pinocchio as pin

from ..description import WORLD, Joint, Shape
from .collisions import link_shapes
from .document import Place
from .expansion import read_urdf
from .kinematics import Body, Mount, reduced_tree
from .resources import Resources
from .schema import RobotSpec
from .shapes import frame_placement, numbered, shape_of


class Robot:
    """A robot's section of the file, joined with its URDF.

    Attributes:
        name: The robot's name.
        joints: The moving joints, in the order of the state.
        start: The positions of those joints at the start.
        links: The links that have collision geometry, from the base outwards. The keys are their
            names with the prefix.
        frames: The mount of every link, by its name with the prefix.

    Raises:
        ScenarioError: The section or the URDF is wrong, or they do not fit each other.
    """

    def __init__(
        self,
        spec: RobotSpec,
        place: Place,
        resources: Resources,
        earlier: Sequence["Robot"],
        soft_limits: bool,
    ) -> None:
        """Read the robot, which follows the ``earlier`` ones in the scene and may stand on one.

        With ``soft_limits``, the limits of a joint's ``<safety_controller>`` apply too.
        """
        self._soft_limits = soft_limits
        self.name, self._spec, self._place, self._resources = spec.name, spec, place, resources
        with place["urdf"].blamed():
            self._urdf = read_urdf(
                resources.find(spec.urdf, place.file), spec.xacro_args, resources
            )
        self._first: int = sum(len(robot.joints) for robot in earlier)
        carrier = self._carrier(earlier)
        base = Mount(carrier.body, carrier.placement @ frame_placement(spec.base, place["base"]))
        root, bodies, mounts = reduced_tree(
            self._urdf, list(spec.joints), self._locked(), base, self._first
        )
        for robot in earlier:
            robot._carry(base.body, root)
        self.frames = {spec.prefix + name: mount for name, mount in mounts.items()}
        self.joints: list[Joint] = [
            self._joint(*entry) for entry in zip(spec.joints, bodies, strict=True)
        ]
        self.start = [self._start(*entry) for entry in zip(spec.joints, self.joints, strict=True)]
        self.links = self._links(mounts)

    def _carrier(self, earlier: Sequence["Robot"]) -> Mount:
        """Return the frame in which the robot's ``base`` is given."""
        name, place = self._spec.mounted_on, self._place["mounted_on"]
        if name is None:
            return Mount(WORLD, np.eye(4))
        if not earlier:
            raise place.error("the robot that carries this one must come before it")
        found = [robot.frames[name] for robot in earlier if name in robot.frames]
        if not found:
            raise place.unknown("link", name, [one for robot in earlier for one in robot.frames])
        if len(found) > 1:
            raise place.error(f"several robots have a link {name!r}; give each a 'prefix'")
        return found[0]

    def _carry(self, body: int, load: pin.Inertia) -> None:
        """Add a mounted robot's fixed part to the scene's ``body``, if that is one of ours."""
        if 0 <= (index := body - self._first) < len(self.joints) and load.mass > 0.0:
            joint = self.joints[index]
            total = pin.Inertia(joint.mass, joint.center_of_mass, joint.inertia) + load
            self.joints[index] = replace(
                joint,
                mass=float(total.mass),
                center_of_mass=total.lever.copy(),
                inertia=total.inertia.copy(),
            )

    def _unit(self, joint: str) -> str:
        return "length" if self._urdf.joints[joint].get("type") == "prismatic" else "angle"

    def _locked(self) -> dict[str, float]:
        """Return the position of every locked joint, and of every joint that mimics one."""
        spec, place, urdf = self._spec, self._place, self._urdf
        movable = [name for name, joint in urdf.joints.items() if joint.get("type") != "fixed"]
        for key, names in (("joints", spec.joints), ("locked", spec.locked)):
            for name in names:
                if name in urdf.joints and name not in movable:
                    raise place[key][name].error(f"joint {name!r} is fixed in the URDF")
                if name not in movable:
                    raise place[key][name].unknown("joint", name, movable)
        locked = {}
        for name, position in spec.locked.items():
            if name in spec.joints:
                raise place["locked"][name].error(f"joint {name!r} is also under 'joints'")
            with place["locked"][name].blamed():
                locked[name] = position.expect(self._unit(name))
            lower, upper = urdf.position_limits(urdf.joints[name])
            if lower < upper:
                _check_within(locked[name], lower, upper, self._unit(name), place["locked"][name])
        for name in movable:
            if name not in locked and urdf.joints[name].find("mimic") is not None:
                locked[name] = self._followed(name, locked)
        if left := [name for name in movable if name not in spec.joints and name not in locked]:
            raise place["joints"].error(
                f"the URDF also has {', '.join(left)}; put each under 'joints' or 'locked'"
            )
        return locked

    def _followed(self, name: str, locked: dict[str, float]) -> float:
        """Return the position of a mimic joint, whose chain of leaders must end at a locked one."""
        urdf, chain, factor, offset = self._urdf, [name], 1.0, 0.0
        while (
            chain[-1] not in locked and (mimic := urdf.joints[chain[-1]].find("mimic")) is not None
        ):
            leader = mimic.get("joint", "")
            if leader not in urdf.joints or leader in chain:
                fault = "closes a circle" if leader in chain else "does not exist"
                raise urdf.error(mimic, f"joint {chain[-1]!r} mimics {leader!r}, which {fault}")
            offset += factor * urdf.numbers(mimic, "offset", 1, (0.0,))[0]
            factor *= urdf.numbers(mimic, "multiplier", 1, (1.0,))[0]
            chain.append(leader)
        if name in self._spec.joints or chain[-1] not in locked:
            fault = name if name in self._spec.joints else chain[-1]
            raise self._place["joints"][fault].error(
                f"joint {name!r} mimics {chain[1]!r}, and moving mimic joints are not supported; "
                f"put {fault!r} under 'locked'"
            )
        return factor * locked[chain[-1]] + offset

    def _joint(self, name: str, body: Body) -> Joint:
        spec, place = self._spec.joints[name], self._place["joints"][name]
        element, unit = self._urdf.joints[name], self._unit(name)
        stiffness = spec.stiffness or self._spec.stiffness
        if stiffness is None:
            raise place.error("the key 'stiffness' is missing, here or for the whole robot")
        lower, upper = self._urdf.position_limits(element, self._soft_limits)
        if spec.limits:
            with place["limits"].blamed():
                lower, upper = (bound.expect(unit) for bound in spec.limits)
        if not lower < upper:
            source = "" if spec.limits else " in the URDF; give 'limits' here, or lock the joint"
            raise place["limits"].error(f"{lower:g} to {upper:g} leaves no room to move{source}")
        velocity = self._urdf.rating(element, "velocity")
        if spec.velocity:
            with place["velocity"].blamed():
                velocity = spec.velocity.expect("speed" if unit == "length" else "angular speed")
        return Joint(
            name=self._spec.prefix + name,
            robot=self.name,
            kind="prismatic" if unit == "length" else "revolute",
            parent=body.mount.body,
            placement=body.mount.placement,
            axis=body.axis,
            stiffness=float(stiffness),
            lower=lower,
            upper=upper,
            velocity=velocity,
            effort=float(spec.effort or self._urdf.rating(element, "effort")),
            mass=body.mass,
            center_of_mass=body.center_of_mass,
            gravity_compensated=self._spec.gravity_compensated,
            inertia=body.inertia,
            damping=None if spec.damping is None else float(spec.damping),
        )

    def _start(self, name: str, joint: Joint) -> float:
        place = self._place["joints"][name]["start"]
        with place.blamed():
            start = self._spec.joints[name].start.expect(self._unit(name))
        _check_within(start, joint.lower, joint.upper, self._unit(name), place)
        return min(max(start, joint.lower), joint.upper)

    def _links(self, mounts: dict[str, Mount]) -> dict[str, "Link"]:
        spec, place = self._spec, self._place
        for name in spec.shapes:
            if name not in mounts:
                raise place["shapes"][name].unknown("link", name, mounts)
        solid = [
            name
            for name in sorted(mounts, key=lambda name: mounts[name].body)
            if spec.shapes.get(name, self._urdf.links[name].findall("collision"))
        ]
        touching = solid if spec.contact_links is None else []
        for index, pattern in enumerate(spec.contact_links or ()):
            touching += self._matching(pattern, solid, place["contact_links"][index])
        friction = dict.fromkeys(solid, spec.friction)
        for pattern, value in spec.link_friction.items():
            names = self._matching(pattern, solid, place["link_friction"][pattern])
            friction.update(dict.fromkeys(names, value))
        return {
            spec.prefix + name: Link(name, mounts[name], float(friction[name]), name in touching)
            for name in solid
        }

    def _matching(self, pattern: str, solid: list[str], place: Place) -> list[str]:
        if names := matching(pattern, solid):
            return names
        if pattern in self._urdf.links:
            raise place.error(f"link {pattern!r} has no collision geometry; give it 'shapes'")
        raise place.unknown("link", pattern, solid)

    def shapes(self, name: str) -> list[Shape]:
        """Return the shapes of one of the `links`.

        The link's meshes are read only now, so the meshes of other links may be missing.
        """
        link = self.links[name]
        if link.urdf_name in self._spec.shapes:
            place = self._place["shapes"][link.urdf_name]
            specs = self._spec.shapes[link.urdf_name]
            shapes = [shape_of(spec, place[k], self._resources) for k, spec in enumerate(specs)]
        else:
            shapes = link_shapes(self._urdf, link.urdf_name, self._resources)
        mount = link.mount
        return [
            replace(
                s,
                body=mount.body,
                placement=mount.placement @ s.placement,
                friction=link.friction,
                robot=self.name,
            )
            for s in numbered(name, shapes)
        ]


@dataclass(frozen=True, eq=False)
class Link:
    """A link with collision geometry, and whether it may touch the object."""

    urdf_name: str
    mount: Mount
    friction: float
    touches: bool


def matching(pattern: str, names: Iterable[str]) -> list[str]:
    """Return the names that equal ``pattern`` or match it as a shell pattern."""
    return [name for name in names if name == pattern or fnmatchcase(name, pattern)]


def _check_within(value: float, lower: float, upper: float, unit: str, place: Place) -> None:
    # A limit in degrees and the URDF's rounded radians differ in the last digits.
    if not lower - 1e-4 <= value <= upper + 1e-4:
        symbol = "m" if unit == "length" else "rad"
        meant_degrees = unit == "angle" and lower <= math.radians(value) <= upper and abs(value) > 7
        hint = f"; for degrees write '{value:g} deg'" if meant_degrees else ""
        raise place.error(
            f"{value:g} {symbol} is beyond the joint's limits, {lower:g} to {upper:g}{hint}"
        )
