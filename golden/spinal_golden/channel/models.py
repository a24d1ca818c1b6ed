"""A class for each kind of channel. To add one, write its class and list it in `CHANNELS`."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spinal_golden.channel import noise
from spinal_golden.channel.gallager import BestInput, Ensemble, FixedInput, GaussianInput
from spinal_golden.channel.trace_file import MAX_DB, read_trace
from spinal_golden.code.config import MAX_TABLE_ENTRIES, Config
from spinal_golden.code.constellation import unit_points
from spinal_golden.support.errors import SpinalError
from spinal_golden.support.textfile import read_matrix

Received = tuple[NDArray, NDArray]  # values and reliabilities: the input of `quantise`
Indices = NDArray[np.int64]

# The reliability of a point that arrives unharmed: 60 dB, past the top weight of every format.
_CERTAIN = 1e6

_points = lru_cache(maxsize=16)(unit_points)


@dataclass(frozen=True, eq=False)
class Channel(ABC):
    """A channel has no state: a symbol's fate depends on the seed, its block and its position."""

    name: str  # such as "awgn:10"
    level: float  # the SNR in dB (a trace's median) or the probability; 0 for `dmc`

    kind: ClassVar[str]  # its name on the command line
    example: ClassVar[str]  # of what follows that name
    levels: ClassVar[tuple[float, float] | None] = None  # their range; None if a file is given
    axis: ClassVar[str]  # what a plot calls the level, or the file
    discrete: ClassVar[bool] = True  # it carries labels; else it adds noise to points
    only_erases: ClassVar[bool] = False

    @classmethod
    def of(cls, value: str, hold: int) -> "Channel":
        """Make the channel from one level, or from the path of its file."""
        return cls(f"{cls.kind}:{float(value):.12g}", float(value))

    @property
    def files(self) -> list[Path]:
        """The files that the channel was read from, which no output may replace."""
        return [] if self.levels else [Path(self.name.partition(":")[2])]

    def __str__(self) -> str:
        return self.name

    def check(self, config: Config) -> Config:
        """Refuse a configuration that cannot use this channel, or give the one to run with."""
        return config

    @abstractmethod
    def capacity(self, config: Config) -> float:
        """The long-run capacity, in bits per real symbol."""

    @abstractmethod
    def ensembles(self, config: Config) -> tuple[Ensemble, Ensemble]:
        """The channel under its best (or Gaussian) input, and under equally likely labels."""

    def capacity_used(self, config: Config, seed: int, blocks: Indices, counts: Indices) -> NDArray:
        """For each block, the capacity in bits summed over its first `counts` symbols."""
        return counts * self.capacity(config)

    @abstractmethod
    def carry(
        self, config: Config, seed: int, blocks: Indices, positions: Indices, labels: Indices
    ) -> Received:
        """Carry symbols, each given by its block, its place in transmit order and its label.

        A column of blocks and a row of positions may stand for a table of labels. Reliabilities
        that are the same for every block then come as one row.
        """

    def open(self, config: Config, seed: int, block: int) -> "BlockChannel":
        """The channel as one block sees it."""
        return BlockChannel(self, self.check(config), seed, block)


@dataclass
class BlockChannel:
    """Carries one block's symbols in transmit order, however they are split into calls."""

    channel: Channel
    config: Config
    seed: int
    block: int
    sent: int = 0

    def carry(self, labels: ArrayLike) -> Received:
        labels = np.asarray(labels, np.int64)
        positions = np.arange(self.sent, self.sent + len(labels))
        self.sent += len(labels)
        blocks = np.full(len(labels), self.block)
        return self.channel.carry(self.config, self.seed, blocks, positions, labels)

    @property
    def capacity_used(self) -> float:
        """The capacity in bits, summed over the symbols carried so far."""
        block, count = np.array([self.block]), np.array([self.sent])
        return float(self.channel.capacity_used(self.config, self.seed, block, count)[0])


