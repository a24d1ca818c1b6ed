"""The datasheet of one configuration, from the same layouts and constants as its RTL."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from spinal_flow.export import inside
from spinal_flow.export.link import link_values
from spinal_golden.code.config import CODE_KEYS, MAX_WEIGHT, Config
from spinal_golden.code.constants import CRCS, sample_rms
from spinal_golden.code.constellation import POINT_RMS
from spinal_golden.code.crc import false_accept_bound
from spinal_golden.code.frame import Frame, frame
from spinal_golden.code.outcome import Outcome, Refusal
from spinal_golden.codec.metric import quantise, sample_range
from spinal_rtl.export import Facts, facts
from spinal_rtl.ports import CORES, Field, Stream, id_width
from spinal_verif.replay.testbench import places
from spinal_verif.replay.vectors import FORMAT, Kind
from spinal_verif.tools.render import render

# From a request to an idle encoder's first symbol. Tables and tiles move it by a few clocks.
BURST_CLOCKS = 45
# The most that the decoder's intake, reporter and RAM tiles add to an attempt's latency.
PORT_CLOCKS = 60
# The most that the pools add to that.
POOL_CLOCKS = 12

_OUTCOMES = {
    Outcome.DECODED: "A path's CRC holds. Its payload comes on `m_axis_msg`.",
    Outcome.RETRY: "No path was accepted. Send more symbols.",
    Outcome.EXHAUSTED: "No path was accepted, and the store is full. Further symbols are dropped.",
    Outcome.DELIVERED: "The block was decoded earlier. No attempt ran, and no payload comes.",
    Outcome.UNCHECKED: "The best path's payload comes, right or wrong.",
    Outcome.ERROR: "No block is open: it had no first beat, a bad length or a bad `tid`.",
    Outcome.FULL: "The block needed a page when none was free. Its symbols are lost; start again.",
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


class Pace(NamedTuple):
    """The clocks of one level of the beam search, or one step of the stack search."""

    passes: int  # that are stored
    issue: int  # for which it holds the lanes
    alone: int  # until the same attempt's next, on an idle core
    crowded: int  # the same, when every context has such an attempt
    filling: int  # the attempts in flight that leave the lanes no idle clock


def _paces(config: Config, core: Facts) -> list[Pace]:
    """The pace at 1, 2, 4... passes, and at the most that a block can have."""
    powers = (2**power for power in range(config.max_passes.bit_length()))
    paces = []
    for passes in sorted({*powers, config.max_passes}):
        issue = core.folds * -(-passes // config.batch)
        alone = issue + core.loop_clocks - 1
        crowded = max(alone * -(-config.contexts // config.seats), config.contexts * issue)
        paces.append(Pace(passes, issue, alone, crowded, -(-alone // issue)))
    return paces


def _counted(number: int, noun: str) -> str:
    """A number with its noun: "1 pass", "2 passes"."""
    return f"{number} {noun}{'' if number == 1 else 'es' if noun.endswith('s') else 's'}"


def _meaning(stream: Stream, field: Field) -> str:
    if field.name == "empty" and stream.data.slots == 1:
        return "0, or more on a beat that holds no symbol" if stream.is_input else "always 0"
    return field.meaning + (" (two's complement)" if field.signed else "")


def _fields(stream: Stream) -> list[tuple[str, str, str]]:
    """Each field's bits, name and meaning."""
    return [
        (f"{signal}[{low + field.width - 1}:{low}]", name, _meaning(stream, field))
        for name, signal, low, field in places(stream)
    ]


def _link_fields(stream: Stream) -> list[tuple[str, str, str]]:
    """As `_fields`, for the link cores, whose polls have every slot empty."""
    return [
        (bits, name, place.field.meaning if name == "empty" else meaning)
        for (bits, name, meaning), place in zip(_fields(stream), places(stream), strict=True)
    ]


def _outcomes(config: Config) -> dict[Outcome, str]:
    """The outcomes that this configuration can give."""
    checked = Outcome.DECODED, Outcome.RETRY, Outcome.EXHAUSTED, Outcome.DELIVERED
    given = [*(checked if config.crc else [Outcome.UNCHECKED]), Outcome.ERROR]
    given += [Outcome.FULL] if config.store_pages else []
    return {outcome: _OUTCOMES[outcome] for outcome in given}


def _refusals(config: Config) -> dict[Refusal, str]:
    """The refusals that this configuration can give."""
    absent = Refusal.NO_CONTEXT if config.contexts == 2 ** id_width(config) else None
    return {refusal: _REFUSALS[refusal] for refusal in Refusal if refusal != absent}


def _lowest_snrs(config: Config) -> dict[int, float]:
    """The SNR in dB at which each weight starts."""
    decibels = np.arange(-600, 900) / 10
    weights = quantise(config, np.zeros(len(decibels)), 10 ** (decibels / 10))[1]
    return {weight: decibels[np.argmax(weights >= weight)] for weight in range(1, MAX_WEIGHT + 1)}


def _subpass_sizes(shape: Frame) -> dict[int, int]:
    """The symbols of each subpass, by the residue of its levels."""
    return {
        int(shape.levels - 1 - shape.order[start]) % shape.config.subpasses: stop - start
        for start, stop in pairwise((0, *shape.ends))
    }


def datasheet(config: Config, prefix: str, release: str) -> str:
    """The text of `datasheet.md`."""
    longest, cores = frame(config, config.block_bytes), facts(config, prefix)
    return render(
        __package__,
        "datasheet.md",
        config=config,
        prefix=prefix,
        release=release,
        facts=cores,
        paces=_paces(config, cores),
        port_clocks=PORT_CLOCKS
        + POOL_CLOCKS * bool(config.store_pages or config.parallel_attempts),
        checks=round(false_accept_bound(config) * 2**config.crc),
        inside=inside,
        link=link_values(config, prefix),
        link_fields=_link_fields,
        counted=_counted,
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
        outcomes=_outcomes(config),
        refusals=_refusals(config),
        lines={kind: _LINES[kind] for kind in Kind},
        format=FORMAT,
    )
