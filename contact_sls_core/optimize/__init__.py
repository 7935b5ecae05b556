"""Sequential quadratic programming on one trajectory, and the solvers of its subproblems."""
