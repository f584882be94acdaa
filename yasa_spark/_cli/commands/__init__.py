"""One module a command. Each has a one-line docstring, ``add_arguments(parser)`` and ``run(args)``."""
