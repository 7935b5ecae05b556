# The summary and the certificate of a plan, without its trajectories, gains and tube.

# This digest of the plan's file identifies the plan in requests.
string id
# This is the name of the scenario that the plan solves.
string scenario
# This is the name of the method that found the plan.
string method
# The plan has this many steps.
uint32 horizon
# This is the goal pose of the object, in the layout that Task describes.
float64[] goal
# The solve took this long, in s.
float64 solve_time
# This says why the solve ended: "finished", "time budget" or "cancelled".
string stopped
# This says what was checked, and whether the plan is certified.
Certificate certificate
