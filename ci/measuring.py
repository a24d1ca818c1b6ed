"""What the scripts that measure the docs' tables share."""

import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path


def show(*cells: object) -> None:
    """Print a row of a Markdown table."""
    texts = (f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in cells)
    print("|", " | ".join(texts), "|", flush=True)


def header(*cells: object) -> None:
    print()
    show(*cells)
    show(*["---"] * len(cells))


@dataclass(frozen=True)
class Cost:
    """A command's CPU time and peak memory."""

    seconds: float
    mebibytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.mebibytes:.0f} MiB"


def cost_of(folder: Path, *words: str) -> Cost:
    """Run `spinal` in a folder, and exit if it fails."""
    command = [sys.executable, "-m", "spinal_cli", *words]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"failed: spinal {' '.join(words)}")
    return Cost(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)
