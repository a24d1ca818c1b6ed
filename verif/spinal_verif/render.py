"""Filling in the templates of the testbench and the export."""

from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined


@cache
def _environment() -> Environment:
    return Environment(
        loader=PackageLoader("spinal_verif"),
        undefined=StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )


def render(template: str, /, **values: object) -> str:
    """Fill in `templates/<template>.j2`. Nothing is escaped, so pass checked names only."""
    return _environment().get_template(f"{template}.j2").render(values)
