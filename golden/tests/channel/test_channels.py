"""Channels: their statistics and capacities against independent formulas, and their names."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats

from spinal_golden.channel import noise
from spinal_golden.channel.models import CHANNELS, Channel
from spinal_golden.channel.parse import config_for, parse_channel, parse_channels
from spinal_golden.code.config import Config
from spinal_golden.code.constellation import unit_points
from spinal_golden.support.errors import SpinalError
from spinal_golden.theory.bounds import bound

FAST = Config()
BITS = Config(c=1, metric="hamming")
LABELS = np.random.default_rng(1).integers(0, 64, 100_000)


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "z.csv").write_text("1,0\n0.25,0.75\n")
    (tmp_path / "three.csv").write_text("0.9,0.1,0\n0,0.9,0.1\n0.1,0,0.9\n")
    (tmp_path / "t.csv").write_text("time,SNR a,snr_b\n0,0,10\n1,20,30\n")
    return tmp_path


def carried(text, config=FAST, labels=LABELS, seed=1, block=0, **options):
    return parse_channel(text, **options).open(config, seed, block).carry(labels)


def test_the_generator_is_splitmix64():
    # The usual test vector of SplitMix64.
    known = [6457827717110365317, 3203168211198807973, 9817491932198370423]
    assert noise.split_mix(np.uint64(1234567), [0, 1, 2]).tolist() == known


def test_awgn_adds_independent_gaussian_noise_at_the_snr():
    values, snrs = carried("awgn:7")
    errors = (values - unit_points(FAST)[LABELS]) * 10 ** (7 / 20)
    assert stats.kstest(errors, "norm").pvalue > 0.001
    assert snrs == pytest.approx(10**0.7)
    others = [carried("awgn:7", **other)[0] - values for other in ({"seed": 2}, {"block": 1})]
    assert np.var(others, axis=1) == pytest.approx(2 * 10**-0.7, rel=0.02)
    assert abs(np.corrcoef(errors[1:], errors[:-1])[0, 1]) < 0.012


def test_rayleigh_fades_are_exponential_and_last_two_symbols():
    values, snrs = carried("rayleigh:10")
    assert (snrs[::2] == snrs[1::2]).all()
    assert stats.kstest(snrs[::2] / 10, "expon").pvalue > 0.001
    errors = (values - unit_points(FAST)[LABELS]) * np.sqrt(snrs)
    assert stats.kstest(errors, "norm").pvalue > 0.001


def test_hard_decisions_err_as_the_normal_tail_says():
    values, _ = carried("awgn:3", BITS, LABELS & 1)
    assert np.mean(values != LABELS & 1) == pytest.approx(stats.norm.sf(10**0.15), abs=0.003)


def test_bsc_flips_each_bit_of_a_label_alone():
    values, _ = carried("bsc:0.1", replace(FAST, metric="hamming"))
    flips = np.bincount(np.bitwise_count(values ^ LABELS), minlength=7) / len(LABELS)
    assert flips == pytest.approx(stats.binom.pmf(range(7), 6, 0.1), abs=0.005)


@pytest.mark.parametrize("config", [FAST, replace(FAST, metric="hamming")])
def test_bec_hides_what_it_erases(config):
    values, reliabilities = carried("bec:0.3", config)
    kept = reliabilities > 0
    sent = unit_points(config)[LABELS] if config.metric == "euclid" else LABELS
    assert kept.mean() == pytest.approx(0.7, abs=0.005)
    assert (values[kept] == sent[kept]).all()
    assert not values[~kept].any()


def test_dmc_follows_its_matrix_and_shares_labels_among_inputs(files):
    values, _ = carried("dmc:three.csv")
    counts = np.zeros((3, 3))
    np.add.at(counts, (LABELS * 3 // 64, values), 1)
    matrix = parse_channel("dmc:three.csv").matrix
    assert counts / counts.sum(axis=1, keepdims=True) == pytest.approx(matrix, abs=0.006)
    assert not counts[matrix == 0].any()


@pytest.mark.parametrize("hold", [1, 2, 3])
def test_a_trace_is_read_by_rows_held_and_repeated(files, hold):
    starts = set()
    for block in range(30):
        _, snrs = carried("trace:t.csv", labels=LABELS[:24], block=block, hold=hold)
        decibels = np.rint(10 * np.log10(snrs))
        assert (decibels == (decibels[0] + 10 * (np.arange(24) // hold)) % 40).all()
        starts.add(decibels[0])
    assert starts == {0, 10, 20, 30}


@pytest.mark.parametrize(
    "text", ["awgn:3", "rayleigh:3", "trace:t.csv", "bsc:.2", "bec:.2", "dmc:z.csv"]
)
def test_splitting_a_block_into_calls_changes_nothing(files, text):
    config, labels = Config(c=1), LABELS[:100] & 1
    block = parse_channel(text).open(config, 1, 0)
    pieces = [block.carry(piece) for piece in np.split(labels, [1, 1, 8, 51])]
    assert np.array_equal(np.hstack(pieces), carried(text, config, labels))


def test_capacities(files):
    def capacity(text, config=BITS):
        return parse_channel(text).capacity(config)

    assert capacity("awgn:10") == pytest.approx(0.5 * math.log2(11))
    assert capacity("bsc:0.11") == pytest.approx(1 - stats.entropy([0.11, 0.89], base=2))
    assert (capacity("bsc:0"), capacity("bsc:0.5"), capacity("bec:0.25", FAST)) == (1, 0, 4.5)
    assert capacity("rayleigh:10") == pytest.approx(math.exp(0.1) * special.exp1(0.1) / math.log(4))
    assert capacity("dmc:z.csv") == pytest.approx(math.log2(1 + 0.75 * 0.25 ** (0.25 / 0.75)))
    assert capacity("trace:t.csv") == pytest.approx(math.log2(2 * 11 * 101 * 1001) / 8)


def test_the_capacity_used_is_that_of_the_symbols_sent():
    block = parse_channel("rayleigh:5").open(FAST, 3, 9)
    _, snrs = block.carry(LABELS[:51])
    assert block.capacity_used == pytest.approx(np.sum(0.5 * np.log2(1 + snrs)))


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("AWGN:10dB", "awgn:10"),
        (" awgn : \u22125 DB ", "awgn:-5"),
        ("Rayleigh 2.5", "rayleigh:2.5"),
        ("awgn:0, 5,10,5", "awgn:0 awgn:5 awgn:10"),
        ("awgn:-5:6:5,20", "awgn:-5 awgn:0 awgn:5 awgn:20"),
        ("awgn:10:0:-10dB", "awgn:10 awgn:0"),
        ("bec:0.1:0.3:0.1", "bec:0.1 bec:0.2 bec:0.3"),
        ("bsc:0,1;0,2", "bsc:0.1 bsc:0.2"),
        ("bsc:0,0.1,1e-3", "bsc:0 bsc:0.1 bsc:0.001"),
        ("BSC=1:5:4%", "bsc:0.01 bsc:0.05"),
    ],
)
def test_lists_as_people_type_them(text, names):
    assert [channel.name for channel in parse_channels(text)] == names.split()


def test_one_channel_may_have_a_decimal_comma_but_is_never_a_list():
    assert parse_channel("bsc:0,05").level == 0.05
    for text in "awgn:0,10", "awgn:5,10", "awgn:0,5,10", "awgn:0:10:5":
        with pytest.raises(SpinalError, match="one channel"):
            parse_channel(text)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("awng:3", "did you mean awgn"),
        ("", "unknown channel"),
        ("bsc", "as in bsc:0.05"),
        ("awgn:ten", "not a number"),
        ("awgn:nan", "not a finite"),
        ("awgn:1,,2", "missing"),
        ("awgn:400", "from -100 to 100"),
        ("bsc:0.7", "from 0 to 0.5"),
        ("bsc:0,05", "write 0.05"),
        ("bec:-0.1", "from 0 to 1"),
        ("awgn:0:10", "FROM:TO:STEP"),
        ("awgn:0:10:0", "never lead"),
        ("awgn:10:0:1", "never lead"),
        ("awgn:0:100:1e-300", "limit is 1,000"),
        ("trace:absent.csv", "absent.csv"),
        ("trace:loud.csv", "line 3: an SNR"),
        ("dmc:t.csv", "not a probability"),
        ("dmc:one.csv", "two inputs"),
    ],
)
def test_bad_channels_name_the_cause(files, text, cause):
    (files / "loud.csv").write_text("snr\n3\n-999\n")
    (files / "one.csv").write_text("0.5,0.5\n")
    with pytest.raises(SpinalError, match=cause):
        parse_channels(text)


@pytest.mark.parametrize(
    ("text", "config", "advice"),
    [
        ("bsc:0.1", FAST, "set c=1 or metric=hamming"),
        ("awgn:3", Config(c=1, metric="table", transitions=((1, 0), (0, 1))), "set metric=euclid"),
        ("bsc:0.1", Config(c=1, metric="table", transitions=((1,), (1,))), "set transitions"),
        ("dmc:z.csv", FAST, "set c=1"),
        ("dmc:three.csv", BITS, "set c from 2 to 10"),
    ],
)
def test_a_bad_pairing_says_which_keys_to_set(files, text, config, advice):
    with pytest.raises(SpinalError, match=advice):
        parse_channel(text).check(config)


def test_dmc_lends_its_matrix_only_where_there_is_none(files):
    channel = parse_channel("dmc:z.csv")
    lent = channel.check(config_for(channel, "fast", ["c=1", "metric=table"]))
    assert (lent.metric, lent.transitions) == ("table", ((1, 0), (0.25, 0.75)))
    own = replace(lent, transitions=((0.9, 0.1), (0.1, 0.9)))
    assert channel.check(own) == own


@pytest.mark.parametrize("search", ["beam", "stack"])
def test_a_file_may_ask_for_the_table_that_dmc_lends(files, search):
    (files / "a.toml").write_text(f'c = 1\nmetric = "Table"\nsearch = "{search}"\n')
    channel = parse_channel("dmc:z.csv")
    assert channel.check(config_for(channel, "a.toml", [])).transitions == ((1, 0), (0.25, 0.75))
    for settings, cause in (["metric=tabel"], "metric must"), (["transitions=three.csv"], "3 rows"):
        with pytest.raises(SpinalError, match=cause):
            config_for(channel, "a.toml", settings)


@pytest.mark.parametrize("name", CHANNELS)
def test_every_listed_channel_parses_to_its_class_and_has_its_own_theory(files, name):
    kind = CHANNELS[name]
    channel = parse_channel(f"{name}:{kind.example.replace('FILE', 'z.csv')}")
    assert (type(channel), channel.kind) == (kind, name) and kind.axis
    assert channel.ensembles(BITS)[0].information() == pytest.approx(channel.capacity(BITS))


def test_a_channel_without_a_theory_is_not_taken_for_another():
    class Forgotten(Channel):
        capacity = carry = None

    with pytest.raises(TypeError, match="ensembles"):
        bound(BITS, Forgotten("forgotten:0.1", 0.1))
