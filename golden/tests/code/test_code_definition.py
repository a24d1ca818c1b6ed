"""The code is the paper's, and its constants agree with independent sources."""

import binascii
import itertools
import math
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, stats

from spinal_golden.code import gf2, screening
from spinal_golden.code.affine import AffineHash, affine_hash, draw_words
from spinal_golden.code.config import PRESETS, Config
from spinal_golden.code.constants import CRCS, constants, sample_rms
from spinal_golden.code.constellation import POINT_RMS, exact_points, sent_points, unit_points
from spinal_golden.code.crc import crc_bytes
from spinal_golden.code.frame import frame
from spinal_golden.codec import reference
from spinal_golden.codec.encoder import encode
from spinal_golden.codec.metric import fixed_costs, float_costs, quantise

FAST = PRESETS["fast"]
NOISY = ((0.8, 0.15, 0.05), (0.0, 0.3, 0.7))


@pytest.mark.parametrize("arith", ["fixed", "float"])
@pytest.mark.parametrize(
    "keys",
    [
        {"k": 4},
        {"k": 3, "tail": 2},
        {"k": 1, "c": 1, "metric": "hamming"},
        {"k": 5, "c": 1, "metric": "table", "transitions": NOISY, "tail": 1},
        {"k": 2, "hash": "lookup3"},
    ],
)
def test_a_beam_that_holds_the_tree_is_maximum_likelihood(keys, arith):
    config = Config(beam=256, crc=0, screen=1, path_bits=16, **keys)
    words = np.array([reference.encode(config, bytes([byte]), 3) for byte in range(256)])
    random, narrow_lost = np.random.default_rng(1), 0
    for count in range(words.shape[1] + 1):
        if config.metric == "euclid":
            symbols = random.normal(size=count), random.exponential(5, count)
        else:
            symbols = random.integers(2, size=count), random.integers(3, size=count)
        symbols = quantise(config, *symbols) if arith == "fixed" else symbols
        costs = (fixed_costs if arith == "fixed" else float_costs)(config, *symbols)
        exhaustive = costs[np.arange(count), words[:, :count]].sum(axis=1)
        attempt = reference.decode(config, 1, *symbols, arith)
        assert attempt.cost == pytest.approx(exhaustive.min(), abs=1e-9)
        assert exhaustive[attempt.payload[0]] == pytest.approx(attempt.cost, abs=1e-9)
        greedy = reference.decode(replace(config, beam=1), 1, *symbols, arith)
        narrow_lost += greedy.cost > attempt.cost + 1e-9
    assert narrow_lost, "the search was too easy to tell a wide beam from a narrow one"


