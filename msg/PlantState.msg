# The simulated plant's true state after a whole number of steps of a run.

std_msgs/Header header
uint64 run
uint32 step
float64[] state           # joints, then the object's pose
