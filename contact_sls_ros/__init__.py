"""This package holds the ROS 2 nodes, their driver interfaces, and a client that hides ROS."""
