"""This package defines all node parameters as self-checking frozen dataclasses, without ROS."""
