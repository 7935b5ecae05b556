# A plan without its arrays.

string id                 # a digest of the plan's file
string scenario
string method
uint32 horizon
float64[] goal
float64 solve_time        # s
string stopped            # "finished", "time budget" or "cancelled"
Certificate certificate
