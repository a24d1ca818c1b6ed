"""Carry a large file through encode, channel and decode in every format; print time and memory.

Usage: python ci/symbol_files.py [BYTES [ENDING ...]]
"""

import filecmp
import os
import random
import subprocess
import sys
import tempfile
from pathlib import Path

from spinal_cli.common import table

FORMS = {
    "sigmf-meta": "cf32",
    "sigmf": "ri16",
    "cf32": "cf32",
    "f32": "rf32",
    "npy": "rf32",
    "csv": "cf32",
}


def measured(folder: Path, *words: str) -> str:
    """Run a command, and give its CPU time and its peak memory."""
    command = [sys.executable, "-m", "spinal_cli", *words]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"failed: spinal {' '.join(words)}")
    return f"{usage.ru_utime + usage.ru_stime:.1f} s, {usage.ru_maxrss / 1024:.0f} MiB"


def round_trip(size: int, ending: str) -> list[str]:
    clean, noisy = f"clean.{ending}", f"noisy.{ending}"
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "in").write_bytes(random.Random(1).randbytes(size))
        steps = (
            ("encode", "in", "--to", clean, "--passes=4", f"--datatype={FORMS[ending]}"),
            ("channel", clean, "--to", noisy, "--channel=awgn:20"),
            ("decode", noisy, "--to", "out", f"--length={size}"),
        )
        costs = [measured(folder, *step) for step in steps]
        if not filecmp.cmp(folder / "in", folder / "out", shallow=False):
            sys.exit(f"the file came back changed through {ending}")
    return [f".{ending}, {FORMS[ending]}", *costs]


if __name__ == "__main__":
    size = int(sys.argv[1]) if sys.argv[1:] else 10**6
    rows = [round_trip(size, ending) for ending in sys.argv[2:] or FORMS]
    print(table([f"{size:,} bytes", "encode", "channel", "decode"], rows))
