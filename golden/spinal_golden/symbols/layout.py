"""Where each block's symbols lie in a file.

A file holds the first pass of every block, then the second pass of every block, and so on. So it
is rateless as a whole: cutting it short takes passes from all blocks evenly, and no block whole.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from spinal_golden.code.config import Config
from spinal_golden.code.frame import frame
from spinal_golden.support.errors import SpinalError

MAX_LENGTH = 2**32
CHUNK = 2**18  # symbols handled at a time
FILLER = 2  # the zeros that stand for an empty file, as SigMF's tools refuse an empty recording


@dataclass(frozen=True)
class Description:
    """What a receiver must know of the symbols. SigMF stores it; other formats need options."""

    config: Config
    length: int  # bytes
    passes: int
    sha256: str | None  # of those bytes

    def __post_init__(self) -> None:
        if type(self.length) is not int or not 0 <= self.length <= MAX_LENGTH:
            raise SpinalError(f"the length must be 0 to {MAX_LENGTH:,} bytes, not {self.length!r}")
        if type(self.passes) is not int or not 1 <= self.passes <= self.config.max_passes:
            raise SpinalError(
                f"passes must be from 1 to max_passes, which is {self.config.max_passes}, "
                f"not {self.passes!r}; --set max_passes=N allows more"
            )
        digest = self.sha256
        if digest is not None and not (
            isinstance(digest, str) and len(digest) == 64 and set(digest) <= set("0123456789abcdef")
        ):
            raise SpinalError(f"a SHA-256 is 64 hexadecimal digits, not {digest!r}")

    @property
    def blocks(self) -> int:
        return -(-self.length // self.config.block_bytes)

    @property
    def pass_size(self) -> int:
        """The symbols of one pass over all blocks."""
        if not self.length:
            return 0
        last = self.run(self.blocks - 1, 1)
        return last.start + last.levels

    def run(self, first: int, most: int) -> "Run":
        """Up to `most` blocks from `first` on, all of one length."""
        size = self.config.block_bytes
        length = min(size, self.length - first * size)
        count = min(most, self.length // size - first) if length == size else 1
        start = first * frame(self.config, size).levels
        return Run(first, count, length, frame(self.config, length).levels, start)

    def runs(self) -> Iterator["Run"]:
        """Cover the blocks in order, with about `CHUNK` symbols to a run."""
        levels = frame(self.config, self.config.block_bytes).levels
        first = 0
        while first < self.blocks:
            yield (run := self.run(first, max(1, CHUNK // (levels * self.passes))))
            first += run.blocks


class Run(NamedTuple):
    """Neighbouring blocks of one length."""

    first: int
    blocks: int
    length: int
    levels: int
    start: int  # the place of its first symbol within a pass
