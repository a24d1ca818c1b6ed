"""The link and its policy: against a plain loop, on any engine, and on every pairing."""

from dataclasses import replace

import numpy as np
import pytest

from spinal_golden.channel.noise import messages
from spinal_golden.channel.parse import parse_channel
from spinal_golden.code.config import Config
from spinal_golden.code.frame import frame
from spinal_golden.codec import reference
from spinal_golden.codec.metric import quantise
from spinal_golden.link.link import Delivery, GoldenEngine, Link
from spinal_golden.link.policy import Planner, Policy
from spinal_golden.link.tally import Tally
from spinal_golden.support.errors import SpinalError

SHORT = Config(block_bytes=6)
EVERY = Policy("every")


def payloads(blocks, config=SHORT):
    whole = messages(1, range(blocks), config.block_bytes)
    return [payload[: 1 + index * 5 % len(payload)] for index, payload in enumerate(whole)]


def tally_of(deliveries):
    tally = Tally()
    for delivery in deliveries:
        tally.count(delivery)
    return tally


@pytest.mark.parametrize(("stop", "arith"), [("crc", "fixed"), ("genie", "float")])
def test_the_link_equals_a_plain_loop_on_the_reference_codec(stop, arith):
    config = replace(SHORT, max_passes=3, crc=16 if stop == "crc" else 0, tail=1)
    channel, ends = parse_channel("rayleigh:9"), set()
    for found in Link(config, channel, 7, EVERY, stop, arith).carry(payloads(12), first=40):
        shape = frame(config, len(found.sent))
        got = channel.open(config, 7, found.block).carry(reference.encode(config, found.sent, 3))
        samples, weights = quantise(config, *got) if arith == "fixed" else got
        for subpasses in range(1, shape.max_subpasses + 1):
            count = shape.symbols_after(subpasses)
            answer = reference.decode(config, shape.length, samples[:count], weights[:count], arith)
            if ended := answer.crc_holds if stop == "crc" else answer.payload == found.sent:
                break
        assert found.received == (answer.payload if ended else None)
        assert (found.attempts, found.subpasses, found.symbols) == (subpasses, subpasses, count)
        assert found.capacity == pytest.approx(np.log2(1 + got[1][:count]).sum() / 2)
        ends.add(ended)
    assert ends == {True, False}


def test_no_result_depends_on_the_contexts():
    link, results = Link(SHORT, parse_channel("rayleigh:8")), []
    for contexts in 1, 7, 256:
        engine = GoldenEngine(SHORT)
        engine.contexts = contexts
        results.append(list(link.carry(payloads(300), engine)))
    assert results[0] == results[1] == results[2]
    assert [delivery.block for delivery in results[0]] == list(range(300))


@pytest.mark.parametrize(
    ("text", "keys", "options"),
    [
        ("awgn:6", {}, {"policy": Policy(attempts=1.3, delay=2)}),
        ("awgn:6", {}, {"policy": EVERY, "stop": "genie"}),
        ("awgn:6", {"crc": 0, "tail": 1}, {"stop": "genie", "arith": "float"}),
        ("awgn:3", {"c": 1, "metric": "hamming"}, {}),
        ("rayleigh:6", {"max_passes": 4}, {"policy": Policy(attempts=2)}),
        ("trace:snr.csv", {"subpasses": 2}, {}),
        ("bsc:0.05", {"c": 1}, {}),
        ("bsc:0.05", {"c": 3, "metric": "hamming"}, {"arith": "float"}),
        ("bec:0.3", {"k": 8, "crc": 16, "beam": 2}, {}),
        ("dmc:z.csv", {"c": 1}, {}),
    ],
)
def test_batches_give_the_results_of_an_engine(tmp_path, monkeypatch, text, keys, options):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("spinal_golden.link.batch.STORED_SYMBOLS", 3000)
    (tmp_path / "z.csv").write_text("1 0\n0.2 0.8\n")
    (tmp_path / "snr.csv").write_text("3\n12\n-4\n20\n9\n")
    link = Link(replace(SHORT, **keys), parse_channel(text), **options)
    one_by_one = list(link.carry(payloads(70), GoldenEngine(link.config, link.arith), 2**48))
    assert list(link.carry(payloads(70), first=2**48)) == one_by_one
    assert any(delivery.received for delivery in one_by_one)


