# How far the tube stays from a constraint at its worst step; negative if it is broken.

string constraint
uint32 step
float64 margin
string unit
