"""Filling in templates. Each lives in the folder `templates` beside the code that fills it."""

from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined


@cache
def _environment(package: str) -> Environment:
    return Environment(
        loader=PackageLoader(package),
        undefined=StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )


def render(package: str, template: str, /, **values: object) -> str:
    """Fill in a package's `templates/<template>.j2`. Nothing is escaped: pass checked names."""
    return _environment(package).get_template(f"{template}.j2").render(values)
