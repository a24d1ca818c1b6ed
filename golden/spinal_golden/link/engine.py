"""What the link asks of an encoder and a decoder, and the golden codec's way of doing it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from spinal_golden.code.config import Config
from spinal_golden.code.frame import Frame, frame
from spinal_golden.code.outcome import Outcome
from spinal_golden.codec.decoder import decode_batch
from spinal_golden.codec.encoder import encode
from spinal_golden.codec.reference import Arith

_MAX_CONTEXTS = 256
STORED_SYMBOLS = 2**20


class Request(NamedTuple):
    """Asks the encoder for a block's next subpasses: at least one, and never past `max_passes`."""

    context: int
    subpasses: int
    payload: bytes | None  # opens a new block in the context; None goes on with the one it holds


class Burst(NamedTuple):
    """Gives the decoder a block's next symbols, at least one, and asks for an attempt."""

    context: int
    length: int
    first: bool  # opens a new block in the context
    samples: NDArray
    weights: NDArray


class Answer(NamedTuple):
    """What an attempt came to."""

    outcome: Outcome
    payload: bytes | None  # given with DECODED and UNCHECKED
    rank: int = 0  # the answer's place among the survivors; only the genie stop reads it


class Engine(Protocol):
    """An encoder and a decoder that each hold `contexts` blocks.

    A round is one `transmit`, then one `attempt`. Each call names a context at most once, and is
    answered in the order of its items, so a simulator can serve it in one exchange.
    """

    @property
    def contexts(self) -> int: ...

    def transmit(self, requests: Sequence[Request]) -> Sequence[NDArray[np.int64]]:
        """Encode the labels that each request asks for."""

    def attempt(self, bursts: Sequence[Burst]) -> Sequence[Answer]:
        """Store each burst, and try to decode its block."""


@dataclass
class _Sending:
    payload: bytes
    shape: Frame
    labels: NDArray[np.int64]  # the passes encoded so far
    subpasses: int = 0


class GoldenEngine:
    """The compiled golden codec. In floating point its bursts hold values and reliabilities."""

    def __init__(self, config: Config, arith: Arith = "fixed") -> None:
        self._config, self._arith = config, arith
        room = frame(config, config.block_bytes).max_symbols
        self.contexts = max(1, min(_MAX_CONTEXTS, STORED_SYMBOLS // room))
        self._sending: dict[int, _Sending] = {}
        dtype = np.int64 if arith == "fixed" else np.float64
        self._samples, self._weights = np.zeros((2, self.contexts, room), dtype)
        self._stored = [0] * self.contexts

    def transmit(self, requests: Sequence[Request]) -> list[NDArray[np.int64]]:
        config, bursts, nothing = self._config, [], np.empty(0, np.int64)
        for context, subpasses, payload in requests:
            if payload is not None:
                self._sending[context] = _Sending(payload, frame(config, len(payload)), nothing)
            block = self._sending[context]
            start = block.shape.symbols_after(block.subpasses)
            block.subpasses += subpasses
            stop = block.shape.symbols_after(block.subpasses)
            if stop > len(block.labels):
                passes = min(config.max_passes, 2 * (stop // block.shape.levels + 1))
                block.labels = encode(config, block.payload, passes)
            bursts.append(block.labels[start:stop])
        return bursts

    def attempt(self, bursts: Sequence[Burst]) -> list[Answer]:
        by_length: dict[int, list[int]] = {}
        for context, length, first, samples, weights in bursts:
            start = 0 if first else self._stored[context]
            stop = self._stored[context] = start + len(samples)
            self._samples[context, start:stop] = samples
            self._weights[context, start:stop] = weights
            by_length.setdefault(length, []).append(context)
        answers: dict[int, Answer] = {}
        for length, contexts in by_length.items():
            answers.update(zip(contexts, self._decode(length, contexts), strict=True))
        return [answers[burst.context] for burst in bursts]

    def _decode(self, length: int, contexts: list[int]) -> list[Answer]:
        config, counts = self._config, [self._stored[context] for context in contexts]
        rows = self._samples[contexts, : max(counts)], self._weights[contexts, : max(counts)]
        found = decode_batch(config, length, *rows, self._arith, counts=counts)
        if not config.crc:
            return [Answer(Outcome.UNCHECKED, payload.tobytes()) for payload in found.payloads]
        full = frame(config, length).max_symbols
        retry, exhausted = Answer(Outcome.RETRY, None), Answer(Outcome.EXHAUSTED, None)
        answers = [exhausted if count == full else retry for count in counts]
        for row in np.flatnonzero(found.crc_holds).tolist():
            payload = found.payloads[row].tobytes()
            answers[row] = Answer(Outcome.DECODED, payload, int(found.ranks[row]))
        return answers
