"""This module runs one node as a process, and shuts it down cleanly when a signal arrives."""

import gc
import os
import signal
import sys
import tempfile
import time
import traceback
from pathlib import Path
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from ..control.outcome import Code, Failure
from ..stack import PARENT_VARIABLE
from .managed import ManagedNode
from .parameter_files import with_readable_files

# At shutdown, the node spins this long to send the last setpoint and action results, in s.
_SHUTDOWN_FLUSH_TIME = 0.3


def run(node_class: type[ManagedNode]) -> int:
    """Spin a node until SIGINT, SIGTERM or SIGHUP arrives, and return the exit status.

    The status is 2 if the node cannot start, and 3 if it fails later.
    """
    reasons: list[str] = []

    def on_signal(number: int, frame: Any) -> None:
        reasons.append(f"got {signal.Signals(number).name}")

    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, on_signal)
    # rclpy's own handlers would shut the context down before the node could report why it holds.
    try:
        with tempfile.TemporaryDirectory(prefix="contact_sls-") as folder:
            arguments = with_readable_files(sys.argv, Path(folder))
            rclpy.init(args=arguments, signal_handler_options=SignalHandlerOptions.NO)
        node = node_class()
    except Exception as error:  # rclpy has no common class for what is wrong with the arguments
        print(f"the {node_class.NAME} cannot start: {error}", file=sys.stderr)
        return 2
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    try:
        if node.get_parameter("autostart").value is not False:
            node.trigger_configure()
            if not node.configured:
                return 2
            node.trigger_activate()
        gc.freeze()  # A full collection over all imported objects would cost a control period.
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
        traceback.print_exc()
        return 3
    finally:
        node.release_resources()
        executor.shutdown()
        node.destroy_node()
        rclpy.shutdown()
        gc.unfreeze()  # or else the middleware is never freed, and leaves its files in /dev/shm
