"""Only bits that cannot move, and entries that no block can index, are left out of coverage."""

from spinal_golden.code.config import Config
from spinal_verif.coverage.code import code_coverage
from spinal_verif.coverage.exclusions import PADDING, TABLE, TIED, constant_bits
from spinal_verif.coverage.unused_entries import unused_entries

SOURCE = """\
module rom (
    input  wire [3:0] port,
    output wire [3:0] both
);
    reg  [3:0] a;
    reg  [3:0] b;
    wire [3:0] mixed;
    assign both = a ^ b;
    assign mixed = both ^ port;
        2'd0: a = 4'd8;
        default: a = 4'd9;
        2'd0: b = 4'd0;
        default: b = 4'h4;
endmodule
module core (
    input  wire [3:0] a
);
    wire [3:0] entry;
    reg  [3:0] wide;
    reg  [1:0] count;
    rom u_rom (
        .port(a),
        .both(entry)
    );
    wide <= {2'd0, entry[1:0]};
    if (a) count <= 2'd0;
    else if (a <= 4'd3) count <= count + 2'd1;
    assign small = a <= 4'd3;
endmodule
"""


def test_constant_bits_are_followed_through_xors_ports_and_registers():
    reasons = constant_bits(Config(), "encoder", SOURCE)

    def named(module, reason):
        return {bit for (where, bit), why in reasons.items() if (where, why) == (module, reason)}

    tables = {"a[1]", "a[2]", "a[3]", "b[0]", "b[1]", "b[3]", "both[1]", "both[3]"}
    assert (named("rom", TABLE), named("rom", TIED)) == (tables, set())
    assert named("core", TABLE) == {"entry[1]", "entry[3]", "wide[1]"}
    assert named("core", TIED) == {"wide[2]", "wide[3]"}
    assert "m_axis_status_tdata[3]" in named("core", PADDING)
    assert ("core", "m_axis_status_tdata[2]") not in reasons


def test_a_hole_counts_unless_it_is_excluded_in_its_own_module():
    counts = {"a[0]:0->1": 1, "a[0]:1->0": 0, "a[1]:0->1": 0, "a[2]:0->1": 5}
    hits = {f"toggle\tencoder\t5\t{name}": count for name, count in counts.items()}
    hits |= {"toggle\tencoder\t16\ta[1]:0->1": 0, "line\tencoder\t10\tcase": 0}
    found = code_coverage(hits, Config(), {"encoder": SOURCE})
    toggle, line = found["toggle"], found["line"]
    assert (toggle.hit, toggle.total, toggle.excluded) == (2, 4, {TABLE: 1})
    assert toggle.holes == ["rom a [0]", "core a [1]"]
    assert line.holes == ["encoder line 10 (case): 2'd0: a = 4'd8;"]


def test_a_table_entry_is_unused_only_if_no_block_can_index_it():
    tables = """\
        6'd8: longer_entry = 3'd0;
        6'd9: longer_entry = 3'd0;
        4'd0: free = 3'd4;
        4'd14: free = 3'd1;
        default: free = 3'd0;
        4'd14: square = 3'd1;
    """
    # With k = 4 every block has an even count of levels, and none has known bits but in a tail.
    assert unused_entries(Config(), tables) == {1, 4, 5}
    assert unused_entries(Config(tail=1), tables) == {2, 4}
