"""How a payload becomes tree levels, and the order in which the levels are sent."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spinal_golden.code.config import Config
from spinal_golden.code.crc import crc_bytes
from spinal_golden.support.errors import SpinalError


@dataclass(frozen=True, eq=False)
class Frame:
    """The shape of a block with `length` payload bytes."""

    config: Config
    length: int
    levels: int
    known: NDArray[np.int64]  # per level, the mask of group bits that are known zeros
    order: NDArray[np.int64]  # the level of each symbol of a pass
    ends: tuple[int, ...]  # the symbols of a pass sent after each subpass that holds any

    @property
    def free(self) -> NDArray[np.int64]:
        """Per level, the number of group bits that are not known zeros."""
        return self.config.k - np.bitwise_count(self.known).astype(np.int64)

    @property
    def max_symbols(self) -> int:
        return self.config.max_passes * self.levels

    @property
    def max_subpasses(self) -> int:
        return self.config.max_passes * len(self.ends)

    def symbols_after(self, subpasses: int) -> int:
        """Count the symbols of the first `subpasses` subpasses, up to `max_passes` passes."""
        passes, rest = divmod(min(subpasses, self.max_subpasses), len(self.ends))
        return passes * self.levels + (self.ends[rest - 1] if rest else 0)

    def groups(self, payload: bytes) -> NDArray[np.int64]:
        """Cut the payload, its CRC and the known zeros into one k-bit group per level."""
        return _cut(self.config, payload + crc_bytes(payload, self.config.crc), self.levels)

    def payload(self, groups: ArrayLike) -> tuple[bytes, bool]:
        """The payload that a path spells, and whether the path has a CRC that holds."""
        order, shifts = _bit_order(self.config)
        bits = (np.asarray(groups)[:, None] >> shifts & 1).astype(np.uint8)
        data = np.packbits(bits.ravel(), bitorder=order).tobytes()
        payload, width = data[: self.length], self.config.crc
        return payload, width > 0 and data[self.length :].startswith(crc_bytes(payload, width))


def _bit_order(config: Config) -> tuple[Literal["big", "little"], NDArray[np.int64]]:
    """The authors' code reads a message from its low end; ours reads it from its high end."""
    shifts = np.arange(config.k)
    return ("little", shifts) if config.hash == "lookup3" else ("big", shifts[::-1])


def _cut(config: Config, data: bytes, levels: int) -> NDArray[np.int64]:
    order, shifts = _bit_order(config)
    bits = np.unpackbits(np.frombuffer(data, np.uint8), count=levels * config.k, bitorder=order)
    return bits.reshape(levels, config.k) @ (1 << shifts)


@lru_cache(maxsize=4096)
def frame(config: Config, length: int) -> Frame:
    """The shape of a block with `length` payload bytes."""
    if not 1 <= length <= config.block_bytes:
        raise SpinalError(f"a payload has 1 to {config.block_bytes} bytes, not {length}")
    free_bytes = length + config.crc // 8
    levels = config.levels(length)
    known = _cut(config, b"\xff" * free_bytes, levels) ^ (2**config.k - 1)
    stride = config.subpasses
    residues = sorted(range(stride), key=lambda residue: f"{residue:03b}"[::-1])
    subpasses = [np.arange(levels - 1 - residue, -1, -stride)[::-1] for residue in residues]
    ends = np.cumsum([len(subpass) for subpass in subpasses if len(subpass)])
    return Frame(config, length, levels, known, np.concatenate(subpasses), tuple(ends.tolist()))
