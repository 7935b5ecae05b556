"""Runs one node as a process, and lets it have its last word when a signal comes."""

import gc
import os
import signal
import time
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from ..control.outcome import Code, Failure
from ..stack import PARENT_VARIABLE
from .managed import ManagedNode

_SHUTDOWN_FLUSH_TIME = 0.3  # s for the last setpoint and the actions' results to leave


def run(node_class: type[ManagedNode]) -> int:
    """Spin a node until SIGINT, SIGTERM or SIGHUP. The exit status is 2 if it cannot start."""
    reasons: list[str] = []

    def on_signal(number: int, frame: Any) -> None:
        reasons.append(f"got {signal.Signals(number).name}")

    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, on_signal)
    # With rclpy's own handlers the context would be gone before we could say why we hold.
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    node = node_class()
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    try:
        if node.get_parameter("autostart").value is not False:
            node.trigger_configure()
            if not node.configured:
                return 2
            node.trigger_activate()
        gc.freeze()  # a full collection of all that was imported would cost a control period
        parent = int(os.environ.get(PARENT_VARIABLE, 0))
        while not reasons:
            executor.spin_once(timeout_sec=0.1)
            if parent and os.getppid() != parent:
                reasons.append("lost the process that started it")
        node.become_inactive(Failure(Code.SHUTDOWN, f"the {node.NAME} {reasons[0]}"))
        deadline = time.monotonic() + _SHUTDOWN_FLUSH_TIME
        while time.monotonic() < deadline:
            executor.spin_once(timeout_sec=0.05)
        return 0
    except Exception as error:
        node.become_inactive(Failure(Code.SHUTDOWN, f"the {node.NAME} failed with {error!r}"))
        raise
    finally:
        node.release_resources()
        executor.shutdown()
        node.destroy_node()
        rclpy.shutdown()
