"""Evidence on the exact dynamics: disturbed rollouts, the calibrated tube and the checks."""
