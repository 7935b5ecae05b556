"""Feedback policies along a trajectory, and the choice among them."""
