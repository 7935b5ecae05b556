# What was checked on the exact dynamics; see docs/certificate.md.

bool certified
string reason               # why not; empty if certified
float64 position_error      # from the goal, at the end of the undisturbed exact rollout; m
float64 angle_error         # rad
uint32 rollouts             # fresh disturbed rollouts behind the probability
float64 diagonal_dominance
float64 inflation           # the factor that the analytic tube needed
ConstraintMargin[] margins
