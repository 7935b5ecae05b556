"""Trajectory optimisation: starts, continuation to exact dynamics, and tightening."""
