"""When the receiver tries to decode.

Blocks fall into epochs by their index. All blocks of an epoch share one plan, which is made from
what the blocks before that epoch needed. So a plan depends on no engine, context count or timing.
"""

import math
from collections import Counter, deque
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from numbers import Real

import numpy as np
from numpy.typing import NDArray

from spinal_golden.code.config import Config
from spinal_golden.code.frame import frame
from spinal_golden.link.needs import fit_needs, place_attempts
from spinal_golden.support.errors import SpinalError

POLICIES = ("every", "adaptive")
MAX_DELAY = 8192
MIN_ATTEMPTS = 1.1

_EPOCH = 256
_RECENT = 1024
# The mean attempts a block that `adaptive` aims at by default, and the blocks over which it repays
# an excess.
_BUDGET = 3.96
_REPAY = 384
# Until there are many more blocks than this, the spread leans on its usual share of the mean.
_USUAL_BLOCKS, _USUAL_SPREAD = 16, 0.13
# Blocks take these in turn to round a plan's stops to whole subpasses. Any run of them is spread
# evenly from 0 to 1.
_DITHER = tuple((int(f"{turn:04b}"[::-1], 2) + 0.5) / 16 for turn in range(16))


@dataclass(frozen=True)
class Policy:
    """`every` tries after each subpass, and `adaptive` where recent blocks suggest.

    The sender hears of a success `delay` subpasses late, and has sent those in vain. `attempts`
    sets the mean attempts a block of `adaptive`, which left alone makes at most about four.
    """

    name: str = "adaptive"
    delay: int = 0
    attempts: float | None = None

    def __post_init__(self) -> None:
        if self.name not in POLICIES:
            raise SpinalError(f"the policy must be one of {', '.join(POLICIES)}, not {self.name!r}")
        if not 0 <= self.delay <= MAX_DELAY:
            raise SpinalError(
                f"the feedback delay must be 0 to {MAX_DELAY} subpasses, not {self.delay}"
            )
        if self.attempts is None:
            return
        if not isinstance(self.attempts, Real) or not MIN_ATTEMPTS <= self.attempts < math.inf:
            raise SpinalError(
                f"attempts must be a number from {MIN_ATTEMPTS} up, not {self.attempts!r}"
            )
        if self.name != "adaptive":
            raise SpinalError(
                f"attempts sets the mean of the adaptive policy, and cannot go with {self.name}"
            )
        object.__setattr__(self, "attempts", float(self.attempts))


