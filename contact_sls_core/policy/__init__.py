"""A finished plan and the controller that runs it. This package needs only NumPy."""
