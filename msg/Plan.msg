# A whole plan. The receiver needs no scenario file or URDF to run it.

std_msgs/Header header
# This holds the plan's summary and certificate.
PlanInfo info
# This is the content of the plan's file.
uint8[] data
