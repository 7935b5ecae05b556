"""A URDF's kinematic tree, computed with Pinocchio and reduced to the joints that move."""

from collections.abc import Mapping
from dataclasses import dataclass
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
import pinocchio as pin

from ...base.arrays import Array
from ...exceptions import InputError
from .urdf import Urdf


@dataclass(frozen=True, eq=False)
class Mount:
    """A frame's placement on its body, which is the index of a moving joint or `WORLD`."""

    body: int
    placement: Array


@dataclass(frozen=True, eq=False)
class Body:
    """A moving joint with everything that is fixed or locked to it."""

    mount: Mount
    axis: Array
    mass: float
    center_of_mass: Array
    inertia: Array


def reduced_tree(
    urdf: Urdf, moving: Mapping[str, int], locked: Mapping[str, float], base: Mount
) -> tuple[pin.Inertia, dict[str, Body], dict[str, Mount]]:
    """Return what is fixed to the base, the bodies of the ``moving`` joints, and each link's mount.

    The first is an inertia in the frame of the body that carries the base.

    Args:
        urdf: The robot's description.
        moving: The index among the scene's bodies of each joint that moves, by its name.
        locked: The position of every other joint that is not fixed.
        base: The root link's mount, in the world or on another robot.
    """
    model = pin.buildModelFromXML(_skeleton(urdf))
    data, q = model.createData(), np.zeros(model.nq)
    # Pinocchio orders siblings alphabetically, so joints are found by name.
    ids = {name: model.getJointId(f"j{index}") for index, name in enumerate(urdf.joints)}
    for name, position in locked.items():
        q[model.joints[ids[name]].idx_q] = position
    pin.framesForwardKinematics(model, data, q)
    bodies = {ids[name]: index for name, index in moving.items()}

    def carrier(joint: int) -> int:
        while joint and joint not in bodies:
            joint = model.parents[joint]
        return joint

    def mount(joint: int, placed: pin.SE3) -> Mount:
        if above := carrier(joint):
            return Mount(bodies[above], data.oMi[above].actInv(placed).homogeneous)
        return Mount(base.body, base.placement @ placed.homogeneous)

    def carried_by(joint: int) -> pin.Inertia:
        inertia = pin.Inertia.Zero()
        for other in range(model.njoints):
            if carrier(other) == joint:
                inertia += data.oMi[joint].actInv(data.oMi[other]).act(model.inertias[other])
        return inertia

    def body(name: str) -> Body:
        inertia = carried_by(joint := ids[name])
        return Body(
            mount(model.parents[joint], data.oMi[joint]),
            _axis(urdf, urdf.joints[name]),
            float(inertia.mass),
            inertia.lever.copy(),
            inertia.inertia.copy(),
        )

    links = {}
    for index, name in enumerate(urdf.links):
        frame = model.getFrameId(f"l{index}")
        links[name] = mount(_parent_joint(model.frames[frame]), data.oMf[frame])
    return pin.SE3(base.placement).act(carried_by(0)), {name: body(name) for name in moving}, links


def _parent_joint(frame: pin.Frame) -> int:
    """Return the index of the joint that carries ``frame``.

    The attribute has another name in Pinocchio 2, which is the version installed with NumPy 1.
    """
    return int(frame.parentJoint if hasattr(frame, "parentJoint") else frame.parent)


def _axis(urdf: Urdf, joint: Element) -> Array:
    axis = urdf.numbers(joint.find("axis"), "xyz", 3, (1.0, 0.0, 0.0))
    if np.linalg.norm(axis) < 1e-9:
        raise urdf.error(joint, f"the axis of joint {joint.get('name')!r} is zero")
    return axis / np.linalg.norm(axis)


def _skeleton(urdf: Urdf) -> str:
    """Return a URDF with only the robot's frames and masses, checked and renamed.

    Pinocchio's parser reports faults on standard error without a line number, requires parts that
    planning does not need, and confuses a link and a joint of the same name. It is therefore given
    this text and never the user's.
    """
    robot = Element("robot", name="robot")
    links = {name: f"l{index}" for index, name in enumerate(urdf.links)}
    for name, source in urdf.links.items():
        link, inertial = SubElement(robot, "link", name=links[name]), source.find("inertial")
        if inertial is not None:
            mass = urdf.numbers(inertial.find("mass"), "value", 1, (0.0,))
            if mass[0] < 0:
                raise urdf.error(inertial, f"link {name!r} has a negative mass")
            copy = SubElement(link, "inertial")
            SubElement(copy, "origin", xyz=_words(urdf.origin(inertial)[:3, 3]))
            SubElement(copy, "mass", value=_words(mass))
            SubElement(copy, "inertia", _link_inertia(urdf, inertial))
    for index, source in enumerate(urdf.joints.values()):
        kind = source.attrib["type"].replace("continuous", "revolute")
        joint, origin = SubElement(robot, "joint", name=f"j{index}", type=kind), urdf.origin(source)
        rpy = urdf.numbers(source.find("origin"), "rpy", 3, tuple(_rpy(origin)))
        SubElement(joint, "origin", xyz=_words(origin[:3, 3]), rpy=_words(rpy))
        for end in ("parent", "child"):
            SubElement(joint, end, link=links[urdf.link_of(source, end)])
        if kind != "fixed":
            SubElement(joint, "axis", xyz=_words(_axis(urdf, source)))
            SubElement(joint, "limit", lower="0", upper="0", effort="0", velocity="0")
    return tostring(robot, encoding="unicode")


def _link_inertia(urdf: Urdf, inertial: Element) -> dict[str, str]:
    """Return the attributes of a link's ``<inertia>`` in the link's axes.

    Only the joints' lag depends on it, so an inertia that is faulty counts as that of a point.
    """
    names = [[f"i{min(row, column)}{max(row, column)}" for column in "xyz"] for row in "xyz"]
    element, rotation = inertial.find("inertia"), urdf.origin(inertial)[:3, :3]
    try:
        matrix = np.array([[urdf.numbers(element, n, 1, (0.0,))[0] for n in row] for row in names])
    except InputError:
        matrix = np.zeros((3, 3))
    matrix = rotation @ matrix @ rotation.T * (np.linalg.eigvalsh(matrix)[0] >= 0.0)
    return {names[i][j]: repr(float(matrix[i, j])) for i in range(3) for j in range(i, 3)}


def _rpy(transform: Array) -> Array:
    return pin.rpy.matrixToRpy(transform[:3, :3].copy())


def _words(values: Array) -> str:
    return " ".join(repr(float(value)) for value in values)
