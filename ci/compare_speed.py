"""Time `spinal bench golden` beside the C++ yardstick, and exit 1 if a target is missed.

Run it on an idle machine. Each side gets its best of several rounds.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from second_core import gains

from spinal_cli.common import table

YARDSTICK = Path(__file__).resolve().parents[2] / "shared" / "yardstick.cpp"
RATIO, SCALING, ROUNDS = 5.0, 1.7, 5


def output(*command: object) -> str:
    words = [str(word) for word in command]
    return subprocess.run(words, check=True, capture_output=True, text=True).stdout


def golden(beam: int, passes: int) -> dict[str, float]:
    spinal = Path(sys.executable).with_name("spinal")
    flags = ("--set", f"beam={beam}", "--passes", passes, "--json")
    return json.loads(output(spinal, "bench", "golden", *flags))


def main() -> int:
    if not YARDSTICK.exists():
        print(f"skipped: {YARDSTICK} is absent")
        return 0
    rows, met = [], True
    with tempfile.TemporaryDirectory() as folder:
        program = Path(folder, "yardstick")
        output("g++", "-O3", "-march=native", YARDSTICK, "-o", program)
        for beam in (4, 16, 256):
            for passes in (2, 8):
                theirs = min(float(output(program, beam, passes)) for _ in range(ROUNDS))
                speed = golden(beam, passes)
                ours, single = speed["ns_per_candidate"], speed["ns_per_candidate_single"]
                scaling, ceiling = gains(beam, passes)
                met &= theirs / ours >= RATIO and scaling >= SCALING
                figures = (theirs, ours, theirs / ours, single, scaling, ceiling)
                rows.append((beam, passes, *(f"{figure:.2f}" for figure in figures)))
    header = ("beam", "passes", "yardstick ns", "batch ns", "ratio", "single ns", "two threads")
    print(table((*header, "two processes"), rows))
    verdict = "met" if met else "MISSED"
    print(f"ratio {RATIO} and scaling {SCALING}: {verdict} (load {os.getloadavg()[0]:.1f})")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
