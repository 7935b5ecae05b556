# The command of a stiffness-controlled robot: torque = stiffness * (position - measured position).

std_msgs/Header header
string[] name
float64[] position        # the springs' rest positions; rad or m
float64[] stiffness       # N m/rad or N/m
