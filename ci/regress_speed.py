"""Time a warm regression beside another release's, and exit 1 if it takes over half as long.

    python ci/regress_speed.py OTHER/.venv/bin/python

Both run at once on one core, so that whatever else the machine does slows them alike. Ours runs
twice meanwhile, and its mean counts. Linux only.
"""

import os
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from measuring import cost_of, header, show

TESTS = "decoder_random", "encoder_random", "closed_loop"
CASES = ("fast", "verilator", 48), ("small", "icarus", 8)  # preset, simulator and --blocks
MOST_RATIO = 0.5


def cpu_seconds(python: str, preset: str, sim: str, blocks: int) -> float:
    words = ["regress", "--config", preset, "--sim", sim, "--blocks", str(blocks)]
    words += [f"--test={test}" for test in TESTS]
    with tempfile.TemporaryDirectory() as folder:
        return cost_of(Path(folder), *words, python=python).seconds


def main(other: str) -> int:
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    header("preset", "simulator", "`--blocks`", "CPU time", "the other release", "ratio")
    met = True
    for preset, sim, blocks in CASES:
        for python in sys.executable, other:  # build and compile
            cpu_seconds(python, preset, sim, 1)
        with ThreadPoolExecutor(1) as pool:
            theirs = pool.submit(cpu_seconds, other, preset, sim, blocks)
            ours = sum(cpu_seconds(sys.executable, preset, sim, blocks) for _ in range(2)) / 2
        ratio = ours / theirs.result()
        show(
            f"`{preset}`", sim, blocks, f"{ours:.1f} s", f"{theirs.result():.1f} s", f"{ratio:.3f}"
        )
        met &= ratio <= MOST_RATIO
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main(os.path.abspath(sys.argv[1])) if len(sys.argv) == 2 else __doc__)
