"""The sender's outputs `up` and `progress`."""

from dataclasses import dataclass

from myhdl import always

from spinal_golden.protocol.constants import DOWN_LAPS, STUCK_LAPS
from spinal_rtl.blocks.hierarchy import Processes, module
from spinal_rtl.blocks.wires import Domain, Record, Wire, bus
from spinal_rtl.sizes import width_of


@dataclass(frozen=True)
class Signs(Record):
    """Signs of life, and of time passing, each high for a clock."""

    lap: Wire  # the visits have come round, with something still unsettled
    word: Wire  # a word of this session has come
    delivery: Wire  # its base has moved on


@module
def watchman(
    domain: Domain, *, session: Wire, renewed: Wire, signs: Signs, up: Wire, progress: Wire
) -> Processes:
    """Say whether the receiver answers, and whether it delivers.

    session, renewed:  in; the session, and that it changes
    signs:             in
    up, progress:      out; low without a session, and after too many laps without their sign
    """
    quiet_laps = bus(width_of(DOWN_LAPS))  # since the last word
    idle_laps = bus(width_of(STUCK_LAPS))  # since the last delivery

    @always(domain.clk.posedge)
    def count() -> None:
        up.next = domain.rstn and session != 0 and quiet_laps != DOWN_LAPS
        progress.next = domain.rstn and session != 0 and idle_laps != STUCK_LAPS
        if not domain.rstn or renewed or signs.word:
            quiet_laps.next = 0
        elif signs.lap and quiet_laps != DOWN_LAPS:
            quiet_laps.next = quiet_laps + 1
        if not domain.rstn or renewed or signs.delivery:
            idle_laps.next = 0
        elif signs.lap and idle_laps != STUCK_LAPS:
            idle_laps.next = idle_laps + 1

    return count