@pytest.mark.parametrize(("nu", "k"), [(2, 1), (2, 2), (1, 3)])
def test_the_hash_family_is_exactly_pairwise_independent(nu, k):
    spines, groups = np.divmod(np.arange(2 ** (nu + k)), 2**k)
    outputs = [
        AffineHash(nu, 1, draw[:nu], draw[nu:-1], draw[-1], 1).next_spines(spines, groups).tolist()
        for draw in itertools.product(range(2**nu), repeat=nu + k + 1)
    ]
    for one, other in itertools.combinations(range(len(spines)), 2):
        pairs = Counter((row[one], row[other]) for row in outputs)
        assert list(pairs.values()) == [len(outputs) // 4**nu] * 4**nu


def test_with_paper_pass_l_is_bit_l_of_each_spine_value():
    config, payload = PRESETS["paper"], b"Shannon"
    code, spine, spines = affine_hash(config), 0, []
    for group in [int(digit, 16) for digit in payload.hex()] + [0]:
        spine = gf2.multiply(code.a_columns, spine) ^ gf2.multiply(code.c_columns, group) ^ code.b
        spines.append(f"{spine:032b}")
    assert config.max_passes == config.nu
    passes = encode(config, payload, config.max_passes).reshape(32, -1).tolist()
    assert passes == [[int(bits[index]) for bits in spines] for index in range(32)]


@pytest.mark.parametrize("nu", [16, 33, 64])
def test_the_state_matrix_is_invertible_and_the_oldest_tap_is_set(nu):
    for seed in range(8):
        code = affine_hash(Config(nu=nu, code_seed=seed, screen=1))
        rows = np.array([[column >> bit & 1 for bit in range(nu)] for column in code.a_columns])
        for at in range(nu):
            pivot = at + np.flatnonzero(rows[at:, at])[0]
            rows[[at, pivot]] = rows[[pivot, at]]
            rows[at + 1 :] ^= np.outer(rows[at + 1 :, at], rows[at])
        assert np.diag(rows).all()
        assert code.taps.bit_length() == nu


def test_the_stream_is_linear():
    code = affine_hash(FAST)
    one, other = np.random.default_rng(1).integers(2**32, size=(2, 50))
    assert np.array_equal(
        code.labels(one ^ other, 40), code.labels(one, 40) ^ code.labels(other, 40)
    )


def test_screening_keeps_the_best_of_its_draws():
    code = affine_hash(FAST)
    draws = np.array(draw_words(FAST.code_seed, "C", 32, FAST.screen * 4), np.uint64).reshape(-1, 4)
    scores = screening.scores(FAST, draws, code.taps)
    assert tuple(draws[scores.argmin()].tolist()) == code.c_columns
    assert affine_hash(replace(FAST, screen=1)).c_columns == tuple(draws[0].tolist())


def test_only_the_codes_keys_change_the_constants():
    other = replace(FAST, beam=9, lanes=1, contexts=1, symbols_per_beat=1, max_passes=3, tail=2)
    assert constants(other) == constants(FAST)


@pytest.mark.parametrize("capacity", [0.01, 0.5, 0.92])
def test_the_crossover_of_a_capacity_is_scipys(capacity):
    p = optimize.brentq(lambda p: 1 - stats.entropy([p, 1 - p], base=2) - capacity, 0, 0.5)
    assert screening.crossover(capacity) == pytest.approx(p, abs=1e-10)


@pytest.mark.parametrize("beta", [0.5, 2, 4])
@pytest.mark.parametrize("c", [1, 2, 6, 12])
def test_the_gaussian_map_is_scipys_truncated_normal(c, beta):
    config = Config(c=c, beta=beta)
    points = stats.truncnorm.ppf((np.arange(2**c) + 0.5) / 2**c, -beta, beta)
    points /= np.sqrt(np.mean(points**2))
    assert exact_points(config) == pytest.approx(points, abs=1e-9)
    assert np.array_equal(sent_points(config), np.rint(points * POINT_RMS))
    assert abs(sent_points(config)).max() < 2**15
    assert np.mean(unit_points(config) ** 2) == pytest.approx(1)


def test_the_uniform_map_is_pulse_amplitude_modulation():
    points = exact_points(Config(c=2, mapping="uniform"))
    assert points == pytest.approx(np.array([-3, -1, 1, 3]) / math.sqrt(5))


@pytest.mark.parametrize("sample_bits", [6, 9, 12])
@pytest.mark.parametrize("beta", [0.5, 2, 4])
def test_decoder_points_are_symmetric_near_the_sent_ones_and_fit_a_sample(sample_bits, beta):
    config = Config(c=8, beta=beta, sample_bits=sample_bits, screen=1)
    points = np.array(constants(config).decoder_points) + 0.5
    assert np.array_equal(points, -points[::-1])
    assert abs(points - sent_points(config) * sample_rms(config) / POINT_RMS).max() <= 0.5
    assert abs(points).max() < 2 ** (sample_bits - 1)


@pytest.mark.parametrize(
    ("width", "name", "check"),
    [
        (16, "CRC-16/IBM-3740", "29b1"),
        (24, "CRC-24/OPENPGP", "21cf02"),
        (32, "CRC-32/MPEG-2", "0376e6e7"),
    ],
)
def test_crcs_give_the_catalogues_check_values(width, name, check):
    assert (CRCS[width].name, crc_bytes(b"123456789", width).hex()) == (name, check)
    assert CRCS[width].start


def test_crcs_agree_with_the_standard_library():
    def mirrored(value, bits):
        return int(f"{value:0{bits}b}"[::-1], 2)

    data = np.random.default_rng(1).bytes(1000)
    assert int.from_bytes(crc_bytes(data, 16)) == binascii.crc_hqx(data, 0xFFFF)
    zip_crc = binascii.crc32(bytes(mirrored(byte, 8) for byte in data))
    assert int.from_bytes(crc_bytes(data, 32)) == mirrored(zip_crc ^ 0xFFFFFFFF, 32)


def test_a_block_is_payload_then_crc_then_zeros():
    config = Config(k=5, crc=16, tail=2)
    shape = frame(config, 9)
    bits = f"{int.from_bytes(b'123456789'):072b}{0x29B1:016b}" + "00" + "0" * 10
    groups = shape.groups(b"123456789")
    assert groups.tolist() == [int(bits[at : at + 5], 2) for at in range(0, 100, 5)]
    assert shape.known.tolist() == [0] * 17 + [0b00011, 0b11111, 0b11111]
    assert shape.payload(groups) == (b"123456789", True)
    groups[3] ^= 1
    assert not shape.payload(groups)[1]


def test_subpasses_count_back_from_the_last_level_in_bit_reversed_order():
    shape = frame(Config(crc=0), 5)
    assert shape.order.tolist() == [1, 9, 5, 7, 3, 0, 8, 4, 6, 2]
    assert shape.ends == (2, 3, 4, 5, 7, 8, 9, 10)
    assert [shape.symbols_after(n) for n in (0, 1, 8, 9, 256, 999)] == [0, 2, 10, 12, 320, 320]


def test_a_subpass_without_a_level_is_skipped():
    shape = frame(Config(crc=0, tail=1), 1)
    assert (shape.order.tolist(), shape.ends, shape.max_subpasses) == ([2, 0, 1], (1, 2, 3), 96)


@pytest.mark.parametrize("subpasses", [1, 2, 4, 8])
def test_a_pass_sends_each_level_once_and_starts_with_the_last(subpasses):
    for k, length in itertools.product(range(1, 9), (1, 2, 7, 32)):
        shape = frame(Config(k=k, subpasses=subpasses), length)
        assert sorted(shape.order) == list(range(shape.levels))
        assert shape.order[shape.ends[0] - 1] == shape.levels - 1
        assert len(shape.ends) == min(subpasses, shape.levels)