class Planner:
    """Plans the attempts of blocks 0, 1, 2 and so on.

    A block may start once its index is below `horizon`. The horizon moves on when all blocks below
    it have been recorded, in any order.
    """

    def __init__(self, config: Config, policy: Policy) -> None:
        self._config, self._policy = config, policy
        self._limit = config.max_passes * config.subpasses
        self._recent: deque[tuple[int, int]] = deque(maxlen=_RECENT)
        self._waiting: dict[int, tuple[int, int]] = {}
        self._stops: dict[tuple[int, int], tuple[int, ...]] = {}  # by length and turn of the dither
        self._turns = len(_DITHER) if policy.attempts else 1
        self._start = self._attempts = 0
        self._forgiven, self._waited = 0.0, 0
        self._plan: Sequence[float]
        if policy.name == "adaptive":
            fewest = max(1, config.subpasses * config.k // config.c)
            self.horizon, self._plan = 1, _steps(fewest, fewest / 3, 1 / 3, self._limit)
        else:
            self.horizon, self._plan = _EPOCH, range(1, self._limit + 1)

    def stops(self, length: int, block: int = 0) -> tuple[int, ...]:
        """The subpasses sent in all at each attempt of a block of the present epoch.

        The last stop is always the block's last subpass.
        """
        key = length, block % self._turns
        if key not in self._stops:
            held, stride = len(frame(self._config, length).ends), self._config.subpasses
            stops = {-(-int(stop + _DITHER[key[1]]) * held // stride) for stop in self._plan}
            self._stops[key] = tuple(sorted(stops))
        return self._stops[key]

    def record(self, block: int, length: int, attempts: int) -> None:
        """Note that a block of the present epoch ended, decoded or not, after `attempts` tries."""
        stops, stride = self.stops(length, block), self._config.subpasses
        held = stops[-1] // self._config.max_passes
        failed = stops[attempts - 2] if attempts > 1 else 0
        self._waiting[block] = failed * stride // held, stops[attempts - 1] * stride // held
        self._attempts += attempts
        if len(self._waiting) == self.horizon - self._start:
            self._next_epoch()

    def _next_epoch(self) -> None:
        self._recent.extend(self._waiting[index] for index in sorted(self._waiting))
        self._waiting.clear()
        # A mean that the user set should hold for a short run too, so its first epochs are shorter.
        growth = 2 if self._policy.attempts else 4
        self._start, self.horizon = self.horizon, min(growth * self.horizon, self.horizon + _EPOCH)
        if self._policy.name == "every":
            return
        self._stops.clear()
        if self._policy.attempts:
            needs = fit_needs(Counter(self._recent))
            mean = min(self._policy.attempts, self._limit + 1)
            # Where one subpass decides most blocks, trying before it slows the stack search badly:
            # a failure spends all its effort, and a narrow success much of it.
            cliff = mean - 1 if self._config.search == "stack" else math.inf
            self._plan, self._waited = place_attempts(
                needs, self._allowed(mean), self._limit, cliff, self._waited
            )
        else:
            excess = (self._attempts - _BUDGET * self._start) / _REPAY
            allowed = _BUDGET - min(0.5, max(-0.5, excess))
            spans = np.fromiter(chain.from_iterable(self._recent), np.int64).reshape(-1, 2)
            self._plan = _plan(spans, allowed, self._limit)

    def _allowed(self, mean: float) -> float:
        """The mean to plan for next, so that the mean over all blocks comes back to `mean`."""
        excess, retries = self._attempts - mean * self._start - self._forgiven, mean - 1
        # A change of channel costs many attempts. To repay them all would hurt the rate for long.
        most = _RECENT * retries
        # Attempts that a plan saved on purpose are not made up for.
        owed = min(most, max(0 if self._waited else -most, excess))
        self._forgiven += excess - owed
        return 1 + retries * math.exp(-min(1.0, max(-0.5, owed / (_REPAY * retries))))


def _steps(first: float, step: float, growth: float, limit: int) -> list[int]:
    """Stops from `first` to `limit`. A step is at least `growth` of the way gone so far."""
    stops, stop = [], max(1.0, first)
    while stop < limit:
        stops.append(round(stop))
        stop += max(1, step, growth * (stop - first))
    return [*stops, limit]


def _plan(spans: NDArray[np.int64], allowed: float, limit: int) -> list[int]:
    """The default plan: about `allowed` attempts, from recent blocks' last failures and successes.

    A block needs what its worst level needs, so needs follow Gumbel's law. Its tail is exponential,
    so equal steps are best, and their size and start are multiples of the spread.
    """
    (low, high), blocks = spans.T, len(spans)
    # A success at the first try has no lower end. The more of them, the lower their need may be.
    low = np.where(low == 0, high - 1 - (high - 1) * np.count_nonzero(low == 0) // blocks, low)
    # Sums of integers are exact, so every machine makes the same plan.
    twice = low + 1 + high
    mean = int(twice.sum()) / (2 * blocks)
    deviations = int(abs(blocks * twice - twice.sum()).sum()) / (2 * blocks)
    spread = (deviations + _USUAL_BLOCKS * _USUAL_SPREAD * mean) / (blocks + _USUAL_BLOCKS)
    # The constants were fitted to simulated blocks of `fast` at 0 dB, where attempts matter most.
    step = 1.25 / (allowed - 1.25)
    return _steps(mean - (1.38 - 0.76 * step) * spread, step * spread, step / 8, limit)
