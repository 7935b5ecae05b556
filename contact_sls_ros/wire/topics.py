"""The names and qualities of service of what the nodes share, relative to their namespace."""

from typing import Any

from builtin_interfaces.msg import Time
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

PLAN = "plan"
ACTIVE_PLAN = "active_plan"
EXECUTION = "execution"
TUBE_STATUS = "tube_status"
MARKERS = "markers"
PLAN_MARKERS = "plan_markers"
TRUE_STATE = "true_state"

REQUEST_PLAN = "request_plan"
START = "start"
STOP = "stop"
SHOVE = "shove"
RESET_PLANT = "reset_plant"

COMPUTE_PLAN = "compute_plan"
EXECUTE_PLAN = "execute_plan"
HOME = "home"

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
RELIABLE_LATEST = QoSProfile(depth=1)
"""Reliable and volatile: a command that is superseded is not worth sending."""
BEST_EFFORT_LATEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
"""For a listener that must never hold up the publisher."""
RELIABLE_QUEUE = QoSProfile(depth=500)
BEST_EFFORT_QUEUE = QoSProfile(depth=500, reliability=ReliabilityPolicy.BEST_EFFORT)
"""For messages that each tell all: after a loss, a reliable reader waits seconds for the repair."""
SENSOR = QoSProfile(depth=20, reliability=ReliabilityPolicy.BEST_EFFORT)
"""Matches any publisher, and is deep enough for states that are split over several messages."""


def seconds(stamp: Any) -> float:
    """A ``builtin_interfaces/Time`` in seconds."""
    return float(stamp.sec + 1e-9 * stamp.nanosec)


def stamp_of(time: float) -> Time:
    """The ``builtin_interfaces/Time`` of ``time`` in seconds; `seconds` gives it back."""
    whole, fraction = divmod(max(time, 0.0), 1.0)
    return Time(sec=int(whole), nanosec=min(round(fraction * 1e9), 999_999_999))
