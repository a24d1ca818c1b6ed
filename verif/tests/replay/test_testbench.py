"""Each check of the plain testbench fires, shown on a stand-in for a decoder with no block open."""

import pytest

from spinal_golden.code.config import Config
from spinal_golden.support.errors import SpinalError
from spinal_verif.model.cores import Beat
from spinal_verif.replay.session import open_pipe, options, play, replay
from spinal_verif.replay.testbench import build
from spinal_verif.replay.vectors import vector_text
from spinal_verif.stimulus.steps import Drain, Hold, Reset, Stalls
from spinal_verif.tools.simulators import SIMULATORS

CONFIG = Config(k=2, beam=2, block_bytes=1, max_passes=2, contexts=4, symbols_per_beat=1, screen=1)
STAND_IN = """
`timescale 1ns/1ps
module spinal_decoder(
  input aclk, input aresetn,
  input s_axis_sym_tvalid, output s_axis_sym_tready, input [15:0] s_axis_sym_tdata,
  input [1:0] s_axis_sym_tid, input [15:0] s_axis_sym_tuser, input s_axis_sym_tlast,
  output m_axis_msg_tvalid, input m_axis_msg_tready, output [7:0] m_axis_msg_tdata,
  output [1:0] m_axis_msg_tid, output m_axis_msg_tlast,
  output m_axis_status_tvalid, input m_axis_status_tready, output [63:0] m_axis_status_tdata,
  output reg [1:0] m_axis_status_tid);
  reg full;
  integer age = 0;
  assign m_axis_msg_tvalid = 0;
  assign m_axis_status_tvalid = full;
  assign m_axis_status_tdata = 5;
  assign s_axis_sym_tready = !full;
  always @(posedge aclk) begin
    age <= s_axis_sym_tvalid || full ? 0 : age + 1;
    if (m_axis_status_tready) full <= 0;
    if (s_axis_sym_tvalid && !full) begin
      full <= s_axis_sym_tlast;
      m_axis_status_tid <= s_axis_sym_tid;
    end
    if (!aresetn) full <= 0;
  end
endmodule
"""
BEATS = [Beat("s_axis_sym", at // 2 % 4, at, 0, at % 2) for at in range(400)]
STEPS = [
    *BEATS[:100],
    Reset(after=1),
    *BEATS[100:200],
    Drain(),
    Reset(0, 3, BEATS[1]),
    *BEATS[200:],
]


@pytest.mark.parametrize("sim", SIMULATORS)
def test_a_right_core_passes_and_stalls_follow_the_seed(sim):
    steady = replay(CONFIG, "decoder", BEATS, sim, stalls=False, source=STAND_IN)
    assert (steady.passed, steady.beats_in, steady.beats_out) == (True, 400, 200)
    runs = [replay(CONFIG, "decoder", BEATS, sim, seed=n, source=STAND_IN) for n in (1, 1, 2)]
    assert all(run.passed and run.clocks > steady.clocks for run in runs)
    assert runs[0].clocks == runs[1].clocks != runs[2].clocks
    assert replay(CONFIG, "decoder", STEPS, sim, source=STAND_IN).passed


def test_the_vectors_steer_the_stalls():
    def clocks(*steps):
        calm = Stalls(dict.fromkeys(("s_axis_sym", "m_axis_msg", "m_axis_status"), 0))
        return replay(CONFIG, "decoder", [calm, *steps, *BEATS], source=STAND_IN).clocks

    steady = replay(CONFIG, "decoder", BEATS, stalls=False, source=STAND_IN).clocks
    assert clocks() == steady
    assert clocks(Hold("m_axis_status", 30_000)) == pytest.approx(steady + 30_000, abs=5)
    assert clocks(Reset(after=70, clocks=7)) == pytest.approx(steady + 77, abs=2)
    # Each of 200 status words then waits three clocks on average.
    assert clocks(Stalls({"m_axis_status": 75})) == pytest.approx(steady + 600, abs=150)


@pytest.mark.parametrize(
    ("right", "wrong", "complaint"),
    [
        ("tdata = 5", "tdata = 5 + 256", "symbols is 'h1, expected 'h0"),
        ("tdata = 5", "tdata = {1'bx, 63'd5}", "an unknown value"),
        ("tready = !full", "tready = 1'bz", "an unknown tready"),
        ("tready = !full", "tready = 0", "never taken"),
        ("full <= s_axis_sym_tlast", "full <= s_axis_sym_tlast && s_axis_sym_tid != 2", "missing"),
        ("full <= s_axis_sym_tlast", "full <= 1", "before its cause"),
        ("tid <= s_axis_sym_tid", "tid <= 3", "tid 3: an extra beat"),
        ("if (m_axis_status_tready) full <= 0;", "full <= 0;", "changed while stalled"),
        ("if (!aresetn)", "if (!aresetn && s_axis_sym_tvalid !== 1)", "not low after a reset"),
        ("if (!aresetn) full <= 0;", "", "not low after a reset"),
        ("if (!aresetn)", "if (age == 500) full <= 1; if (!aresetn)", "an extra beat"),
    ],
)
def test_a_wrong_core_fails(right, wrong, complaint):
    assert right in STAND_IN
    verdict = replay(CONFIG, "decoder", STEPS, source=STAND_IN.replace(right, wrong))
    assert not verdict.passed
    assert complaint in verdict.message


@pytest.mark.parametrize("sim", SIMULATORS)
@pytest.mark.parametrize(
    ("damage", "complaint"),
    [
        (lambda lines: lines[:-1], "missing or damaged"),
        (lambda lines: [], "missing or damaged"),
        (lambda lines: lines[1:], "not vectors of format 1"),
        (lambda lines: [lines[0].replace(" 1 0\n", " 2 0\n"), *lines[1:]], "not vectors of format"),
        (lambda lines: ["f 0 123 1 0\n", *lines[1:]], "another core"),
        (lambda lines: [*lines[:3], "0 0 word 0 0\n", *lines[3:]], "damaged (line 4"),
        (lambda lines: [*lines[:3], "5 0 0 0 0\n", *lines[3:]], "unknown kind"),
        (lambda lines: [lines[0], "0 0 7 0 0\n", *lines[2:]], "checksum"),
    ],
)
def test_damaged_vectors_fail(sim, damage, complaint):
    lines = "".join(vector_text(CONFIG, "decoder", BEATS)).splitlines(keepends=True)
    verdict = play([*build(CONFIG, "decoder", sim, STAND_IN), *options(1, True)], damage(lines))
    assert not verdict.passed
    assert complaint in verdict.message


def test_a_simulator_that_dies_has_failed():
    verdict = play(["sh", "-c", "echo crashed"], ["0 0 0 0 0\n"] * 100_000)
    assert not verdict.passed
    assert "without a verdict: crashed" in verdict.message


def test_bad_verilog_and_missing_programs_are_told():
    with pytest.raises(SpinalError, match=r"iverilog failed.*core\.v"):
        build(CONFIG, "decoder", "icarus", "module spinal_decoder(; endmodule")
    with pytest.raises(SpinalError, match="cannot run"), open_pipe(["/no/such/simulator"]):
        pass
