"""The two kinds of array that the export has: the RAM wrapper, and the register file.

Neither is reset. No result depends on what a RAM gives for a word that is being written.
"""

from dataclasses import dataclass

from myhdl import always, always_comb

from spinal_rtl.blocks.hierarchy import Processes, Verilog, block, exporting
from spinal_rtl.blocks.registers import delay
from spinal_rtl.blocks.wires import ABSENT, Domain, Record, Wire, bus, flag, like
from spinal_rtl.insides import Memory
from spinal_rtl.sizes import width_of

ARRAY_LATENCY = 1  # of a read with an enable
_WRAPPER_INSTANCE = """\
$wrapper #(
    .WIDTH({0.width}), .DEPTH({0.words}), .ADDRESS_WIDTH({1}),
    .OUTPUT_REGISTER({0.output_register:d})
) $name (
    .clk($in0),
    .write_enable($in1),
    .write_address($in2),
    .write_data($in3),
    .read_enable({2}),
    .read_address($in4),
    .read_data($out0)
);"""
_REGISTER_FILE = """\
reg [{0}:0] $name [0:{1}];
always @(posedge $in0) if ($in1) $name[$in2] <= $in3;
assign $out0 = $name[$in4];"""


@dataclass(frozen=True)
class WritePort(Record):
    """The write side of a memory."""

    enable: Wire
    address: Wire
    data: Wire


def write_port(depth: int, width: int) -> WritePort:
    return WritePort(enable=flag(), address=bus(width_of(depth - 1)), data=bus(width))


def _simulated_words(domain: Domain, write: WritePort) -> tuple[list[Wire], Processes]:
    words = [like(write.data) for _ in range(2 ** len(write.address))]

    @always(domain.clk.posedge)
    def store() -> None:
        if write.enable:
            words[int(write.address)].next = write.data

    return words, store


@block
def array(
    domain: Domain,
    depth: int,
    *,
    write: WritePort,
    address: Wire,
    data: Wire,
    enable: Wire = ABSENT,
) -> Processes:
    """One RAM, as an instance of the wrapper that users replace with their own.

    With `enable`, a read takes one clock, and `data` holds while `enable` is low. Without it, the
    RAM is read in every clock and has an output register, so a read takes two.
    """
    if exporting():
        memory = Memory("", depth, len(data), registered=True, output_register=enable is ABSENT)
        inputs = [domain.clk, write.enable, write.address, write.data, address]
        inputs += [] if enable is ABSENT else [enable]
        text = _WRAPPER_INSTANCE.format(
            memory, len(address), "1'b1" if enable is ABSENT else "$in5"
        )
        return Verilog(text, [data], inputs, memory=memory)
    (words, store), fetched = _simulated_words(domain, write), like(data)
    delay(domain, fetched, data, 1 if enable is ABSENT else 0)

    @always(domain.clk.posedge)
    def fetch() -> None:
        if enable is ABSENT or enable:
            fetched.next = words[int(address)].val

    return store, fetch


@block
def register_file(domain: Domain, *, write: WritePort, address: Wire, data: Wire) -> Processes:
    """A word for every address. A read takes no clock, and sees a write from the clock before."""
    if exporting():
        memory = Memory("", 2 ** len(address), len(data), registered=False)
        text = _REGISTER_FILE.format(memory.width - 1, memory.words - 1)
        inputs = [domain.clk, write.enable, write.address, write.data, address]
        return Verilog(text, [data], inputs, memory=memory)
    words, store = _simulated_words(domain, write)

    @always_comb
    def fetch() -> None:
        data.next = words[int(address)]

    return store, fetch
