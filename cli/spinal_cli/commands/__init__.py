"""One module per command.

A module's docstring is its help, `EXAMPLES` ends that help, `add_arguments(parser)` declares its
flags, and `run(args)` returns a `Report`. A module imports the product inside `run`, so that
`--help` stays quick and a missing extra stops only the commands that need it.
"""
