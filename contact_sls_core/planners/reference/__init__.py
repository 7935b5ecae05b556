"""The paper's algorithm, its baselines, and any method in a receding horizon."""
