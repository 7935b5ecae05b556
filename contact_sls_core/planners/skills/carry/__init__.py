"""Picking the object up, carrying it and putting it down."""
