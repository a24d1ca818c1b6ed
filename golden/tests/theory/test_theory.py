"""The theory against closed forms, SciPy and a simulated random code."""

import math

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from spinal_golden.channel.parse import parse_channel
from spinal_golden.code.config import PRESETS, Config
from spinal_golden.code.constellation import unit_points
from spinal_golden.support.errors import SpinalError
from spinal_golden.theory.bounds import bound, lemma1, map_choice, pass_count

FAST, BITS = PRESETS["fast"], PRESETS["bsc"]


def dmc(folder, matrix):
    np.savetxt(folder / "matrix.csv", matrix, delimiter=",")
    return parse_channel(f"dmc:{folder / 'matrix.csv'}")


@pytest.mark.parametrize("p", [0, 0.001, 0.05, 0.11, 0.4, 0.5])
def test_lemma_one_is_gallagers_bound_on_both_sides_of_the_critical_rate(p):
    capacity = 1 - stats.entropy([p, 1 - p], base=2)
    for rate in np.linspace(0, 1.1 * capacity, 12):
        found = bound(BITS, parse_channel(f"bsc:{p}"), rate)
        assert found.capacity == pytest.approx(capacity, abs=1e-12)
        assert found.exponent == pytest.approx(found.lemma1, abs=1e-8)
        assert (found.exponent > 0) == (rate < capacity - 1e-9)


def test_lemma_one_is_a_divergence():
    rate, divergence = 1 - stats.entropy([1, 9], base=2), stats.entropy([1, 9], [1, 19], base=2)
    assert lemma1(0.05, rate) == pytest.approx(divergence)


def test_a_random_code_errs_no_more_than_the_bound():
    random, length, trials = np.random.default_rng(1), 24, 4000
    words = random.integers(2**length, size=(trials, 2**8))
    noise = (random.random((trials, length)) < 0.05) @ (1 << np.arange(length))
    distances = np.bitwise_count(words ^ (words[:, 0] ^ noise)[:, None])
    errors = np.mean(distances[:, 1:].min(axis=1) <= distances[:, 0])
    limit = 2 ** (-length * bound(BITS, parse_channel("bsc:0.05"), 8 / length).exponent)
    assert limit / 20 < errors < limit


@pytest.mark.parametrize("decibels", [-5, 10, 25])
def test_awgn_has_shannons_capacity_and_rho_one_is_only_the_cutoff_rate(decibels):
    snr = 10 ** (decibels / 10)
    capacity = math.log2(1 + snr) / 2
    found = bound(FAST, parse_channel(f"awgn:{decibels}"), 0.9 * capacity)
    best = optimize.minimize_scalar(
        lambda rho: rho * found.rate - rho / 2 * math.log2(1 + snr / (1 + rho)), bounds=(0, 1)
    )
    assert (found.capacity, found.exponent) == pytest.approx((capacity, -best.fun))
    assert found.cutoff_rate == pytest.approx(math.log2(1 + snr / 2) / 2)
    assert found.code.capacity < capacity


@pytest.mark.parametrize(("c", "decibels"), [(1, 0), (3, 15), (6, 10), (6, 30)])
def test_the_constellations_limits_equal_their_integrals(c, decibels):
    config, channel = Config(c=c), parse_channel(f"awgn:{decibels}")
    points, sigma = unit_points(config), 10 ** (-decibels / 20)
    y = np.linspace(-3 - 12 * sigma, 3 + 12 * sigma, 20_001)
    density = stats.norm.pdf(y[:, None], points, sigma)
    mixed = np.maximum(density.mean(axis=1), 1e-300)
    entropy = integrate.simpson(-mixed * np.log2(mixed), x=y)
    information = entropy - stats.norm(0, sigma).entropy() / math.log(2)
    assert bound(config, channel).code.capacity == pytest.approx(information, abs=1e-5)
    e0 = -math.log2(integrate.simpson((density ** (1 / 1.5)).mean(axis=1) ** 1.5, x=y))
    assert channel.ensembles(config)[1].e0(0.5) == pytest.approx(e0, abs=1e-5)


def test_binary_signalling_reaches_half_a_bit_at_its_known_limit():
    """Rate 1/2 needs an Eb/N0 of 0.187 dB, which at that rate is the SNR too."""
    assert bound(BITS, parse_channel("awgn:0.187")).code.capacity == pytest.approx(0.5, abs=1e-4)


