# What the executor is doing. It publishes this once per control period while it moves the robot,
# and ten times a second otherwise.

# Nothing has been commanded yet.
uint8 IDLE=0
# The robot stands still until the monitor confirms that it watches this run.
uint8 ARMING=1
# The robot follows a plan.
uint8 RUNNING=2
# The robot moves slowly to the start of a plan.
uint8 HOMING=3
# The motion has ended, and the last setpoint stays in force as far as the joints have followed it.
uint8 HOLDING=4

std_msgs/Header header
# The phase is one of the constants above.
uint8 phase
# This identifies the newest run. Every run has a different value.
uint64 run
# This identifies the plan of that run.
string plan_id
# The executor is applying the command of this step.
uint32 step
# This grows from step to step + 1 as the setpoint travels to that command.
float64 progress
# No step is shorter than this, in s.
float64 step_duration
# The setpoint is in the plan's joint order. It is empty if no setpoint is in force.
float64[] setpoint
# This constant of ErrorCode says why the executor holds.
uint16 error_code
# This gives the same cause in words.
string error_msg
# This is the command that the step leads to, in the plan's joint order. It is empty between runs.
float64[] command
# The joints trail the setpoint by this much more time than the plan assumes, in s.
float64 delay
# This part of the setpoint makes up for the joints' lag. It is empty between runs.
float64[] lead
