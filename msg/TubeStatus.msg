# How the newest pose lies in the tube of the running plan. This is also the monitor's heartbeat.

# The monitor is not watching any run.
uint8 IDLE=0
# The object is inside the tube.
uint8 INSIDE=1
# The object is outside the tube, but has been for less than the debounce time.
uint8 OUTSIDE=2
# The object has left the tube. This state lasts for the rest of the run.
uint8 EXITED=3

std_msgs/Header header
# The state is one of the constants above.
uint8 state
# This identifies the run that is watched, as in ExecutionState.
uint64 run
# The stamp of the pose falls within this step.
uint32 step
# This is the time at which the pose was measured.
builtin_interfaces/Time pose_stamp
# These are the names of the object's coordinates.
string[] name
# Each entry is the distance of a coordinate from the nearer bound of the tube, after allowing for
# measurement noise. It is negative outside the tube.
float64[] margin
# This says which coordinate is outside the tube, at which step and by how much.
string message
