# A whole plan. The receiver needs no scenario file or URDF.

std_msgs/Header header
PlanInfo info
uint8[] data              # the content of the plan's file
