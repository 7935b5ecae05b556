"""The nodes of a cell, with a simulated plant in place of drivers and pose source."""

from contact_sls_ros.launching import describe


def generate_launch_description():
    return describe(simulated=True)
