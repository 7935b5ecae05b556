"""Which joints of a URDF a scenario moves, which it locks, and which follow another."""

import math
from typing import NamedTuple

from ...exceptions import ScenarioError
from .document import Place
from .mimics import Coupling, coupling_of, is_mimic
from .schema import RobotSpec
from .urdf import Urdf


class JointRoles(NamedTuple):
    """The joints that can move and are not under ``joints``.

    Attributes:
        locked: The position of every locked joint, and of every joint that mimics one.
        followers: The joints that mimic a moving one.
    """

    locked: dict[str, float]
    followers: list[Coupling]


def joint_roles(spec: RobotSpec, place: Place, urdf: Urdf) -> JointRoles:
    """Return the role of each joint that is not under ``joints``.

    Raises:
        ScenarioError: A joint is unknown, has no role or two, or has one that its mimic forbids.
    """
    movable = [name for name, joint in urdf.joints.items() if joint.get("type") != "fixed"]
    for key, names in (("joints", spec.joints), ("locked", spec.locked)):
        for name in names:
            if name in urdf.joints and name not in movable:
                raise place[key][name].error(f"joint {name!r} is fixed in the URDF")
            if name not in movable:
                raise place[key][name].unknown("joint", name, movable)
    stated = {name: _locked_at(name, spec, place["locked"][name], urdf) for name in spec.locked}
    roles, mimics = JointRoles(dict(stated), []), [one for one in movable if is_mimic(urdf, one)]
    for name in mimics:
        _check_follower(name, spec, place, urdf)
        coupling = coupling_of(urdf, name, stated)
        if coupling.leader in spec.joints and coupling.multiplier:
            roles.followers.append(coupling)
        else:
            leader = stated.get(coupling.leader, 0.0)
            roles.locked[name] = coupling.multiplier * leader + coupling.offset
    if left := [name for name in movable if name not in {*spec.joints, *stated, *mimics}]:
        raise place["joints"].error(
            f"the URDF also has {', '.join(left)}; put each under 'joints' or 'locked'"
        )
    return roles


def position_unit(urdf: Urdf, joint: str) -> str:
    """Return whether a joint's position is a ``"length"`` or an ``"angle"``."""
    return "length" if urdf.joints[joint].get("type") == "prismatic" else "angle"


def check_within(value: float, lower: float, upper: float, unit: str, place: Place) -> None:
    """Refuse a joint position beyond its limits."""
    # A limit in degrees and the URDF's rounded radians differ in the last digits.
    if not lower - 1e-4 <= value <= upper + 1e-4:
        symbol = "m" if unit == "length" else "rad"
        meant_degrees = unit == "angle" and lower <= math.radians(value) <= upper and abs(value) > 7
        hint = f"; for degrees write '{value:g} deg'" if meant_degrees else ""
        raise place.error(
            f"{value:g} {symbol} is beyond the joint's limits, {lower:g} to {upper:g}{hint}"
        )


def _locked_at(name: str, spec: RobotSpec, place: Place, urdf: Urdf) -> float:
    if name in spec.joints:
        raise place.error(f"joint {name!r} is also under 'joints'")
    with place.blamed():
        position = spec.locked[name].expect(position_unit(urdf, name))
    lower, upper = urdf.position_limits(urdf.joints[name])
    if lower < upper:
        check_within(position, lower, upper, position_unit(urdf, name), place)
    return position


def _check_follower(name: str, spec: RobotSpec, place: Place, urdf: Urdf) -> None:
    """Refuse a mimic joint that would move without its leader, or stay while its leader moves."""
    if name in spec.joints:
        leader = coupling_of(urdf, name).leader
        raise place["joints"][name].error(
            f"joint {name!r} mimics {leader!r} and moves with it; list only {leader!r}"
        )
    if name in spec.locked:
        try:
            coupling = coupling_of(urdf, name, spec.locked.keys() - {name})
        except ScenarioError:  # a lock is the way to use a file whose mimic is faulty
            return
        if coupling.leader in spec.joints and coupling.multiplier:
            raise place["locked"][name].error(
                f"joint {name!r} mimics {coupling.leader!r}, which moves, so it cannot be locked; "
                "leave it out, or lock its leader"
            )
