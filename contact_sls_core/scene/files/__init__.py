"""Reading scenario files and the URDFs that they name. The entry point is `scene.loading`."""
