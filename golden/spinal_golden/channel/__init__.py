"""Channel models, their names on the command line, and their noise."""
