"""From a scenario to a plan: costs, constraints, SLS, the outer loop and the baselines."""
