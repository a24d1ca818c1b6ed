"""When the receiver tries to decode.

Blocks fall into epochs by their index. All blocks of an epoch share one plan, which is made from
what the blocks before that epoch needed. So a plan depends on no engine, context count or timing.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spinal_golden.code.config import Config
from spinal_golden.code.frame import frame
from spinal_golden.support.errors import SpinalError

POLICIES = ("every", "adaptive")
MAX_DELAY = 8192

_EPOCH = 256
_RECENT = 1024
# The mean attempts a block that `adaptive` aims at, and the blocks over which it repays an excess.
_BUDGET = 3.96
_REPAY = 384
# Until there are many more blocks than this, the spread leans on its usual share of the mean.
_USUAL_BLOCKS, _USUAL_SPREAD = 16, 0.13


@dataclass(frozen=True)
class Policy:
    """`every` tries after each subpass, and `adaptive` where recent blocks suggest.

    The sender hears of a success `delay` subpasses late, and has sent those in vain.
    """

    name: str = "adaptive"
    delay: int = 0

    def __post_init__(self) -> None:
        if self.name not in POLICIES:
            raise SpinalError(f"the policy must be one of {', '.join(POLICIES)}, not {self.name!r}")
        if not 0 <= self.delay <= MAX_DELAY:
            raise SpinalError(
                f"the feedback delay must be 0 to {MAX_DELAY} subpasses, not {self.delay}"
            )


class Planner:
    """Plans the attempts of blocks 0, 1, 2 and so on.

    A block may start once its index is below `horizon`. The horizon moves on when all blocks below
    it have been recorded, in any order.
    """

    def __init__(self, config: Config, policy: Policy) -> None:
        self._config, self._adaptive = config, policy.name == "adaptive"
        self._limit = config.max_passes * config.subpasses
        self._recent: deque[tuple[int, int]] = deque(maxlen=_RECENT)
        self._waiting: dict[int, tuple[int, int]] = {}
        self._by_length: dict[int, tuple[int, ...]] = {}
        self._start = self._attempts = 0
        if self._adaptive:
            fewest = max(1, config.subpasses * config.k // config.c)
            self.horizon, self._plan = 1, _steps(fewest, fewest / 3, 1 / 3, self._limit)
        else:
            self.horizon, self._plan = _EPOCH, list(range(1, self._limit + 1))

    def stops(self, length: int) -> tuple[int, ...]:
        """Give the subpasses sent in all at each attempt, for a block of the present epoch.

        The last stop is always the block's last subpass.
        """
        if length not in self._by_length:
            held, stride = len(frame(self._config, length).ends), self._config.subpasses
            stops = {-(-stop * held // stride) for stop in self._plan}
            self._by_length[length] = tuple(sorted(stops))
        return self._by_length[length]

    def record(self, block: int, length: int, attempts: int) -> None:
        """Note that a block of the present epoch ended, decoded or not, after `attempts` tries."""
        stops, stride = self.stops(length), self._config.subpasses
        held = stops[-1] // self._config.max_passes
        failed = stops[attempts - 2] if attempts > 1 else 0
        self._waiting[block] = failed * stride // held, stops[attempts - 1] * stride // held
        self._attempts += attempts
        if len(self._waiting) < self.horizon - self._start:
            return
        self._recent.extend(self._waiting[index] for index in sorted(self._waiting))
        self._waiting.clear()
        self._start, self.horizon = self.horizon, min(4 * self.horizon, self.horizon + _EPOCH)
        if self._adaptive:
            excess = (self._attempts - _BUDGET * self._start) / _REPAY
            allowed = _BUDGET - min(0.5, max(-0.5, excess))
            self._plan = _plan(np.array(self._recent), allowed, self._limit)
            self._by_length.clear()


def _steps(first: float, step: float, growth: float, limit: int) -> list[int]:
    """Give stops from `first` to `limit`. A step is at least `growth` of the way gone so far."""
    stops, stop = [], max(1.0, first)
    while stop < limit:
        stops.append(round(stop))
        stop += max(1, step, growth * (stop - first))
    return [*stops, limit]


def _plan(spans: NDArray[np.int64], allowed: float, limit: int) -> list[int]:
    """Place about `allowed` attempts a block, given each recent block's last failure and success.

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
