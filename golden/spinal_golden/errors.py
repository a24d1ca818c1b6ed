"""The errors that a user can cause, each with a message that names the cause."""


class SpinalError(Exception):
    """Bad input or a missing tool. The command prints the message and exits with status 2."""
