"""This package holds the geometry that both plots and RViz markers draw. It needs only NumPy."""
