"""The datasheet of one configuration, from the same layouts and constants as its RTL."""

from itertools import pairwise

import numpy as np

from spinal_golden.code.config import CODE_KEYS, MAX_WEIGHT, Config
from spinal_golden.code.constants import CRCS, sample_rms
from spinal_golden.code.constellation import POINT_RMS
from spinal_golden.code.frame import Frame, frame
from spinal_golden.code.outcome import Outcome, Refusal
from spinal_golden.codec.metric import quantise, sample_range
from spinal_rtl.export import facts
from spinal_rtl.ports import CORES, Stream
from spinal_verif.replay.testbench import places
from spinal_verif.replay.vectors import FORMAT, Kind
from spinal_verif.tools.render import render

# From a request to an idle encoder's first symbol. Tables and tiles move it by a few clocks.
BURST_CLOCKS = 45

_OUTCOMES = {
    Outcome.DECODED: "A survivor's CRC holds. Its payload comes on `m_axis_msg`.",
    Outcome.RETRY: "No CRC holds. Send more symbols.",
    Outcome.EXHAUSTED: "No CRC holds, and the store is full. Further symbols are dropped.",
    Outcome.DELIVERED: "The block was decoded earlier. No attempt ran, and no payload comes.",
    Outcome.UNCHECKED: "Only where `crc = 0`: the best path's payload comes, right or wrong.",
    Outcome.ERROR: "No block is open: it had no first beat, a bad length or a bad `tid`.",
}
_REFUSALS = {
    Refusal.TOO_LONG: "The payload has more than `block_bytes` bytes. The context is left empty.",
    Refusal.EMPTY: "The request names a context that holds no block.",
    Refusal.NO_PASSES: "All `max_passes` passes have been sent.",
    Refusal.NO_CONTEXT: "`tid` is not below `contexts`.",
}
_LINES = {
    Kind.HEADER: "The first line: `tuser` is the format, and `tdata` names the core and set-up.",
    Kind.STALL: "From now on, stream number `tuser` idles on `tdata` % of clocks.",
    Kind.HOLD: "Stream number `tuser` stalls for `tdata` clocks.",
    Kind.PAUSE: "Wait `tdata` clocks.",
    Kind.RESET: "Hold `aresetn` low for `tdata` clocks, and forget the beats that are owed.",
    Kind.DRAIN: "Wait until no beat is owed.",
    Kind.MARK: "Wait until `tdata` packets in all have come out, and print the clock.",
    Kind.END: "The last line: `tdata` is the sum of all numbers before it, modulo 2^64.",
}


def _fields(stream: Stream) -> list[tuple[str, str, str]]:
    """Give each field's bits, name and meaning."""
    return [
        (
            f"{place.signal}[{place.low + place.field.width - 1}:{place.low}]",
            place.name,
            place.field.meaning + (" (two's complement)" if place.field.signed else ""),
        )
        for place in places(stream)
    ]


def _lowest_snrs(config: Config) -> dict[int, float]:
    """Give the SNR in dB at which each weight starts."""
    decibels = np.arange(-600, 900) / 10
    weights = quantise(config, np.zeros(len(decibels)), 10 ** (decibels / 10))[1]
    return {weight: decibels[np.argmax(weights >= weight)] for weight in range(1, MAX_WEIGHT + 1)}


def _subpass_sizes(shape: Frame) -> dict[int, int]:
    """Give the symbols of each subpass, by the residue of its levels."""
    return {
        int(shape.levels - 1 - shape.order[start]) % shape.config.subpasses: stop - start
        for start, stop in pairwise((0, *shape.ends))
    }


def datasheet(config: Config, prefix: str, release: str) -> str:
    """Give the text of `datasheet.md`."""
    longest = frame(config, config.block_bytes)
    return render(
        __package__,
        "datasheet.md",
        config=config,
        prefix=prefix,
        release=release,
        facts=facts(config, prefix),
        cores={core: list(streams(config).values()) for core, streams in CORES.items()},
        fields=_fields,
        frame=longest,
        subpasses=_subpass_sizes(longest),
        code_keys=CODE_KEYS,
        burst_clocks=BURST_CLOCKS,
        crc=CRCS[config.crc],
        point_rms=POINT_RMS,
        sample_rms=sample_rms(config),
        sample_range=sample_range(config),
        snrs=_lowest_snrs(config),
        outcomes={outcome: _OUTCOMES[outcome] for outcome in Outcome},
        refusals={refusal: _REFUSALS[refusal] for refusal in Refusal},
        lines={kind: _LINES[kind] for kind in Kind},
        format=FORMAT,
    )
