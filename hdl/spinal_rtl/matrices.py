"""The code's constants as GF(2) matrices, worked out at elaboration. A matrix lists its columns."""

from spinal_golden.code.config import Config
from spinal_golden.code.constants import constants


def stream(config: Config, spine: int, bits: int) -> int:
    """The first `bits` bits of a spine value's stream, the first one highest."""
    taps = constants(config).taps
    for _ in range(bits - config.nu):
        spine = spine << 1 | (spine & taps).bit_count() & 1
    return spine >> max(0, config.nu - bits)


def stream_slice(config: Config, skipped: int, bits: int) -> list[int]:
    """Map a spine value to `bits` bits of its stream, after the first `skipped`."""
    return [stream(config, 1 << bit, skipped + bits) % 2**bits for bit in range(config.nu)]


def crc_step(config: Config, register: int, group: int) -> int:
    """Feed one k-bit group into a CRC register, highest bit first."""
    spec = constants(config).crc
    for bit in reversed(range(config.k)):
        feedback = (register >> (spec.width - 1) ^ group >> bit) & 1
        register = (register << 1) % 2**spec.width ^ spec.polynomial * feedback
    return register
