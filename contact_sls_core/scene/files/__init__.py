"""Reads scenario files and the URDFs that they name. `scene.loading` is the way in."""
