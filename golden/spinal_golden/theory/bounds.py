"""What "De-randomizing Shannon" and Gallager's bound say of a code on a channel."""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from spinal_golden.channel.models import Awgn, Bec, Bsc, Channel, Dmc, Rayleigh, Trace
from spinal_golden.code.config import Config
from spinal_golden.code.constellation import unit_points
from spinal_golden.code.frame import frame
from spinal_golden.support.errors import SpinalError
from spinal_golden.theory.gallager import BestInput, Ensemble, FixedInput, GaussianInput, exponent

_NO_CAPACITY = 1e-12  # less than this is rounding error
_TRACE_STEP_DB = 0.25


@dataclass(frozen=True)
class Limits:
    """Rates and exponents are in bits per real symbol. With no capacity, `passes` is None."""

    capacity: float
    cutoff_rate: float
    passes: int | None
    exponent: float
    rho: float


@dataclass(frozen=True)
class Proof:
    """The sizes that the paper's proof needs, for a failure to have probability n^-6 a level."""

    depth: int  # the levels after which a wrong path has fallen behind; also the tail
    beam_log2: int
    nu: int


@dataclass(frozen=True)
class MapChoice:
    """The paper's truncated Gaussian for a gap to capacity."""

    gap: float
    beta: float
    c: int


@dataclass(frozen=True)
class Bound(Limits):
    """The channel's limits, those under the code's own symbols, and the paper's figures."""

    rate: float
    code: Limits
    lemma1: float | None
    collision: float
    proof: Proof | None
    map: MapChoice | None


def entropy(p: float) -> float:
    return -sum(share * math.log2(share) for share in (p, 1 - p) if share)


def pass_count(k: int, capacity: float) -> int | None:
    """Give the L with k/C + 1 < L <= k/C + 2."""
    # Rounding keeps a quotient that is whole but for the last bit of a float on the right side.
    return math.floor(round(k / capacity, 9)) + 2 if capacity > _NO_CAPACITY else None


def lemma1(p: float, rate: float) -> float:
    """Give the BSC's exponent in closed form."""
    if rate >= 1 - entropy(p):
        return 0.0
    roots = math.sqrt(p) + math.sqrt(1 - p)
    low, high = p, math.sqrt(p) / roots
    if rate <= 1 - entropy(high):
        return 1 - rate - 2 * math.log2(roots)
    for _ in range(100):
        q = (low + high) / 2
        low, high = (q, high) if 1 - entropy(q) > rate else (low, q)
    return q * math.log2(q / p) + (1 - q) * math.log2((1 - q) / (1 - p))


def map_choice(snr: float, gap: float) -> MapChoice:
    """Cut the tails at a probability of gap ln(2) / 6, and space points 2 gap / (9 SNR) apart."""
    beta = -NormalDist().inv_cdf(gap * math.log(2) / 12)
    spacing = 2 * gap / (9 * snr)
    bits = 1 + math.log2(beta * math.exp(beta**2 / 2) / spacing)
    return MapChoice(gap, beta, max(1, math.ceil(bits)))


def proof_sizes(config: Config, code: Ensemble) -> Proof | None:
    """Follow the proof of Theorem 1, with the exact exponent at L passes for its estimate."""
    passes = pass_count(config.k, code.information())
    if passes is None or not (per_level := passes * exponent(code, config.k / passes)[0]):
        return None
    margin = 6 * math.log2(8 * config.block_bytes + config.crc)
    depth = math.ceil(margin / per_level)
    nu = (depth + 2) * passes * config.c + math.log2(depth) + margin
    return Proof(depth, depth * config.k, math.ceil(nu))


def _noise(channel: Awgn) -> GaussianInput:
    mean = 10 ** (channel.level / 10)
    if isinstance(channel, Trace):
        return GaussianInput(channel.snrs, np.full(len(channel.snrs), 1 / len(channel.snrs)))
    if isinstance(channel, Rayleigh):
        # Even steps in the fade's logarithm, down to where the rest holds 1e-7 of any sum here.
        fades = np.exp(np.arange(-16 - math.log1p(mean) / 2, 3.5, 0.5))
        shares = fades * np.exp(-fades)
        return GaussianInput(mean * fades, shares / shares.sum())
    return GaussianInput(np.array([mean]), np.ones(1))


