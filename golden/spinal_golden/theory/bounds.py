"""What "De-randomizing Shannon" and Gallager's bound say of a code on a channel."""

import math
from dataclasses import dataclass
from statistics import NormalDist

from spinal_golden.channel.gallager import Ensemble, exponent
from spinal_golden.channel.models import Awgn, Bsc, Channel
from spinal_golden.code.config import Config
from spinal_golden.code.frame import frame
from spinal_golden.support.errors import SpinalError

_NO_CAPACITY = 1e-12  # less than this is rounding error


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
    if gap is not None and type(channel) is not Awgn:
        raise SpinalError(f"the paper chooses beta and c for awgn only, not for {channel.kind}")
    if isinstance(channel, Bsc):
        channel.check(config)  # a constellation's labels taken for bits would be a surprise
    (best, code), capacity = channel.ensembles(config), channel.capacity(config)
    if rate is None:
        rate = config.k / (pass_count(config.k, capacity) or math.inf)
    closed_form = choice = None
    if isinstance(channel, Bsc):
        closed_form = config.c * lemma1(channel.level, rate / config.c)
    if type(channel) is Awgn:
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
