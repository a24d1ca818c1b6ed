"""The block's CRC."""

from functools import cache

from spinal_golden.code.config import Config
from spinal_golden.code.constants import CRCS


@cache
def byte_table(width: int) -> tuple[int, ...]:
    """The register after each byte has gone into a register of zeros."""
    table = []
    for byte in range(256):
        register = byte << (width - 8)
        for _ in range(8):
            register <<= 1
            if register >> width:
                register ^= 1 << width | CRCS[width].polynomial
        table.append(register)
    return tuple(table)


def crc_bytes(data: bytes, width: int, seed: int = 0) -> bytes:
    """The CRC of `data` as it is appended, high byte first; empty for a width of 0.

    `seed` is XORed into the register's start.
    """
    if not width:
        return b""
    table, register, mask = byte_table(width), CRCS[width].start ^ seed, 2**width - 1
    for byte in data:
        register = (register << 8 & mask) ^ table[register >> (width - 8) ^ byte]
    return register.to_bytes(width // 8, "big")


def false_accept_bound(config: Config) -> float:
    """The most that an attempt's chance of accepting a wrong block can be; 0 without a CRC.

    The beam search checks the CRC of each survivor, the stack search of at most a path a step.
    """
    checks = config.max_steps if config.search == "stack" else config.beam
    return checks / 2**config.crc if config.crc else 0.0
