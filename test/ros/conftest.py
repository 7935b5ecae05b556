import contextlib
import ctypes
import fcntl
import os
import socket
import struct

import pytest
from scripted import scripted_plan

import contact_sls_core as cs
from contact_sls_ros.processes import private_domain

CLONE_NEWNET, SIOCSIFFLAGS, IFF_UP = 0x40000000, 0x8914, 0x1


@contextlib.contextmanager
def own_network():
    """A network namespace with only loopback for this thread and its children, where allowed."""
    libc = ctypes.CDLL(None)
    with open("/proc/thread-self/ns/net") as original:
        if libc.unshare(CLONE_NEWNET) != 0:
            yield
            return
        try:
            with socket.socket() as handle:
                fcntl.ioctl(handle, SIOCSIFFLAGS, struct.pack("16sH22x", b"lo", IFF_UP))
            yield
        finally:
            libc.setns(original.fileno(), CLONE_NEWNET)


@pytest.fixture(scope="module")
def ros(tmp_path_factory):
    """Real ROS 2, on loopback, in a domain and a ROS_HOME of this module's own."""
    with own_network(), private_domain():
        os.environ["ROS_HOME"] = str(tmp_path_factory.mktemp("ros_home"))
        yield


@pytest.fixture(scope="session")
def nudge():
    """``nudge(horizon)``: the right arm swings in and pushes the bucket."""
    scenario = cs.load_scenario("bucket")
    return lambda horizon: scripted_plan(scenario, [-0.1, 0, 0, 0.2, 0, 0], horizon, width=0.02)
