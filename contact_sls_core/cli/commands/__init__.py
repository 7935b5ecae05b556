"""Each command is a module with the functions ``configure(parser)`` and ``run(args) -> Report``.

A command imports the solver and Matplotlib only when it runs, so that ``--help`` is quick.
"""
