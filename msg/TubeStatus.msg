# The monitor's verdict on the newest pose. It is also the monitor's heartbeat.

uint8 IDLE=0              # no run is watched
uint8 INSIDE=1
uint8 OUTSIDE=2           # for less than the debounce time
uint8 EXITED=3            # stays so for the rest of the run

std_msgs/Header header
uint8 state
uint64 run                # the run that is watched, as in ExecutionState
uint32 step               # the step that the pose's stamp belongs to
builtin_interfaces/Time pose_stamp
string[] name             # the object's coordinates
float64[] margin          # to the nearer bound, measurement noise allowed for; negative outside
string message
