"""This package implements the ``contact-sls`` command."""
