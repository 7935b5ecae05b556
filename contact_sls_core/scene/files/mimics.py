"""The ``<mimic>`` elements of a URDF: which joint leads, and what that means for its limits."""

from collections.abc import Container, Iterable
from dataclasses import replace
from typing import NamedTuple

from ..description import Joint
from .urdf import Urdf


class Coupling(NamedTuple):
    """The joint ``follower`` is at ``multiplier * q + offset`` when ``leader`` is at ``q``."""

    follower: str
    leader: str
    multiplier: float
    offset: float


def is_mimic(urdf: Urdf, joint: str) -> bool:
    """Return whether the joint can move, and has a ``<mimic>`` element."""
    element = urdf.joints[joint]
    return element.get("type") != "fixed" and element.find("mimic") is not None


def coupling_of(urdf: Urdf, follower: str, held: Container[str] = ()) -> Coupling:
    """Follow a mimic joint's chain of leaders to the first that is ``held``, or to its end.

    Raises:
        ScenarioError: A leader does not exist, or the chain closes a circle.
    """
    chain, multiplier, offset = [follower], 1.0, 0.0
    while chain[-1] not in held and is_mimic(urdf, chain[-1]):
        mimic = urdf.joints[chain[-1]].findall("mimic")[0]
        leader = mimic.get("joint", "")
        if leader not in urdf.joints or leader in chain:
            fault = "closes a circle" if leader in chain else "does not exist"
            raise urdf.error(mimic, f"joint {chain[-1]!r} mimics {leader!r}, which {fault}")
        offset += multiplier * float(urdf.numbers(mimic, "offset", 1, (0.0,))[0])
        multiplier *= float(urdf.numbers(mimic, "multiplier", 1, (1.0,))[0])
        if max(abs(multiplier), abs(offset)) > 1e6:
            raise urdf.error(mimic, f"the multiplier or offset of joint {follower!r} is too large")
        chain.append(leader)
    return Coupling(follower, chain[-1], multiplier, offset)


def within_followers_limits(leader: Joint, urdf: Urdf, followers: Iterable[Coupling]) -> Joint:
    """Return the leader with limits of position and speed that its ``followers`` keep to as well.

    Many files copy the leader's range to a follower that moves the other way. A range that would
    leave the leader less than a tenth of its own is taken for such a mistake, and ignored.
    """
    lower, upper, velocity = leader.lower, leader.upper, leader.velocity
    for name, _, multiplier, offset in followers:
        element = urdf.joints[name]
        low, high = sorted((end - offset) / multiplier for end in urdf.position_limits(element))
        low, high = max(low, lower), min(high, upper)
        if low < high and high - low >= 0.1 * min(leader.upper - leader.lower, 1.0):
            lower, upper = low, high
        velocity = min(velocity, urdf.rating(element, "velocity") / abs(multiplier))
    return replace(leader, lower=lower, upper=upper, velocity=velocity)
