"""The convex subproblem in the nominal trajectory, and its solvers."""
