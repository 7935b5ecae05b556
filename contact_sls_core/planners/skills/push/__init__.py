"""Sequences of pushes on a planar object."""
