"""This package holds the nodes, which are thin wrappers that connect plain classes to ROS."""