def symbol_indices(starts: Indices | int, counts: Indices) -> tuple[Indices, Indices]:
    """Lay runs of `counts` symbols end to end; give each symbol's run, and its position."""
    runs = np.repeat(np.arange(len(counts)), counts)
    return runs, np.arange(len(runs)) + (starts + counts - np.cumsum(counts))[runs]


def _shannon(snr: ArrayLike) -> NDArray[np.float64]:
    return np.log1p(snr) / math.log(4)


@dataclass(frozen=True, eq=False)
class Awgn(Channel):
    """Gaussian noise. The receiver knows each symbol's SNR."""

    kind, example, axis = "awgn", "10", "SNR on AWGN (dB)"
    levels: ClassVar[tuple[float, float] | None] = -MAX_DB, MAX_DB
    discrete = False

    def _noise(self) -> GaussianInput:
        """The SNRs that symbols meet, and the share of each."""
        return GaussianInput(np.array([10 ** (self.level / 10)]), np.ones(1))

    def ensembles(self, config: Config) -> tuple[Ensemble, Ensemble]:
        return self._noise(), FixedInput.of_points(_points(config), self._noise())

    def snr(self, seed: int, blocks: Indices, positions: Indices) -> NDArray[np.float64]:
        """Each symbol's linear SNR."""
        return np.full(positions.shape, 10 ** (self.level / 10))

    def check(self, config: Config) -> Config:
        if config.metric == "table":
            raise SpinalError(
                f"{self.kind} gives real values, which metric table cannot score: "
                "set metric=euclid, or metric=hamming for hard decisions"
            )
        return config

    def capacity(self, config: Config) -> float:
        return float(_shannon(10 ** (self.level / 10)))

    def carry(
        self, config: Config, seed: int, blocks: Indices, positions: Indices, labels: Indices
    ) -> Received:
        points, snr = _points(config), self.snr(seed, blocks, positions)
        values = noise.normal(seed, "noise", blocks, positions)
        values /= np.sqrt(snr)
        values += points.take(labels)
        if config.metric == "euclid":
            return values, snr
        return np.searchsorted((points[1:] + points[:-1]) / 2, values), np.ones(positions.shape)


@dataclass(frozen=True, eq=False)
class Fading(Awgn):
    """Gaussian noise at an SNR that changes."""

    hold: int  # the real symbols that one SNR lasts

    def capacity_used(self, config: Config, seed: int, blocks: Indices, counts: Indices) -> NDArray:
        runs, positions = symbol_indices(0, counts)
        return np.bincount(runs, _shannon(self.snr(seed, blocks[runs], positions)), len(counts))


