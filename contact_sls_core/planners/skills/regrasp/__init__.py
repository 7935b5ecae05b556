"""Turns of a spatial object in several grasps, between which it is put down and let go."""
