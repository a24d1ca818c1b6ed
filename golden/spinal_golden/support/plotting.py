"""Matplotlib as it is when newly installed, whatever the user's settings and cache hold."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib import import_module
from typing import Any

from spinal_golden.support.cache import cache_root
from spinal_golden.support.environment import changed_variables, default_libraries
from spinal_golden.support.errors import SettingError
from spinal_golden.support.extras import require
from spinal_golden.support.seal import guarded


@cache
def require_matplotlib(extra: str = "sweep") -> Any:
    """Import Matplotlib, which reads the user's settings and its list of fonts as it loads."""
    # A folder of our own spares the lists that the user's other Matplotlibs keep.
    folder = cache_root() / "matplotlib"
    with default_libraries(), changed_variables({"MPLCONFIGDIR": str(folder)}):
        try:
            matplotlib = require("matplotlib", extra)
        except (OSError, ValueError) as error:
            raise SettingError(f"Matplotlib cannot read its matplotlibrc: {error}") from error
        with suppress(OSError), guarded(folder / "fonts.seal", "fontlist-*.json"):
            import_module("matplotlib.font_manager")
    return matplotlib


@contextmanager
def new_figure(**options: Any) -> Iterator[Any]:
    """A figure in the default style, with `Figure`'s options. Draw and save it within the block."""
    matplotlib = require_matplotlib()
    from matplotlib.figure import Figure

    with matplotlib.rc_context():
        matplotlib.rcdefaults()
        # Labels come from users, so a dollar sign is not mathematics. The salt fixes an SVG's ids.
        matplotlib.rcParams.update({"text.parse_math": False, "svg.hashsalt": "spinal"})
        yield Figure(**options)
