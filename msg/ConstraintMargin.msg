# How far the tube stays from a constraint at its worst step.

# This is the name of the constraint.
string constraint
# The margin is smallest at this step.
uint32 step
# No state in the tube has a smaller margin. An exact margin below zero breaks the constraint.
float64 margin
# The margin is given in this unit.
string unit
# This is false if the margin is exact, and true if it is only a lower bound. A bound below zero
# means that the constraint may be broken.
bool is_bound
