"""The wires inside the link cores that show the order of their events.

The harness joins each core's taps into one wire, which is 0 in a clock with no event.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

from spinal_golden.protocol.words import Feedback, Header
from spinal_verif.model.link.board import Seen

_WIDE = {"symbols_tdata": 64, "status_tdata": 64, "air_stalls": 32}
_OF_HARNESS = ("air_stalls",)  # the clocks so far in which m_axis_air has waited


class Tap(NamedTuple):
    """An event: the wires that are all high in its clock, and those that hold its values."""

    name: str
    when: Sequence[str]
    values: Sequence[str] = ()

    @property
    def widths(self) -> list[int]:
        return [_WIDE.get(wire, 16) for wire in self.values]


def _wires(record: str, fields: Sequence[str]) -> list[str]:
    return [f"{record}_{field}" for field in fields]


def _moves(stream: str) -> list[str]:
    return [f"{stream}_tvalid", f"{stream}_tready"]


TAPS = {
    "sender": (
        Tap(
            "sender_job",
            ["issued"],
            ["job_start", "job_stop", *_wires("job_header", Header._fields)],
        ),
        Tap("sender_visit", ["events_visit_ready"], ["air_stalls"]),
        Tap("sender_hear", ["events_hear_ready"], _wires("feedback", Feedback._fields)),
        Tap("sender_begin", ["events_begin_ready"], _wires("cut", ("context", "length", "ends"))),
        Tap("sender_flush", ["flush_first"]),
    ),
    "receiver": (
        Tap("receiver_word", ["speaks"], ["feedback_room", *_wires("word", Feedback._fields)]),
        Tap("decoder_in", _moves("symbols"), _wires("symbols", ("tid", "tdata", "tuser", "tlast"))),
        Tap("decoder_status", ["running", *_moves("status")], ["status_tid", "status_tdata"]),
        Tap("receiver_hear", ["events_hear_ready"], _wires("header", Header._fields)),
        Tap("receiver_conclude", ["events_conclude_ready"], ["result_context", "result_decoded"]),
        Tap("receiver_deliver", ["events_deliver_ready"]),
        Tap("receiver_reopen", ["events_reopen_ready"]),
    ),
}


def has_taps(core: str, source: str, top: str) -> bool:
    """Whether a file is an export's, with every wire that is tapped. A netlist is not."""
    body = source.partition(f"\nmodule {top} (")[2].partition("\nendmodule")[0]
    declared = {*re.findall(r"\b(?:wire|reg)\s+(?:\[\d+:0\]\s*)?(\w+)", body), *_OF_HARNESS}
    is_whole = all({*tap.when, *tap.values} <= declared for tap in TAPS[core])
    return is_whole and " u_statistics (" in body


def path_of(core: str, wire: str) -> str:
    return wire if wire in _OF_HARNESS else f"{core}.{wire}"


# For each tap: its name, the place of its flag among the joined bits, and those of its values.
def _places(core: str) -> Iterator[tuple[str, int, list[slice]]]:
    at = 0
    for tap in TAPS[core]:
        flag, ends = at, list(accumulate(tap.widths, initial=at + 1))
        at, parts = ends[-1], [slice(*span) for span in pairwise(ends)]
        yield tap.name, flag, parts


_PLACES = {core: list(_places(core)) for core in TAPS}
_UNKNOWN_AS_0 = str.maketrans(
    "xXzZ", "0000"
)  # a value that does not matter may never have been set


def read_taps(core: str, clock: int, bits: str) -> list[Seen]:
    bits = bits.translate(_UNKNOWN_AS_0) if bits.strip("01") else bits
    return [
        Seen(name, clock, [int(bits[part], 2) for part in parts])
        for name, flag, parts in _PLACES[core]
        if bits[flag] == "1"
    ]
