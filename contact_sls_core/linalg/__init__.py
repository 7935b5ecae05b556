"""Compiled dense linear algebra for small matrices."""
