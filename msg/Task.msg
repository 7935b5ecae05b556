# What to plan. Every field may be left out.
# A pose is [x], [x, y, theta] or [x, y, z, qx, qy, qz, qw] in the world frame; m and rad.

string scenario           # a bundled name or a YAML file on the planner's machine; empty: the planner's own
float64[] goal            # the object's goal pose; empty: the scenario's
float64[] start           # joints in the scenario's order, then the object's pose; empty: as measured
bool from_scenario_start  # start where the scenario says, not as measured
bool resume               # take scenario and goal from the plan that the executor ran last
string method             # empty: the planner's own
uint32 seed
float64 time_budget       # s; 0: the planner's own
