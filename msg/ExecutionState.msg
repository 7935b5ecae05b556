# What the executor does: once per control period while it moves, otherwise ten times a second.

uint8 IDLE=0              # nothing was commanded yet
uint8 ARMING=1            # standing still until the monitor watches this run
uint8 RUNNING=2
uint8 HOMING=3
uint8 HOLDING=4           # the last setpoint stands

std_msgs/Header header
uint8 phase
uint64 run                # differs from run to run
string plan_id
uint32 step               # the command of this step is being applied
float64 progress          # from step to step + 1, as the setpoint travels to that command
float64 step_duration     # no step is shorter than this; s
float64[] setpoint        # in the plan's joint order; empty if none stands
uint16 error_code         # why it holds; see ErrorCode
string error_msg
