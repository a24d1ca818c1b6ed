"""The block's CRC."""

from functools import cache

from spinal_golden.code.constants import CRCS


@cache
def byte_table(width: int) -> tuple[int, ...]:
    """Give the register after each byte has gone into a register of zeros."""
    table = []
    for byte in range(256):
        register = byte << (width - 8)
        for _ in range(8):
            register <<= 1
            if register >> width:
                register ^= 1 << width | CRCS[width].polynomial
        table.append(register)
    return tuple(table)


def crc_bytes(data: bytes, width: int) -> bytes:
    """Give the CRC of `data` as it is appended, high byte first; empty for a width of 0."""
    if not width:
        return b""
    table, register, mask = byte_table(width), CRCS[width].start, 2**width - 1
    for byte in data:
        register = (register << 8 & mask) ^ table[register >> (width - 8) ^ byte]
    return register.to_bytes(width // 8, "big")
