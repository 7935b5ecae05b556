"""The simulated plant, without its ROS shell."""
