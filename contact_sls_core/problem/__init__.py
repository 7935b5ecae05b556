"""What is optimised: a scenario joined with all its costs and constraints."""
