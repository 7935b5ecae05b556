"""A finished plan and what runs it. NumPy only."""
