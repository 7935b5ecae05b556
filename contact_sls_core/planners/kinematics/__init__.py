"""Postures, tips and collision-free paths, which need no dynamics."""
