# The evidence for a plan, from the exact dynamics.
# docs/reference/certificate.md says what it promises.

# This is true if every required check was made and no check failed.
bool certified
# This says why the plan is not certified. It is empty if the plan is certified.
string reason
# The undisturbed rollout on the exact dynamics ends this far from the goal, in m.
float64 position_error
# The same rollout ends at this angle from the goal, in rad.
float64 angle_error
# The certified probability rests on this many fresh disturbed rollouts.
uint32 rollouts
# This is the smallest diagonal dominance factor along the plan. It is for information only.
float64 diagonal_dominance
# The analytic tube had to grow by this factor to hold the disturbed rollouts.
float64 inflation
# Each entry gives the margin of one constraint over the whole tube.
ConstraintMargin[] margins
# This is a lower bound, at 95% confidence, on the chance that a disturbed run ends within the goal
# tolerance. It is NaN if the plan is not certified, if the scenario has no goal tolerance, or if
# the chance was not measured.
float64 success_probability
# Each sentence names something that a user might wrongly take the certificate to promise.
string[] caveats
# Each entry gives the outcome of one check.
Check[] checks
# These are the names of the user's own constraints that were passed to the solver.
string[] user_constraints
# This gives success_probability in words, or says why it is not known.
string chance_of_success
# This part of its runs holds in the worst cell that a search found within the declared ranges. It is
# NaN if there was no such search.
float64 worst_cell_rate
# This gives that cell's runs and its parameters in words, or is empty.
string worst_cell
