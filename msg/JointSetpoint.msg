# The command for a stiffness-controlled robot.
# Each joint applies torque = stiffness * (position - measured position).

std_msgs/Header header
# These are the names of the joints. The other arrays are in the same order.
string[] name
# These are the rest positions of the joint springs, in rad or m.
float64[] position
# These are the stiffnesses of the joint springs, in N m/rad or N/m.
float64[] stiffness
