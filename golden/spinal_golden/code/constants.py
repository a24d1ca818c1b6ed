"""Every constant of a code, as plain integers: all that the RTL takes from the golden codec."""

import math
from dataclasses import dataclass
from functools import lru_cache

from spinal_golden.code.affine import affine_hash
from spinal_golden.code.config import Config
from spinal_golden.code.constellation import POINT_RMS, sent_points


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


def sample_rms(config: Config) -> int:
    """Give the signal's RMS in sample units: 7/32 of full scale, which leaves room for noise."""
    return 7 << (config.sample_bits - 6)


def decoder_points(config: Config) -> tuple[int, ...]:
    """Give each label's point in sample units. An entry P stands for the value P + 1/2."""
    scale = sample_rms(config)
    return tuple(
        point * scale // POINT_RMS if point > 0 else ~(-point * scale // POINT_RMS)
        for point in sent_points(config).tolist()
    )


def cost_table(config: Config) -> tuple[tuple[int, ...], ...]:
    """Give the cost of each sent label (inner) for each received value (outer) of `table`.

    A cost is the log-likelihood ratio against the likeliest label, at 16 nats to full scale.
    Samples past the last column of `transitions` cost nothing.
    """
    if config.metric != "table":
        return ()
    most, per_nat = 2**config.cost_width - 1, 2 ** (config.cost_width - 4)
    rows = [
        tuple(
            min(most, round(per_nat * (math.log(max(column)) - math.log(p)))) if p else most
            for p in column
        )
        for column in zip(*config.transitions, strict=True)
    ]
    return (*rows, *[(0,) * 2**config.c] * (2**config.sample_width - len(rows)))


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
    )
