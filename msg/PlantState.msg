# The true state of the simulated plant after a whole number of steps of a run.
# When a run stops early, one more message repeats the step and gives the state at the stop.

std_msgs/Header header
# This identifies the run, as in ExecutionState.
uint64 run
# This many steps of the run are complete.
uint32 step
# The state lists the joint positions, followed by the object's pose.
float64[] state
