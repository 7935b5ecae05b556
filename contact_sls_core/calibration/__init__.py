"""Fitting a scenario to recorded runs. `calibrate.calibrate` is the entry point."""
