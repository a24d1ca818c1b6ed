"""The errors that a user can cause, each with a message that names the cause."""


class SpinalError(Exception):
    """Bad input or a missing tool. The command prints the message and exits with status 2."""


class SettingError(SpinalError):
    """A variable that must be obeyed and cannot be, or a cache that cannot be written."""


def check_format(source: object, found: object, newest: int) -> None:
    """Refuse a stored file whose format version this release does not read."""
    if type(found) is not int or found < 1:
        raise SpinalError(f"{source}: the format version must be a whole number, not {found!r}")
    if found > newest:
        raise SpinalError(
            f"{source} has format {found}, but this release reads formats up to {newest}; "
            "install a newer release"
        )
