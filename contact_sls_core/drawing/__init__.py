"""The geometry that plots and RViz markers both draw. NumPy only."""
