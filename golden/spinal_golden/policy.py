"""When the receiver tries to decode.

Blocks fall into epochs by their index. All blocks of an epoch share one plan, which is made from
what the blocks before that epoch needed. So a plan depends on no engine, context count or timing.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spinal_golden.config import Config
from spinal_golden.errors import SpinalError
from spinal_golden.frame import frame

# For each policy, the share of a mean block's symbols that one attempt is worth.
PRICES = {"every": 0.0, "adaptive": 0.012}
MAX_DELAY = 8192

_EPOCH = 256
_RECENT = 512


@dataclass(frozen=True)
class Policy:
    """`every` tries after each subpass, and `adaptive` where recent blocks suggest.

    The sender hears of a success `delay` subpasses late, and has sent those in vain.
    """

    name: str = "adaptive"
    delay: int = 0

    def __post_init__(self) -> None:
        if self.name not in PRICES:
            raise SpinalError(f"the policy must be one of {', '.join(PRICES)}, not {self.name!r}")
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
        self._config, self._price = config, PRICES[policy.name]
        self._limit = config.max_passes * config.subpasses
        self._recent: deque[tuple[int, int]] = deque(maxlen=_RECENT)
        self._waiting: dict[int, tuple[int, int]] = {}
        self._by_length: dict[int, tuple[int, ...]] = {}
        self._start = 0
        if self._price:
            fewest = max(1, config.subpasses * config.k // config.c)
            self.horizon, self._plan = 4, _ladder(fewest, self._limit, 4)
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
        if len(self._waiting) < self.horizon - self._start:
            return
        self._recent.extend(self._waiting[index] for index in sorted(self._waiting))
        self._waiting.clear()
        self._start, self.horizon = self.horizon, min(4 * self.horizon, self.horizon + _EPOCH)
        if self._price:
            self._plan = _best_plan(_undecoded(np.array(self._recent), self._limit), self._price)
            self._by_length.clear()


def _ladder(first: int, limit: int, divisor: int) -> list[int]:
    """Give stops from `first` to `limit`, each 1/`divisor` above the one before."""
    stops = [min(first, limit)]
    while stops[-1] < limit:
        stops.append(min(limit, stops[-1] + max(1, stops[-1] // divisor)))
    return stops


def _undecoded(spans: NDArray[np.int64], limit: int) -> NDArray[np.float64]:
    """Estimate the share of blocks that are still undecoded after 0 to `limit` subpasses.

    A block's need lies between its last failure and its success, and is spread evenly there.
    """
    low, high = spans.T
    # A success at the first try has no lower end. The more of them, the lower their need may be.
    lucky = np.count_nonzero(low == 0)
    low = np.where(low == 0, high - 1 - (high - 1) * lucky // len(spans), low)
    density = 1 / (high - low) / len(spans)
    slope = np.bincount(low + 1, density, limit + 2) - np.bincount(high + 1, density, limit + 2)
    return np.maximum(1 - slope.cumsum().cumsum()[: limit + 1], 0)


def _best_plan(undecoded: NDArray[np.float64], price: float) -> list[int]:
    """Find the stops with the least mean cost in subpasses and attempts: a shortest path."""
    limit, worst = len(undecoded) - 1, int(np.argmax(undecoded < 1e-9))
    fee = price * undecoded.cumsum()[-1]
    grid = np.array([0, *_ladder(1, worst, 48)])
    cost, following = np.zeros(len(grid)), np.zeros(len(grid), np.int64)
    for at in range(len(grid) - 2, -1, -1):
        options = undecoded[grid[at]] * (grid[at + 1 :] - grid[at] + fee) + cost[at + 1 :]
        best = options.argmin()
        cost[at], following[at] = options[best], at + 1 + best
    plan, at = [], following[0]
    while at < len(grid) - 1:
        plan.append(int(grid[at]))
        at = following[at]
    # Past the worst recent block nothing is known, so the stops go on in steps of an eighth.
    return plan + _ladder(worst, limit, 8)
