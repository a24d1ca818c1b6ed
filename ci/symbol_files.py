"""Carry a large file through encode, channel and decode in every format; print time and memory.

Usage: python ci/symbol_files.py [BYTES [ENDING ...]]
"""

import filecmp
import random
import sys
import tempfile
from pathlib import Path

from measuring import cost_of, header, show

FORMS = {
    "sigmf-meta": "cf32",
    "sigmf": "ri16",
    "cf32": "cf32",
    "f32": "rf32",
    "npy": "rf32",
    "csv": "cf32",
}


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
        costs = [str(cost_of(folder, *step)) for step in steps]
        if not filecmp.cmp(folder / "in", folder / "out", shallow=False):
            sys.exit(f"the file came back changed through {ending}")
    return [f".{ending}, {FORMS[ending]}", *costs]


if __name__ == "__main__":
    size = int(sys.argv[1]) if sys.argv[1:] else 10**6
    header(f"{size:,} bytes", "encode", "channel", "decode")
    for ending in sys.argv[2:] or FORMS:
        show(*round_trip(size, ending))
