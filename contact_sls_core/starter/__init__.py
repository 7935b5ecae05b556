"""A first scenario file for a robot, from its URDF alone."""
