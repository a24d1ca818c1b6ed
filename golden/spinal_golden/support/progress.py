"""The progress bar of a long run, on standard error."""

import sys

from tqdm import tqdm


def progress_bar(
    shown: bool, total: int | None, unit: str, done: int = 0, delay: float = 0
) -> tqdm:
    """Give a bar that a terminal sees move, and that adds a line to a log only now and then."""
    terminal = sys.stderr.isatty()
    return tqdm(
        total=total,
        initial=done,
        unit=unit,
        unit_scale=unit == "B",
        delay=delay,
        disable=not shown,
        leave=not terminal,
        mininterval=0.2 if terminal else 10,
        maxinterval=60,
    )
