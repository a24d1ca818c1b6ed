"""The engine, the bench and the soak, on one small configuration whose builds they share."""

import os
import random
import signal
import subprocess
import sys
from dataclasses import replace

import pytest

from spinal_flow.export.datasheet import BURST_CLOCKS
from spinal_golden.channel.parse import parse_channel
from spinal_golden.code.config import Config
from spinal_golden.code.frame import frame
from spinal_golden.link.engine import Request
from spinal_golden.link.link import Link
from spinal_golden.support.errors import SpinalError
from spinal_rtl.export import facts, verilog
from spinal_verif.replay.cycles import bench_rtl
from spinal_verif.replay.rtl_engine import Packer, open_engine
from spinal_verif.replay.session import open_session
from spinal_verif.replay.soak import every_channel, soak
from spinal_verif.replay.testbench import build

CONFIG = Config(k=2, beam=2, block_bytes=3, crc=16, max_passes=8, lanes=4, contexts=3, screen=10)


def wrong(core):
    """A core in which the first parity of the hash has become an OR."""
    right = verilog(CONFIG, core)
    assert "^(hash_input & " in right
    return right.replace("^(hash_input & ", "|(hash_input & ", 1)


@pytest.mark.parametrize(("sim", "blocks"), [("icarus", 5), ("verilator", 300)])
def test_the_cores_carry_a_link_exactly_as_the_golden_engine_does(sim, blocks):
    rng = random.Random(1)
    payloads = [rng.randbytes(rng.randint(1, 3)) for _ in range(blocks)]
    link = Link(CONFIG, parse_channel("awgn:2" if sim == "verilator" else "awgn:15"))
    with open_engine(sim, CONFIG) as engine:
        deliveries = list(link.carry(payloads, engine))
    assert deliveries == list(link.carry(payloads))
    assert any(one.received == one.sent for one in deliveries)
    assert sim == "icarus" or any(one.received is None for one in deliveries)


def test_an_engine_names_what_it_cannot_do():
    with pytest.raises(SpinalError, match="icarus, verilator"), open_engine("xsim", CONFIG):
        pass
    with pytest.raises(SpinalError, match="beam"), open_engine("icarus", Config(beam=256)):
        pass
    with pytest.raises(SpinalError, match="EMPTY"), open_engine("icarus", CONFIG) as engine:
        engine.transmit([Request(0, 1, None)])


def test_an_interrupt_leaves_no_simulator(ctrl_c):
    script = (
        "import sys, time\n"
        "from spinal_golden.support.process import child\n"
        "with child(sys.argv[1:], stdin=-1) as process:\n"
        "    print(process.pid, flush=True)\n"
        "    time.sleep(60)\n"
    )
    command = [*build(CONFIG, "encoder", "icarus"), "+vectors=/dev/stdin"]
    with subprocess.Popen([sys.executable, "-c", script, *command], stdout=-1, stderr=-1) as parent:
        simulator = int(parent.stdout.readline())
        parent.send_signal(signal.SIGINT)
        assert b"KeyboardInterrupt" in parent.communicate()[1]
    with pytest.raises(ProcessLookupError):
        os.kill(simulator, 0)


def test_the_bench_agrees_with_the_datasheet_timing():
    result = bench_rtl(CONFIG, blocks=200, channel="awgn:10")
    inside, levels = facts(CONFIG), frame(CONFIG, 3).levels
    steps = inside.folds * -(-result.passes // CONFIG.symbols_per_beat)
    search = levels * (steps + inside.loop_clocks - 1)
    assert search < result.latency_clocks < search + 6 * levels + 40
    # Three contexts cannot fill the loop, so each works as if alone.
    turn = result.latency_clocks + levels * result.passes / 2
    assert result.bits_per_clock == pytest.approx(CONFIG.contexts * 24 / turn, rel=0.1)
    assert 0.5 < result.encoder_bits_per_clock / (24 / (levels * result.passes / 2)) <= 1
    data = result.data
    assert data["attempts_mean"] > 1
    per_attempt = result.bits_per_clock / data["attempts_mean"]
    assert data["goodput_bits_per_clock"] == pytest.approx(per_attempt, rel=0.2)


def test_the_encoder_answers_when_the_datasheet_says():
    levels = frame(CONFIG, 3).levels
    with open_session(CONFIG, "encoder", "icarus") as session:
        for request, hashing in (Request(0, 3, b"abc"), levels), (Request(0, 20, None), 0):
            session.exchange(Packer.request_beats(request))
            start, beats = session.clock, len(session.exchange(packets=1))
            waited = session.clock - start - beats - 2 * request.subpasses - hashing
            assert waited == pytest.approx(BURST_CLOCKS, abs=5)


def test_the_genie_stops_a_link_that_has_no_crc():
    link = bench_rtl(replace(CONFIG, crc=0, tail=1), 6, "awgn:3", sim="icarus").link
    assert (link.stop, link.undecoded) == ("genie", 0)
    assert link.attempts_mean > 1 and link.goodput_bits_per_clock > 0


def test_both_simulators_count_the_same_clocks():
    on_icarus, on_verilator = (bench_rtl(CONFIG, 4, sim=sim) for sim in ("icarus", "verilator"))
    assert replace(on_icarus, simulator="") == replace(on_verilator, simulator="")


@pytest.mark.parametrize("core", ["encoder", "decoder"])
def test_the_bench_gives_no_figure_for_a_wrong_core(core, monkeypatch):
    def wrongly(config, name, sim):
        return build(config, name, sim, wrong(name) if name == core else None)

    monkeypatch.setattr("spinal_verif.replay.session.build", wrongly)
    with pytest.raises(SpinalError, match=f"the {core}"):
        bench_rtl(CONFIG, 3, sim="icarus")


def test_a_short_soak_meets_every_channel_and_outcome():
    result = soak(CONFIG, 3000)
    assert (result.mismatches, result.total("blocks")) == (0, 3000)
    assert {name.split(":")[0] for name in result.tallies} == {"awgn", "rayleigh", "trace", "bec"}
    assert result.total("undecoded") > 0
    assert result.verdicts["decoder"].beats_out > result.total("attempts") > 3000
    assert result.total("false_accepts") <= 4 + 2 * result.false_accepts_expected


def test_a_soak_stops_soon_after_a_mismatch():
    result = soak(CONFIG, 10**8, sources={"encoder": wrong("encoder")})
    assert result.mismatches == 1
    assert "m_axis_sym" in result.verdicts["encoder"].message
    assert result.total("blocks") < 2000


def test_the_soak_takes_the_channels_that_a_metric_can_score():
    hamming = replace(CONFIG, c=1, metric="hamming")
    assert "bsc" in {channel.kind for channel in every_channel(hamming)}
    table = replace(hamming, metric="table", transitions=((0.9, 0.1), (0.2, 0.8)))
    assert [channel.kind for channel in every_channel(table)] == ["dmc"]
