"""The exported Verilog computes what MyHDL's simulator does, and careless designs are refused."""

import random
import subprocess
import sys
from enum import IntEnum

import pytest
from myhdl import always, always_comb, concat

from spinal_rtl.blocks.hierarchy import label, module
from spinal_rtl.blocks.memory import array, register_file, write_port
from spinal_rtl.blocks.registers import delayed
from spinal_rtl.blocks.tables import rom, xor_matrix
from spinal_rtl.blocks.wires import Domain, bus, flag, like, wires
from spinal_rtl.blocks.wiring import connect, extract, pack, packed, pick, tie, unpacked
from spinal_rtl.verilog.design import convert
from spinal_rtl.verilog.errors import ConversionError

LATENCY = 1
WIDE = [1 << 55, 2**64 - 1, 1 << 31, 1 << 63]
WIDTHS = [9, 1, 4, 12, 8, 3, 1, 8, 6, 10, 1, 5, 64, 7, 2, 8]


def icarus(text, folder):
    (folder / "top.v").write_text(text)
    subprocess.run(["iverilog", "-o", "sim", "top.v"], cwd=folder, check=True)
    return subprocess.check_output(["vvp", "-n", "sim"], cwd=folder, text=True).split()


@module
def arithmetic(a, b, result):
    """Expressions in which Verilog's own rules for widths would lose or invent bits."""
    out = [bus(width) for width in WIDTHS]
    mean, grew, cut, scaled, inverse, joined, mixed, chosen, masked, moved, tested, less = out[:12]
    index, pairs = unpacked(b, [bus(2)])[0], unpacked(a, [bus(2)] * 4)
    rom(index, WIDE, out[12])
    xor_matrix(a, [3, 0, 127, 64, 9, 18, 36, 1], out[13], constant=5)
    pick(pairs, index, out[14])
    cleared, not_bit_0, minus_two = out[15], ~1, -2
    pack(out, result)

    @always_comb
    def compute():
        mean.next = (a + b) >> 1
        grew.next = a + b > a
        cut.next = a + b
        scaled.next = a * b + b * 8
        inverse.next = ~b
        joined.next = concat(a, b[2:])
        mixed.next = a[7] and not (b > 40 or b == 3) and b < 64
        chosen.next = (a if b[0] else b) if a[1] else (200 if b[1] else a - b)
        masked.next = a >> 3 & 7 | b & 48
        moved.next = b << index ^ a << 3
        tested.next = a[b[3:]]
        less.next = b - 37
        cleared.next = a & not_bit_0 ^ b * minus_two

    return compute


def test_icarus_and_the_simulator_agree(clock, tmp_path):
    rng, width = random.Random(1), sum(WIDTHS)
    pairs = [(255, 63), (0, 0), *((rng.randrange(256), rng.randrange(64)) for _ in range(200))]
    a, b, result = bus(8), bus(6), bus(width)
    inputs = [[(a, x), (b, y)] for x, y in pairs]
    simulated = clock.stream(lambda: arithmetic(a, b, result), inputs, result.__int__, 1)
    assert simulated[0] & 511 == (255 + 63) // 2

    design = convert("dut", lambda: arithmetic(bus(8), bus(6), bus(width)))
    steps = "".join(f'#1 a = {x}; b = {y}; #1 $display("%0d", r);\n' for x, y in pairs)
    printed = icarus(
        f"{design.text}module top; reg [7:0] a; reg [5:0] b; wire [{width - 1}:0] r;\n"
        f"dut dut (a, b, r); initial begin\n{steps}end endmodule\n",
        tmp_path,
    )
    assert list(map(int, printed)) == simulated


@module
def stage(domain, *, byte, spare, late):
    """Delay a byte by `LATENCY`.

    It has a second paragraph.
    """
    both = delayed(domain, [byte, spare])
    connect(both[0], late)


def test_a_module_is_written_once_for_each_shape_without_the_ports_that_it_ignores():
    @module
    def top(domain, x, y):
        first, second = bus(8), bus(8)
        stage(domain, byte=x, spare=x, late=first).named("first")
        stage(domain, byte=first, spare=x, late=second).named("second")
        stage(domain, byte=second, spare=x, late=y).named("narrow")

    design = convert("t", lambda: top(Domain(flag(), flag()), bus(8), bus(3)))
    assert [(child.name, child.module) for child in design.tree.children] == [
        ("u_first", "t_stage_first"),
        ("u_second", "t_stage_first"),
        ("u_narrow", "t_stage_narrow"),
    ]
    assert design.tree.children[0].summary == "Delay a byte by `LATENCY`."
    assert design.text.count("// It has a second paragraph.\n//\n// Here LATENCY=1.\nmodule") == 2
    assert ".byte_(first)" in design.text and "spare" not in design.text
    assert "wire unused = &{1'b0, rstn};" in design.text


@module
def given_as_text(domain, write, address, enable, result):
    """Every block that is Verilog text in the export, and that `arithmetic` lacks."""
    fetched, late, at_once, tied, entry = (bus(5) for _ in range(5))
    array(domain, 4, write=write, address=address, data=fetched, enable=enable).named("enabled")
    array(domain, 4, write=write, address=address, data=late).named("registered")
    register_file(domain, write=write, address=address, data=at_once)
    tie(21, tied)
    rom(address, [7, 30], entry)
    pack([fetched, late, at_once, tied, entry], result)


