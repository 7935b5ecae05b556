"""Every parameter of the nodes, as frozen dataclasses that check themselves. No ROS."""
