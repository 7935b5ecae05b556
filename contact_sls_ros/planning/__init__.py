"""This package holds the planner's request handling and its worker process. It needs no ROS."""