def test_given_text_does_what_its_twin_does_in_the_simulator(clock, tmp_path):
    rng, filling = random.Random(1), [(1, at, 3 + at, 0, 1) for at in [*range(4), 0, 0]]
    steps = filling + [tuple(map(rng.getrandbits, (1, 2, 5, 2, 1))) for _ in range(200)]
    write, address, enable, result = write_port(4, 5), bus(2), flag(), bus(28)
    ports = write, address, enable, result
    inputs = [list(zip(wires(ports), step, strict=False)) for step in steps]
    simulated = clock.stream(lambda: given_as_text(clock.domain, *ports), inputs, result.__int__, 1)

    design = convert("dut", lambda: given_as_text(Domain(flag(), flag()), *like(ports)))
    lines = "".join(
        f"{{w, at, d, a, e}} = {{1'd{w}, 2'd{at}, 5'd{d}, 2'd{a}, 1'd{e}}};\n"
        '#1 clk = 1; #1 clk = 0; $display("%0d", r);\n'
        for w, at, d, a, e in steps
    )
    printed = icarus(
        f"{design.text}module top; reg clk = 0, w, e; reg [1:0] at, a;\n"
        "reg [4:0] d; wire [27:0] r;\n"
        f"dut dut (clk, 1'b1, w, at, d, a, e, r); initial begin\n{lines}end endmodule\n",
        tmp_path,
    )
    assert list(map(int, printed[len(filling) :])) == simulated[len(filling) :]


class Light(IntEnum):
    """What the lamp shows."""

    RED = 0  # stop
    GREEN = 2


@module
def lamp(domain, count, light, same):
    patience = 9
    is_late = flag()  # the count has run out
    rom(count, [5] * 16, same)

    @always(domain.clk.posedge)
    def change():
        is_late.next = count > patience
        # Never amber.
        light.next = Light.GREEN if is_late else Light.RED

    return change


def lamp_text():
    return convert("t", lambda: lamp(Domain(flag(), flag()), bus(4), bus(2), bus(3))).text


def test_the_verilog_has_the_names_and_the_comments_of_the_source():
    lines = [line.strip() for line in lamp_text().splitlines()]
    for wanted in [
        "localparam [3:0] PATIENCE = 4'd9;",
        "// What the lamp shows.",
        "localparam [1:0] LIGHT_RED = 2'd0;  // stop",
        "localparam [1:0] LIGHT_GREEN = 2'd2;",
        "reg  is_late;  // the count has run out",
        "assign same = 3'd5;",
        "is_late <= count > PATIENCE;",
        "// Never amber.",
        "light <= is_late ? LIGHT_GREEN : LIGHT_RED;",
    ]:
        assert wanted in lines


def test_names_do_not_depend_on_when_garbage_is_collected(monkeypatch):
    expected, set_profile = lamp_text(), sys.setprofile

    def interrupted(profiler):
        set_profile(profiler)
        (lambda: None)()  # as a finaliser would run, between the hook and the block's function

    monkeypatch.setattr(sys, "setprofile", interrupted)
    assert lamp_text() == expected


@module
def nameless(a, out):
    connect(packed([a]), out)


@module
def named_twice(a, out):
    copy = label("a", bus(4))
    connect([a, copy], [copy, out])


@module
def inverts_a_flag(a, out):
    is_odd = flag()
    extract(a, 0, 1, is_odd)

    @always_comb
    def invert():
        out.next = ~is_odd

    return invert


@module
def joins_a_choice(a, out):
    @always_comb
    def join():
        out.next = concat(a[0], a[2:] if a[1] else a)

    return join


@module
def undriven(a, out):
    forgotten = bus(4)
    connect(forgotten, out)


@module
def driven_twice(a, out):
    connect(a, out)
    pack([a], out)


@module
def compares_a_difference(a, out):
    @always_comb
    def compare():
        out.next = a - 3 < 2

    return compare


@module
def cuts_a_shift(a, out):
    @always_comb
    def shift():
        out.next = (a + a) >> 1

    return shift


@module
def loops(a, out):
    @always(a.posedge)
    def count():
        for bit in range(2):
            out.next[bit] = 1

    return count


@module
def on_a_falling_edge(a, out):
    @always(a.negedge)
    def copy():
        out.next = a

    return copy


@module
def inverts_a_sum(a, out):
    @always_comb
    def invert():
        out.next = ~(a + a)

    return invert


@pytest.mark.parametrize(
    "careless, complaint",
    [
        (undriven, "forgotten is read but not driven"),
        (driven_twice, "out has two drivers"),
        (compares_a_difference, "`a - 3`: its width is not known"),
        (cuts_a_shift, "cannot cut a shift short"),
        (on_a_falling_edge, "on one rising edge"),
        (inverts_a_sum, "only a bus or a slice"),
        (nameless, "a wire of 4 bits has no name"),
        (named_twice, "two things are named a"),
        (inverts_a_flag, "`~is_odd`: .* a flag takes `not`"),
        (joins_a_choice, "`concat` needs a fixed width"),
        (loops, "loop in Python outside it"),
    ],
)
def test_a_careless_design_stops_the_export(careless, complaint):
    with pytest.raises(ConversionError, match=complaint):
        convert("careless", lambda: careless(bus(4), bus(4)))
