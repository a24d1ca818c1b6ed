"""The wires inside the link cores that show the order of their events.

The harness joins each core's taps into one wire, which is 0 in a clock with no event.
"""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import accumulate, pairwise
from typing import NamedTuple

from spinal_golden.code.config import Config
from spinal_golden.protocol.constants import Protocol
from spinal_verif.model.link.board import Seen

_WIDTHS = {"tdata": 64, "stalls": 32, "mask": 32}  # by the end of a wire's name; others fit 16
_OF_HARNESS = ("air_stalls",)  # the clocks so far in which m_axis_air has waited


class Tap(NamedTuple):
    """An event: the wires that are all high in its clock, and those that hold its values."""

    name: str
    when: Sequence[str]
    values: Sequence[str] = ()

    @property
    def widths(self) -> list[int]:
        return [_WIDTHS.get(wire.rpartition("_")[2], 16) for wire in self.values]


def _wires(record: str, fields: Iterable[str]) -> list[str]:
    return [f"{record}_{field}" for field in fields]


def _moves(stream: str) -> list[str]:
    return [f"{stream}_tvalid", f"{stream}_tready"]


@lru_cache(maxsize=16)
def taps_of(config: Config) -> dict[str, list[Tap]]:
    """Each core's taps, in the order in which those of one clock are told."""
    protocol, is_paged = Protocol(config), config.store_pages > 0
    header, word, groups = protocol.header_widths, protocol.feedback_widths, protocol.has_groups
    cut, meal = ["context", "length", "ends", *["last"] * groups], ["attempts", "lack"] * groups
    result = ["context", "decoded", *["place"] * groups]
    sender = [
        Tap("sender_job", ["issued"], _wires("job", ["start", "stop", *header])),
        *[Tap("sender_flags", ["events_visit_ready"], ["up", "progress"])] * groups,
        Tap("sender_visit", ["events_visit_ready"], ["air_stalls"]),
        Tap("sender_hear", ["events_hear_ready"], _wires("feedback", word)),
        Tap("sender_begin", ["events_begin_ready"], _wires("cut", cut)),
        *[Tap("sender_retry", ["events_retry_ready"])] * is_paged,
        Tap("sender_flush", ["flush_first"]),
    ]
    receiver = [
        Tap("receiver_word", ["speaks"], ["feedback_room", *_wires("word", word)]),
        Tap(
            "decoder_in",
            ["running", *_moves("symbols")],
            _wires("symbols", ("tid", "tdata", "tuser", "tlast")),
        ),
        Tap("decoder_status", ["running", *_moves("status")], ["status_tid", "status_tdata"]),
        *[Tap("receiver_flags", ["events_hear_ready"], ["up"])] * groups,
        Tap("receiver_hear", ["events_hear_ready"], _wires("header", header)),
        Tap("receiver_fed", ["events_fed_ready"], _wires("meal", ["context", *meal])),
        Tap("receiver_conclude", ["events_conclude_ready"], _wires("result", result)),
        Tap("receiver_deliver", ["events_deliver_ready"]),
        Tap("receiver_reopen", ["events_reopen_ready"]),
    ]
    return {"sender": sender, "receiver": receiver}


def has_taps(config: Config, core: str, source: str, top: str) -> bool:
    """Whether a file is an export's, with every wire that is tapped. A netlist is not."""
    body = source.partition(f"\nmodule {top} (")[2].partition("\nendmodule")[0]
    declared = {*re.findall(r"\b(?:wire|reg)\s+(?:\[\d+:0\]\s*)?(\w+)", body), *_OF_HARNESS}
    is_whole = all({*tap.when, *tap.values} <= declared for tap in taps_of(config)[core])
    return is_whole and " u_statistics (" in body


def path_of(core: str, wire: str) -> str:
    return wire if wire in _OF_HARNESS else f"{core}.{wire}"


# A value that does not matter may never have been set.
_UNKNOWN_AS_0 = str.maketrans("xXzZ", "0000")


class TapReader:
    """Turns the joined wire of each core into its events."""

    def __init__(self, config: Config) -> None:
        # For each tap: its name, the place of its flag among the bits, and those of its values.
        self._places: dict[str, list[tuple[str, int, list[slice]]]] = {}
        for core, taps in taps_of(config).items():
            at, self._places[core] = 0, []
            for tap in taps:
                ends = list(accumulate(tap.widths, initial=at + 1))
                self._places[core].append((tap.name, at, [slice(*one) for one in pairwise(ends)]))
                at = ends[-1]

    def read(self, core: str, clock: int, bits: str) -> list[Seen]:
        bits = bits.translate(_UNKNOWN_AS_0) if bits.strip("01") else bits
        return [
            Seen(name, clock, [int(bits[part], 2) for part in parts])
            for name, flag, parts in self._places[core]
            if bits[flag] == "1"
        ]
