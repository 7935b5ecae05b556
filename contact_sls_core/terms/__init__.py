"""Costs and constraints, each with values, derivatives and a bound over a tube."""
