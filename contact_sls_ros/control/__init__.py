"""What the executor and the monitor decide, as plain classes: NumPy only, no ROS."""
