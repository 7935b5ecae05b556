"""The nodes: thin shells that connect the plain classes to ROS."""
