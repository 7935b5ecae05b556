"""What the commands and the ROS demo share on a terminal: arguments, progress and reports."""
