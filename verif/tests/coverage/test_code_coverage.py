"""Only bits that cannot move are left out of toggle coverage."""

from spinal_golden.code.config import Config
from spinal_verif.coverage.code import code_coverage
from spinal_verif.coverage.exclusions import PADDING, TABLE, constant_bits

SOURCE = """\
reg [3:0] a;
reg [3:0] b;
wire [3:0] both;
wire [3:0] mixed;
assign both = (a ^ b);
assign mixed = (both ^ port);
        0: a = 8;
        default: a = 9;
        0: b = 0;
        default: b = 33'h4;
"""


def test_constant_bits_follow_tables_through_xors():
    reasons = constant_bits(Config(), "encoder", SOURCE)
    tables = {name for name, reason in reasons.items() if reason == TABLE}
    assert tables == {"a[1]", "a[2]", "a[3]", "b[0]", "b[1]", "b[3]", "both[1]", "both[3]"}
    assert reasons["m_axis_status_tdata[3]"] == PADDING
    assert "m_axis_status_tdata[2]" not in reasons


def test_a_hole_counts_unless_it_is_excluded():
    counts = {"a[0]:0->1": 1, "a[0]:1->0": 0, "a[1]:0->1": 0, "a[2]:0->1": 5}
    hits = {f"toggle\tencoder\t1\t{name}": count for name, count in counts.items()}
    found = code_coverage(hits | {"line\tencoder\t7\tcase": 0}, Config(), {"encoder": SOURCE})
    toggle, line = found["toggle"], found["line"]
    assert (toggle.hit, toggle.total, toggle.excluded) == (2, 3, {TABLE: 1})
    assert (toggle.holes, line.holes) == (["encoder a [0]"], ["encoder line 7 (case): 0: a = 8;"])
