"""Time `send` on each search, and check that ten times the work takes ten times the time.

It may take no more memory.
"""

import filecmp
import random
import sys
import tempfile
from pathlib import Path

from measuring import Cost, cost_of, header, show

MOST_TIME, MOST_MEMORY = 11, 1.1


def send(folder: Path, size: int, preset: str = "fast") -> Cost:
    (folder / "in").write_bytes(random.Random(1).randbytes(size))
    cost = cost_of(folder, "send", "in", "--to", "out", "--channel=awgn:10", f"--config={preset}")
    if not filecmp.cmp(folder / "in", folder / "out", shallow=False):
        sys.exit("the file came back changed")
    return cost


def sweep(folder: Path, blocks: int) -> Cost:
    return cost_of(folder, "sweep", "--channel=awgn:10", f"--blocks={blocks}", "--workers=1")


def main() -> int:
    met = True
    with tempfile.TemporaryDirectory() as name:
        header("preset", "2,000,000 bytes", "Mbit/s")
        for preset in "fast", "stack":
            send(Path(name), 100, preset)  # compiles the codec, if that is still to do
            cost = send(Path(name), 2 * 10**6, preset)
            show(f"`{preset}`", cost, f"{16 / cost.seconds:.1f}")
        header("command", "size", "cost", "ten times the size", "time ratio")
        for job, size, unit in (send, 10**6, "bytes"), (sweep, 5000, "blocks"):
            small, large = job(Path(name), size), job(Path(name), 10 * size)
            ratio = large.seconds / small.seconds
            show(f"`{job.__name__}`", f"{size:,} {unit}", small, large, f"{ratio:.1f}")
            met &= ratio <= MOST_TIME and large.mebibytes <= MOST_MEMORY * small.mebibytes
    return not met


if __name__ == "__main__":
    sys.exit(main())