def test_rayleigh_fading_equals_its_integral():
    found = bound(FAST, parse_channel("rayleigh:10"))
    mean = integrate.quad(lambda fade: math.exp(-fade) / math.sqrt(1 + 5 * fade), 0, math.inf)[0]
    assert found.cutoff_rate == pytest.approx(-math.log2(mean), abs=1e-6)
    assert 0.98 * found.capacity < found.code.capacity < found.capacity


def test_a_steady_trace_is_awgn(tmp_path):
    (tmp_path / "trace.csv").write_text("snr\n7.1\n7.1\n")
    trace = bound(FAST, parse_channel(f"trace:{tmp_path / 'trace.csv'}"))
    awgn = bound(FAST, parse_channel("awgn:7.1"))
    assert trace.exponent == pytest.approx(awgn.exponent)
    assert trace.code.capacity == pytest.approx(awgn.code.capacity, abs=1e-4)


@pytest.mark.parametrize("c", [1, 3])
def test_the_erasure_channel_has_its_closed_form(c):
    found = bound(Config(c=c), parse_channel("bec:0.3"), 0)
    assert (found.capacity, found.code.capacity) == pytest.approx((0.7 * c, 0.7 * c))
    assert found.exponent == pytest.approx(-math.log2(0.3 + 0.7 / 2**c))


def test_a_matrix_that_is_a_bsc_gives_lemma_one(tmp_path):
    found = bound(BITS, dmc(tmp_path, [[0.95, 0.05], [0.05, 0.95]]), 0.5)
    assert (found.exponent, found.code.exponent) == pytest.approx((lemma1(0.05, 0.5),) * 2)


def test_an_uneven_channel_gains_from_its_best_input(tmp_path):
    matrix = np.array([[1, 0], [0.5, 0.5]])
    found = bound(BITS, dmc(tmp_path, matrix), 0.25)

    def loss(choice):
        share, rho = choice
        sums = np.array([share, 1 - share]) @ matrix ** (1 / (1 + rho))
        return rho * 0.25 + math.log2(np.sum(sums ** (1 + rho)))

    best = optimize.minimize(loss, [0.5, 0.5], bounds=[(0, 1), (0, 1)], tol=1e-14)
    assert found.capacity == pytest.approx(math.log2(5 / 4))
    assert found.exponent == pytest.approx(-best.fun, abs=1e-7)
    assert found.code.capacity == pytest.approx(stats.entropy([1, 3], base=2) - 0.5)
    assert found.code.exponent < found.exponent


@pytest.mark.parametrize("k", range(1, 9))
def test_the_pass_count_lies_in_the_papers_interval(k):
    for capacity in (0.013, 0.25, 0.5, 0.7136, 1, 4.3, 9):
        assert k / capacity + 1 < pass_count(k, capacity) <= k / capacity + 2
    assert pass_count(k, 1 - 0.9) == 10 * k + 2
    assert pass_count(k, 0) is None


@pytest.mark.parametrize(("snr", "gap"), [(1, 0.5), (10, 0.25), (1000, 0.01)])
def test_the_map_meets_the_papers_conditions_with_no_bit_to_spare(snr, gap):
    choice = map_choice(snr, gap)
    assert 2 * stats.norm.sf(choice.beta) == pytest.approx(gap * math.log(2) / 6)
    spacing = choice.beta * math.exp(choice.beta**2 / 2) / 2 ** (choice.c - 1)
    assert spacing <= 2 * gap / (9 * snr) < 2 * spacing


def test_the_collision_bound_and_the_proofs_sizes():
    found = bound(BITS, parse_channel("bsc:0.05"))
    assert (found.passes, found.rate, found.collision) == (7, 4 / 7, 70 / 2**32)
    depth, per_level = found.proof.depth, 7 * lemma1(0.05, 4 / 7)
    assert 2 ** (-depth * per_level) <= 280**-6 < 2 ** (-(depth - 1) * per_level)
    assert found.proof.beam_log2 == 4 * depth
    assert found.proof.nu == math.ceil(7 * depth + 14 + math.log2(depth * 280**6))


@pytest.mark.parametrize(
    ("channel", "options", "message"),
    [
        ("awgn:0", {"rate": -1}, "rate must be"),
        ("awgn:0", {"rate": math.nan}, "rate must be"),
        ("awgn:0", {"gap": 0}, "gap must be"),
        ("bec:0.1", {"gap": 0.1}, "awgn only"),
        ("bsc:0.1", {}, "--config bsc"),
    ],
)
def test_bad_questions_are_refused(channel, options, message):
    with pytest.raises(SpinalError, match=message):
        bound(FAST, parse_channel(channel), **options)
