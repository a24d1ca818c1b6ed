"""A packet's own CRC-32, which both ends work out a byte at a time."""

from dataclasses import dataclass

from myhdl import always, always_comb, concat

from spinal_golden.protocol.constants import CHECK, CHECK_BYTES, SESSION_SHIFT
from spinal_rtl.blocks.hierarchy import Processes, module
from spinal_rtl.blocks.registers import delay
from spinal_rtl.blocks.stages import Stages
from spinal_rtl.blocks.tables import xor_matrix
from spinal_rtl.blocks.wires import Domain, Record, Wire, bus, flag, like

CHECKER_LATENCY = Stages(shift=1, compare=1).latency


@dataclass(frozen=True)
class Byte(Record):
    """A beat of a packet."""

    value: Wire
    last: Wire  # of its packet
    cut: Wire  # it holds no byte, and ends a packet that the session's end cut short
    bad: Wire  # with `last`: the packet has failed its check


def _remainders() -> list[int]:
    """What each bit of a byte that leaves the register adds to it: `x^(32 + bit)`, reduced."""
    modulus, powers = 1 << CHECK.width | CHECK.polynomial, [CHECK.polynomial]
    while len(powers) < 8:
        powers.append(min(powers[-1] << 1, powers[-1] << 1 ^ modulus))
    return powers


@module
def packet_crc(
    domain: Domain,
    *,
    session: Wire,
    number: Wire,
    valid: Wire,
    byte: Wire,
    ends: Wire,
    crc: Wire,
) -> Processes:
    """Keep the CRC's register over the bytes of each packet and of its check.

    session, number:  in; those of the packet's first group, from a clock before its first byte
    valid, byte:      in
    ends:             in; the byte is the check's last, or the packet is given up
    crc:              out; a clock later; its high byte is the check's next, and it ends at 0
    """
    crc_start, high = CHECK.start, CHECK.width - 8
    is_fresh = flag()  # no byte of this packet has come
    index = bus(8)  # the byte, and the bits that leave the register
    feedback = like(crc)  # what those add to it
    xor_matrix(index, _remainders(), feedback)

    @always_comb
    def meet() -> None:
        index.next = byte ^ crc[:high]

    @always(domain.clk.posedge)
    def divide() -> None:
        is_fresh.next = not domain.rstn or ends or (is_fresh and not valid)
        if valid:
            crc.next = crc << 8 ^ feedback
        elif is_fresh:
            crc.next = crc_start ^ (session << SESSION_SHIFT | number)

    return meet, divide


@module
def checker(
    domain: Domain,
    *,
    session: Wire,
    number: Wire,
    valid: Wire,
    byte: Byte,
    passes: Wire,
    checked: Byte,
) -> Processes:
    """Take each packet's check off its end, and mark the packet if the check fails.

    session, number:  in; as for `packet_crc`
    valid, byte:      in; a packet and its check; a clock must pass between two packets
    passes, checked:  out; `CHECKER_LATENCY` later, the byte that came four before
    """
    top_byte, last_held = 8 * (CHECK_BYTES - 1), CHECK_BYTES - 1
    crc = bus(CHECK.width)  # the CRC's register
    ends = flag()  # the byte is the last
    packet_crc(
        domain, session=session, number=number, valid=valid, byte=byte.value, ends=ends, crc=crc
    )
    tail = like(crc)  # the latest bytes, which may yet turn out to be the check
    filled = bus(CHECK_BYTES)  # a bit for each of them that is of this packet
    leaves = flag()  # `older` is valid
    older = Byte(bus(8), flag(), flag(), bad=flag())  # `bad`: no byte is left without the check
    delay(domain, leaves, passes, reset=True)
    delay(domain, (older.value, older.last, older.cut), (checked.value, checked.last, checked.cut))

    @always_comb
    def notice_end() -> None:
        ends.next = valid and byte.last

    @always(domain.clk.posedge)
    def shift() -> None:
        leaves.next = domain.rstn and valid and (filled[last_held] or byte.last)
        older.value.next = tail[:top_byte] if filled[last_held] and not byte.cut else 0
        older.last.next = byte.last
        older.cut.next = byte.cut
        older.bad.next = not filled[last_held]
        checked.bad.next = older.last and not older.cut and (older.bad or crc != 0)
        if valid:
            tail.next = concat(tail[top_byte:], byte.value)
            filled.next = concat(filled[last_held:], True)
        if ends or not domain.rstn:
            filled.next = 0

    return notice_end, shift
