"""The ways to move an object. Each proposes legs from a start towards a goal."""
