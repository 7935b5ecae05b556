"""The ``contact-sls`` command, with its plots and studies."""
