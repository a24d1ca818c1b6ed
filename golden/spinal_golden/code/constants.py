"""Every constant of a code, as plain integers: all that the RTL takes from the golden codec."""

from dataclasses import dataclass
from functools import lru_cache

from spinal_golden.code.affine import affine_hash
from spinal_golden.code.config import Config
from spinal_golden.code.constellation import sent_points
from spinal_golden.code.costs import cost_table, decoder_points, sample_rms
from spinal_golden.code.doubt import held_bits, tells_table
from spinal_golden.code.fano import credit_table, tolls

__all__ = [
    "CRCS",
    "Constants",
    "CrcSpec",
    "constants",
    "decoder_points",
    "held_bits",
    "sample_rms",
    "tells_table",
]


@dataclass(frozen=True)
class CrcSpec:
    """A catalogued CRC that is not reflected and has no final XOR."""

    name: str
    width: int
    polynomial: int
    start: int


CRCS = {
    0: CrcSpec("none", 0, 0, 0),
    16: CrcSpec("CRC-16/IBM-3740", 16, 0x1021, 0xFFFF),
    24: CrcSpec("CRC-24/OPENPGP", 24, 0x864CFB, 0xB704CE),
    32: CrcSpec("CRC-32/MPEG-2", 32, 0x04C11DB7, 0xFFFFFFFF),
}


@dataclass(frozen=True)
class Constants:
    """The contents of `code.json`. Column i of a matrix belongs to bit i of its vector."""

    a_columns: tuple[int, ...]
    c_columns: tuple[int, ...]
    b: int
    taps: int
    crc: CrcSpec
    sent_points: tuple[int, ...]
    decoder_points: tuple[int, ...]
    cost_table: tuple[tuple[int, ...], ...]
    credits: tuple[tuple[int, ...], ...]
    tolls: tuple[int, ...]


@lru_cache(maxsize=64)
def constants(config: Config) -> Constants:
    """Collect the constants of a configuration whose hash is `affine`."""
    drawn = affine_hash(config)
    return Constants(
        a_columns=drawn.a_columns,
        c_columns=drawn.c_columns,
        b=drawn.b,
        taps=drawn.taps,
        crc=CRCS[config.crc],
        sent_points=tuple(sent_points(config).tolist()),
        decoder_points=decoder_points(config),
        cost_table=cost_table(config),
        credits=credit_table(config),
        tolls=tolls(config),
    )
