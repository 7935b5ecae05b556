# The simulated plant's true state after a whole number of steps of a run.
# When a run stops early, one more message repeats the step and gives the state at the stop.

std_msgs/Header header
uint64 run
uint32 step
float64[] state           # joints, then the object's pose
