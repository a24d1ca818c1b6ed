"""The framer: cut a payload, its CRC and the known zeros into k-bit groups."""

from myhdl import always, always_comb, concat

from spinal_golden.code.constants import constants
from spinal_rtl.blocks.hierarchy import Processes, block, module
from spinal_rtl.blocks.memory import WritePort
from spinal_rtl.blocks.ram import ram_latency, tiled_ram
from spinal_rtl.blocks.registers import delay, delayed
from spinal_rtl.blocks.sequencer import RAMP_LATENCY, Run, ramp
from spinal_rtl.blocks.stages import Stages
from spinal_rtl.blocks.wires import Domain, Wire, bus, flag, like
from spinal_rtl.blocks.wiring import packed
from spinal_rtl.sizes import Sizes

_CRC_LATENCY = 1
_RESTART_LEAD = 1


def _stages(sizes: Sizes) -> Stages:
    read = ram_latency(sizes.payload_words, sizes.config.ram_words)
    return Stages(position=RAMP_LATENCY, address=1, read=read, window=1, cut=1, crc=_CRC_LATENCY)


def framer_latency(sizes: Sizes) -> int:
    """The clocks from a level's clock to its group."""
    return _stages(sizes).latency


@block
def _crc_bit(
    polynomial: int, bit: int, data: Wire, is_data: Wire, state: Wire, sent: Wire, target: Wire
) -> Processes:
    """Send one bit, from the payload or else from the CRC's register, and feed it to that."""
    top = len(state) - 1

    @always_comb
    def choose() -> None:
        sent.next = data[bit] if is_data[bit] else state[top]

    @always_comb
    def divide() -> None:
        target.next = state << 1 ^ polynomial if sent != state[top] else state << 1

    return choose, divide


@module
def crc_appender(
    domain: Domain, sizes: Sizes, *, restart: Wire, data: Wire, is_data: Wire, group: Wire
) -> Processes:
    """Pass payload bits through, and put their CRC in place of the bits that follow.

    restart:        in; a clock before a block's first bits
    data, is_data:  in; a group in every clock, and a mask of its bits that are payload
    group:          out; a clock later; zeros follow the CRC out, and these are the known bits
    """
    spec, k = constants(sizes.config).crc, sizes.config.k
    crc_start = spec.start
    crc = bus(spec.width)  # the CRC's register
    crc_after = [like(crc) for _ in range(k)]  # the register after each bit of this group
    sent = [flag() for _ in range(k)]  # the group's bits
    states, following = [crc, *crc_after], crc_after[-1]
    for done, bit in enumerate(reversed(range(k))):
        _crc_bit(spec.polynomial, bit, data, is_data, states[done], sent[bit], states[done + 1])
    bits = packed(sent)
    delay(domain, bits, group, _CRC_LATENCY)

    @always(domain.clk.posedge)
    def shift() -> None:
        crc.next = crc_start if restart else following

    return shift


@block
def _cut(domain: Domain, octet: Wire | int, inside: Wire, shift: Wire, target: Wire) -> Processes:
    """Keep the last two bytes, zeros for one past the payload, and cut a group out of them."""
    window = bus(16)  # the last two bytes
    aligned = bus(16)  # those, with the group lowest
    newest = bus(8)  # the byte that joins them

    @always_comb
    def align() -> None:
        newest.next = octet if inside else 0
        aligned.next = window >> shift

    @always(domain.clk.posedge)
    def slide() -> None:
        window.next = concat(window[8:], newest)
        target.next = aligned

    return align, slide


@module
def framer(
    domain: Domain,
    sizes: Sizes,
    *,
    payload: WritePort,
    run: Run,
    context: Wire,
    length: Wire,
    group: Wire,
) -> Processes:
    """Keep each context's payload, and read a block out as the groups of its levels.

    payload:          in; the bytes to keep
    run:              in; an unbroken clock for each level of a block
    context, length:  in; with the run
    group:            out; `framer_latency` after its clock

    Each level reads the byte that holds its last bit. If its group starts in the byte before, the
    level before has just read that one.
    """
    config, stages = sizes.config, _stages(sizes)
    k, high, byte_width = config.k, sizes.bit_width, sizes.byte_width
    last_bit = ramp(domain, run, high, start=k - 1, stride=k)  # the index of the level's last bit
    late_context = delayed(domain, context, stages["position"])
    late_length = delayed(domain, length, stages["position"])
    address = like(payload.address)  # of the byte that holds it
    octet = bus(8)  # that byte
    in_payload = flag()  # that byte is within the payload
    shift = bus(3)  # the bits of that byte that follow the group
    tiled_ram(
        domain, sizes.payload_words, config.ram_words, write=payload, address=address, data=octet
    ).named("payloads")
    late_in_payload = delayed(domain, in_payload, stages.between("address", "window"))
    late_shift = delayed(domain, shift, stages.between("address", "cut"))
    data = bus(k)  # the group's payload bits, with zeros past the payload
    is_data = bus(k)  # a mask of those that are payload
    _cut(domain, octet, late_in_payload, late_shift, data)
    if config.crc:
        _cut(domain, 0xFF, late_in_payload, late_shift, is_data)
        restart = delayed(domain, run.first, stages.before("crc") - _RESTART_LEAD)
        crc_appender(domain, sizes, restart=restart, data=data, is_data=is_data, group=group)
    else:
        delay(domain, data, group, stages["crc"])

    @always(domain.clk.posedge)
    def locate() -> None:
        address.next = late_context << byte_width | last_bit[high:3]
        in_payload.next = last_bit[high:3] < late_length
        shift.next = ~last_bit[3:]

    return locate