def _binned(noise: GaussianInput) -> GaussianInput:
    """Share each SNR between its two neighbours on a grid, so that a long trace stays cheap."""
    below, part = np.divmod(10 * np.log10(noise.snrs) / _TRACE_STEP_DB, 1)
    steps, index = np.unique(np.concatenate([below, below + 1]), return_inverse=True)
    shares = np.bincount(index, np.concatenate([1 - part, part]) / len(part))
    used = shares > 1e-12
    return GaussianInput(10 ** (steps[used] * _TRACE_STEP_DB / 10), shares[used].astype(float))


def ensembles(config: Config, channel: Channel) -> tuple[Ensemble, Ensemble]:
    """Give a channel under its best (or Gaussian) input, and under equally likely labels."""
    if isinstance(channel, Awgn):
        noise = _noise(channel)
        few = _binned(noise) if isinstance(channel, Trace) else noise
        return noise, FixedInput.of_points(unit_points(config), few)
    if isinstance(channel, Dmc):
        matrix = channel.matrix / channel.matrix.sum(axis=1, keepdims=True)
        bits = max(config.c, (len(matrix) - 1).bit_length())
        shares = np.bincount(np.arange(2**bits) * len(matrix) >> bits) / 2**bits
        return BestInput(matrix, channel.capacity(config)), FixedInput.of_matrix(matrix, shares)
    p = channel.level
    if isinstance(channel, Bec):
        labels = np.arange(2**config.c)
        chances = np.repeat([1 - p, p], len(labels))
        outputs = np.concatenate([labels + 1, 0 * labels])[chances > 0]
        ensemble = FixedInput(np.full(len(outputs), 1 / len(labels)), outputs, chances[chances > 0])
    else:
        matrix = np.array([[1 - p, p], [p, 1 - p]])
        ensemble = FixedInput.of_matrix(matrix, np.full(2, 0.5), config.c)
    return ensemble, ensemble


def _limits(config: Config, ensemble: Ensemble, capacity: float, rate: float) -> Limits:
    passes = pass_count(config.k, capacity)
    if passes is None:
        return Limits(0.0, 0.0, None, 0.0, 0.0)
    return Limits(capacity, max(0.0, ensemble.e0(1)), passes, *exponent(ensemble, rate))


def bound(
    config: Config, channel: Channel, rate: float | None = None, gap: float | None = None
) -> Bound:
    """Work out the theory at `rate`, by default k / L. The map is for `gap`, by default 1 / k."""
    if rate is not None and not 0 <= rate < math.inf:
        raise SpinalError(f"the rate must be 0 or more bits per symbol, not {rate:g}")
    if gap is not None and not 1e-9 <= gap <= 1:
        raise SpinalError(f"the gap must be from 1e-9 to 1 bit per symbol, not {gap:g}")
    if gap is not None and channel.kind != "awgn":
        raise SpinalError(f"the paper chooses beta and c for awgn only, not for {channel.kind}")
    if isinstance(channel, Bsc):
        channel.check(config)  # a constellation's labels taken for bits would be a surprise
    (best, code), capacity = ensembles(config, channel), channel.capacity(config)
    if rate is None:
        rate = config.k / (pass_count(config.k, capacity) or math.inf)
    closed_form = choice = None
    if isinstance(channel, Bsc):
        closed_form = config.c * lemma1(channel.level, rate / config.c)
    if channel.kind == "awgn":
        choice = map_choice(10 ** (channel.level / 10), gap or 1 / config.k)
    return Bound(
        **vars(_limits(config, best, capacity, rate)),
        rate=rate,
        code=_limits(config, code, code.information(), rate),
        lemma1=closed_form,
        collision=frame(config, config.block_bytes).levels * 2.0**-config.nu,
        proof=proof_sizes(config, code),
        map=choice,
    )