def test_no_plan_depends_on_the_order_of_records():
    planners, start = [Planner(SHORT, Policy()) for _ in range(2)], 0
    while start < 1500:
        epoch, most = range(start, planners[0].horizon), len(planners[0].stops(6))
        for planner, order in zip(planners, (epoch, reversed(epoch)), strict=True):
            for block in order:
                assert planner.horizon == epoch.stop
                planner.record(block, 6, min(most, 1 + (block * block + 5) % 7))
        assert planners[0].stops(6) == planners[1].stops(6)
        start = epoch.stop


def test_the_policy_follows_a_channel_that_changes():
    planner, block = Planner(Config(), Policy()), 0
    for need in 100, 15, 200:
        for _ in range(2048):
            stops = planner.stops(32)
            attempts = 1 + sum(stop < need + block % 5 for stop in stops)
            planner.record(block, 32, attempts)
            block += 1
        assert attempts <= 6
        assert stops[attempts - 1] <= 1.1 * (need + 4)


@pytest.mark.parametrize(
    "config",
    [
        Config(k=8, crc=16, block_bytes=2),
        Config(k=1, subpasses=1, block_bytes=2),
        Config(max_passes=1, subpasses=1, block_bytes=2),
        Config(k=8, c=1, max_passes=2, block_bytes=2),
    ],
)
def test_a_hopeless_block_uses_every_pass_and_no_more(config):
    for delivery in Link(config, parse_channel("bec:1")).carry(payloads(20, config)):
        assert delivery.symbols == frame(config, len(delivery.sent)).max_symbols
        assert delivery.received is None


def test_a_feedback_delay_adds_its_subpasses_and_nothing_else():
    channel = parse_channel("awgn:8")
    prompt, late = (Link(SHORT, channel, 1, Policy(delay=d)).carry(payloads(40)) for d in (0, 3))
    for old, new in zip(prompt, late, strict=True):
        assert new[:5] == old[:5]
        assert new.symbols == frame(SHORT, len(old.sent)).symbols_after(old.subpasses + 3)
        assert new.capacity == pytest.approx(new.symbols * channel.capacity(SHORT))


@pytest.mark.parametrize(
    ("text", "keys", "least"),
    [
        ("awgn:0", {"c": 1}, 0.45),
        ("awgn:3", {"c": 1, "metric": "hamming"}, 0.35),
        ("rayleigh:10", {"c": 1, "metric": "hamming"}, 0.25),
        ("bsc:0.05", {"c": 1}, 0.55),
        ("bsc:0", {"c": 1}, 0.7),
        ("bsc:0.05", {"c": 3, "metric": "hamming"}, 0.45),
        ("bsc:0.05", {"c": 1, "metric": "table", "transitions": ((0.9, 0.1), (0.1, 0.9))}, 0.55),
        ("bec:0.3", {"c": 1}, 0.5),
        ("bec:0.3", {"c": 1, "metric": "hamming"}, 0.5),
        ("bec:0.3", {}, 0.15),
        ("dmc:z.csv", {"c": 1}, 0.55),
    ],
)
def test_each_pairing_of_channel_and_metric_carries_data(tmp_path, monkeypatch, text, keys, least):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "z.csv").write_text("1 0\n0.2 0.8\n")
    link = Link(Config(**keys), parse_channel(text))
    tally = tally_of(link.carry(messages(1, range(100), 32)))
    assert least < tally.fraction < 1


def test_a_link_that_could_never_stop_is_refused():
    with pytest.raises(SpinalError, match="crc = 0"):
        Link(Config(crc=0), parse_channel("awgn:10"))


def test_a_rate_counts_failed_symbols_and_no_wrong_bits():
    fates = [(b"ab", 10), (b"ab", 20), (None, 40), (b"xx", 10)]
    deliveries = [Delivery(0, b"ab", got, 1, 1, symbols, 2.0 * symbols) for got, symbols in fates]
    tally = tally_of(deliveries[:1]).merged(tally_of(deliveries[1:]))
    assert tally == tally_of(deliveries)
    assert (tally.bits_per_symbol, tally.capacity, tally.fraction) == (0.4, 2, 0.2)
    assert (tally.undecoded, tally.false_accepts) == (1, 1)
    assert [tally.symbols_needed(percent) for percent in (25, 50, 90)] == [10, 20, None]


def test_the_standard_error_is_the_scatter_between_runs():
    link = Link(SHORT, parse_channel("rayleigh:15"), policy=EVERY)
    deliveries = list(link.carry(messages(1, range(3000), 6)))
    runs = [tally_of(deliveries[start : start + 30]) for start in range(0, 3000, 30)]
    scatter = np.std([run.fraction for run in runs], ddof=1)
    assert np.mean([run.stderr for run in runs]) == pytest.approx(scatter, rel=0.2)