@dataclass(frozen=True, eq=False)
class Rayleigh(Fading):
    """Gaussian noise under independent fades, whose SNR is exponential about its mean."""

    kind, axis = "rayleigh", "mean SNR under Rayleigh fading (dB)"

    @classmethod
    def of(cls, value: str, hold: int) -> Channel:
        return cls(f"{cls.kind}:{float(value):.12g}", float(value), hold)

    def _noise(self) -> GaussianInput:
        # Even steps in the fade's logarithm, down to where the rest holds 1e-7 of any sum here.
        mean = 10 ** (self.level / 10)
        fades = np.exp(np.arange(-16 - math.log1p(mean) / 2, 3.5, 0.5))
        shares = fades * np.exp(-fades)
        return GaussianInput(mean * fades, shares / shares.sum())

    def snr(self, seed: int, blocks: Indices, positions: Indices) -> NDArray[np.float64]:
        fades = -np.log(noise.uniform(seed, "fade", blocks, positions // self.hold))
        return 10 ** (self.level / 10) * fades

    def capacity(self, config: Config) -> float:
        # Over the logarithm of the fade the integrand is smooth, so a plain sum is exact to 1e-12.
        fades = np.exp(np.arange(-40, 4, 0.125))
        return float(np.sum(_shannon(10 ** (self.level / 10) * fades) * fades * np.exp(-fades)) / 8)


@dataclass(frozen=True, eq=False)
class Trace(Fading):
    """Gaussian noise at measured SNRs. Each block starts at a place of its own, and wraps."""

    snrs: NDArray[np.float64]  # linear

    kind, example, axis, levels = "trace", "FILE", "trace", None

    @classmethod
    def of(cls, value: str, hold: int) -> Channel:
        decibels = read_trace(value)
        return cls(f"{cls.kind}:{value}", float(np.median(decibels)), hold, 10 ** (decibels / 10))

    def ensembles(self, config: Config) -> tuple[Ensemble, Ensemble]:
        every = GaussianInput(self.snrs, np.full(len(self.snrs), 1 / len(self.snrs)))
        return every, FixedInput.of_points(_points(config), every.binned())

    def snr(self, seed: int, blocks: Indices, positions: Indices) -> NDArray[np.float64]:
        starts = noise.words(seed, "start", blocks, 0) % np.uint64(len(self.snrs))
        return self.snrs[(starts.astype(np.int64) + positions // self.hold) % len(self.snrs)]

    def capacity(self, config: Config) -> float:
        return float(_shannon(self.snrs).mean())


def _check_columns(channel: Channel, config: Config, values: int) -> None:
    if config.metric == "table" and len(config.transitions[0]) < values:
        raise SpinalError(
            f"{channel} gives {values} different values, but transitions has only "
            f"{len(config.transitions[0])} columns: set transitions to a matrix with {values}"
        )


@dataclass(frozen=True, eq=False)
class Bsc(Channel):
    """Flips each bit of a label with probability `level`."""

    kind, example, axis, levels = "bsc", "0.05", "crossover probability", (0, 0.5)

    def ensembles(self, config: Config) -> tuple[Ensemble, Ensemble]:
        p = self.level
        bits = FixedInput.of_matrix(np.array([[1 - p, p], [p, 1 - p]]), np.full(2, 0.5), config.c)
        return bits, bits

    def check(self, config: Config) -> Config:
        if config.metric == "euclid" and config.c > 1:
            raise SpinalError(
                f"bsc flips bits, which metric euclid cannot score with c = {config.c}: "
                "use --config bsc, or set c=1 or metric=hamming"
            )
        _check_columns(self, config, 2**config.c)
        return config

    def capacity(self, config: Config) -> float:
        return config.c * (1 + sum(p * math.log2(p) for p in (self.level, 1 - self.level) if p))

    def carry(
        self, config: Config, seed: int, blocks: Indices, positions: Indices, labels: Indices
    ) -> Received:
        bits = np.arange(config.c)
        draws = noise.uniform(
            seed, "flip", blocks[..., None], positions[..., None] * config.c + bits
        )
        values = labels ^ (draws < self.level) @ (1 << bits)
        if config.metric != "euclid":
            return values, np.ones(positions.shape)
        # At this SNR a point at +1 or -1 has the log-likelihood ratio that a received bit has.
        snr = math.log(1 / self.level - 1) / 2 if self.level > 1e-300 else _CERTAIN
        return _points(config)[values], np.full(positions.shape, snr)


@dataclass(frozen=True, eq=False)
class Bec(Channel):
    """Erases each symbol with probability `level`."""

    kind, example, axis, levels = "bec", "0.3", "erasure probability", (0, 1)
    only_erases = True

    def ensembles(self, config: Config) -> tuple[Ensemble, Ensemble]:
        labels = np.arange(2**config.c)
        chances = np.repeat([1 - self.level, self.level], len(labels))
        outputs = np.concatenate([labels + 1, 0 * labels])[chances > 0]
        even = FixedInput(np.full(len(outputs), 1 / len(labels)), outputs, chances[chances > 0])
        return even, even

    def check(self, config: Config) -> Config:
        _check_columns(self, config, 2**config.c)
        return config

    def capacity(self, config: Config) -> float:
        return config.c * (1 - self.level)

    def carry(
        self, config: Config, seed: int, blocks: Indices, positions: Indices, labels: Indices
    ) -> Received:
        kept = noise.uniform(seed, "erase", blocks, positions) >= self.level
        if config.metric == "euclid":
            return _points(config)[labels] * kept, _CERTAIN * kept
        return labels * kept, 1.0 * kept


@dataclass(frozen=True, eq=False)
class Dmc(Channel):
    """Any discrete memoryless channel. Labels are shared out evenly among its inputs."""

    matrix: NDArray[np.float64]  # P(output | input), a row per input

    kind, example, axis = "dmc", "FILE", "dmc"

    @classmethod
    def of(cls, value: str, hold: int) -> Channel:
        matrix = np.array(read_matrix(value, MAX_TABLE_ENTRIES))
        if len(matrix) < 2:
            raise SpinalError(f"{value} has one row, but a channel needs at least two inputs")
        return cls(f"{cls.kind}:{value}", 0.0, matrix)

    def ensembles(self, config: Config) -> tuple[Ensemble, Ensemble]:
        matrix = self.matrix / self.matrix.sum(axis=1, keepdims=True)
        bits = max(config.c, (len(matrix) - 1).bit_length())
        shares = np.bincount(np.arange(2**bits) * len(matrix) >> bits) / 2**bits
        return BestInput(matrix, self._capacity), FixedInput.of_matrix(matrix, shares)

    def _rows(self, config: Config) -> NDArray[np.float64]:
        return self.matrix[np.arange(2**config.c) * len(self.matrix) >> config.c]

    def check(self, config: Config) -> Config:
        """A configuration that has no `transitions` takes this matrix, and `metric = table`."""
        inputs, outputs = self.matrix.shape
        bits = (inputs - 1).bit_length()
        most = bits if inputs == 2**bits else (MAX_TABLE_ENTRIES // outputs).bit_length() - 1
        if most < bits or 2**bits * outputs > MAX_TABLE_ENTRIES:
            raise SpinalError(f"{self} needs a cost table of over {MAX_TABLE_ENTRIES} entries")
        if not bits <= config.c <= most:
            allowed = f"c={bits}" if most == bits else f"c from {bits} to {most}"
            raise SpinalError(f"{self} has {inputs} inputs: set {allowed}, not c = {config.c}")
        config = replace(
            config, metric="table", transitions=config.transitions or self._rows(config).tolist()
        )
        _check_columns(self, config, outputs)
        return config

    @cached_property
    def _capacity(self) -> float:
        """Run the Blahut-Arimoto iteration until its upper and lower bounds meet."""
        logs = np.log2(np.maximum(self.matrix, 1e-300))
        shares = np.full(len(self.matrix), 1 / len(self.matrix))
        for _ in range(20_000):
            outputs = np.maximum(shares @ self.matrix, 1e-300)
            divergences = (self.matrix * (logs - np.log2(outputs))).sum(axis=1)
            information = float(shares @ divergences)
            if divergences.max() - information < 1e-9:
                break
            shares *= 2**divergences
            shares /= shares.sum()
        return max(0.0, information)

    def capacity(self, config: Config) -> float:
        return self._capacity

    def carry(
        self, config: Config, seed: int, blocks: Indices, positions: Indices, labels: Indices
    ) -> Received:
        # Row r of the running sums is moved to (r, r + 1], so that one search serves all rows.
        sums = self._rows(config).cumsum(axis=1)
        edges = (sums / sums[:, -1:] + np.arange(len(sums))[:, None]).ravel()
        draws = labels + np.maximum(noise.uniform(seed, "output", blocks, positions), 1e-12)
        return np.searchsorted(edges, draws) - labels * sums.shape[1], np.ones(positions.shape)


CHANNELS = {one.kind: one for one in (Awgn, Rayleigh, Bsc, Bec, Trace, Dmc)}
