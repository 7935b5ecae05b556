"""What the planner does, without ROS: requests, and the process that solves them."""
