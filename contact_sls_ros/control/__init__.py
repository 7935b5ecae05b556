"""This package holds the logic of the executor and the monitor. It needs NumPy, but not ROS."""
