"""This module defines the interface names and the QoS profiles that the nodes share.

The names are relative to the nodes' namespace.
"""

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
REDIRECT = "redirect"
SHOVE = "shove"
RESET_PLANT = "reset_plant"

COMPUTE_PLAN = "compute_plan"
EXECUTE_PLAN = "execute_plan"
HOME = "home"

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
RELIABLE_LATEST = QoSProfile(depth=1)
"""This profile is volatile and keeps one message, since a superseded command is useless."""
BEST_EFFORT_LATEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
"""This profile is for a subscriber that must never hold up the publisher."""
RELIABLE_QUEUE = QoSProfile(depth=500)
BEST_EFFORT_QUEUE = QoSProfile(depth=500, reliability=ReliabilityPolicy.BEST_EFFORT)
"""This profile is for streams in which each message is complete in itself.

After a lost message, a reliable subscriber would wait seconds for it to be sent again.
"""
SENSOR = QoSProfile(depth=20, reliability=ReliabilityPolicy.BEST_EFFORT)
"""This profile matches any publisher, and has room for states split over several messages."""
TRANSFORMS = QoSProfile(depth=200, reliability=ReliabilityPolicy.BEST_EFFORT)
STATIC_TRANSFORMS = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def seconds(stamp: Any) -> float:
    """Convert a ``builtin_interfaces/Time`` to seconds."""
    return float(stamp.sec + 1e-9 * stamp.nanosec)


def stamp_of(time: float) -> Time:
    """Convert a time in seconds to a ``builtin_interfaces/Time``. `seconds` is the inverse."""
    whole, fraction = divmod(max(time, 0.0), 1.0)
    return Time(sec=int(whole), nanosec=min(round(fraction * 1e9), 999_999_999))
