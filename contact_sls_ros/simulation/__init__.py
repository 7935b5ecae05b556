"""This package holds the parts of the simulated plant that do not need ROS."""
