# What the planner is asked to plan. Every field may be left out.
# A pose is [x], [x, y, theta] or [x, y, z, qx, qy, qz, qw] in the world frame, in m and rad.

# Give the name of a bundled scenario, or a YAML file on the planner's machine. If this is empty,
# the planner uses its scenario parameter.
string scenario
# Give the goal pose of the object. If this is empty, the scenario's goal is used.
float64[] goal
# Give the joint positions in the scenario's order, followed by the object's pose. If this is empty,
# the plan starts at the measured state.
float64[] start
# Set this to start where the scenario says, and not at the measured state.
bool from_scenario_start
# Set this to take the scenario and the goal from the plan that the executor ran last.
bool resume
# Give the name of the planning method. If this is empty, the parameter planner.method is used.
string method
# This seeds the solver's random numbers.
uint32 seed
# The solve may take this long, in s. If this is 0, the parameter planner.time_budget is used.
float64 time_budget
# Set this to make the robots let go at the goal, even if the scenario does not ask for that.
bool release
# The object may fall or topple this far by itself, in m. If this is 0, the scenario's limit is used.
float64 max_drop
# Give the poses that the object must reach before its goal, one after another. If this is empty, the
# scenario's are used.
float64[] via
# No link may press on the object with more than this, in N. If this is 0, the scenario's limit is used.
float64 max_force
# The object must end this near to the goal, in m. Give one distance, or one limit for each world axis,
# where infinity leaves an axis free. If this is empty, the scenario's tolerance is used.
float64[] position_tolerance
# The same for the object's angle, in rad. If this is 0, the scenario's tolerance is used.
float64 angle_tolerance
# No point of the object may move faster than this, in m/s. If this is 0, the scenario's limit is used.
float64 max_speed
# The executor sets the remaining fields when it plans again during a job.
# With start, this gives the joints' setpoints. The plan begins where they bring that start.
float64[] first_command
# Set this to plan only a short move in which the links back away from the object.
bool give_way
# These are rows of the job's measurements: the number of a run, a state, and the setpoints that led
# there. The plan takes the friction and the support from them, if they contradict the scenario.
float64[] samples
