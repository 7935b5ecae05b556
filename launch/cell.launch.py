"""Planner, executor, monitor and display, for a real cell."""

from contact_sls_ros.launching import describe


def generate_launch_description():
    return describe(simulated=False)
