"""The ROS 2 nodes, their drivers, and a client that hides ROS."""
