"""The link's engine on the exported cores, each in a simulator behind a pipe."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from spinal_golden.code.config import Config
from spinal_golden.code.outcome import Outcome, Refusal
from spinal_golden.link.engine import Answer, Burst, Request
from spinal_golden.support.errors import SpinalError
from spinal_rtl.export import check_buildable
from spinal_rtl.ports import decoder_streams, encoder_streams
from spinal_verif.model.beats import Beat, closing_beat, payload_beats, symbol_beats, symbol_fields
from spinal_verif.replay.session import Session, open_session
from spinal_verif.tools.simulators import find_simulator


class Packer:
    """Turns the link's requests and bursts into beats, and beats into its labels and answers."""

    def __init__(self, config: Config) -> None:
        self._sent = encoder_streams(config)["m_axis_sym"]
        self._received, _, self._status = decoder_streams(config).values()

    @staticmethod
    def request_beats(request: Request) -> list[Beat]:
        if request.payload is None:
            return [Beat("s_axis_req", request.context, request.subpasses)]
        return payload_beats("s_axis_msg", request.context, request.payload, request.subpasses)

    def burst_beats(self, burst: Burst) -> list[Beat]:
        fields = {"sample": burst.samples, "weight": burst.weights}
        return symbol_beats(self._received, burst.context, fields, burst.length, burst.first)

    def closing(self, context: int) -> Beat:
        return closing_beat(self._received, context)

    def labels(self, beats: Sequence[Beat]) -> NDArray[np.int64]:
        """The labels of one burst from the encoder."""
        if beats[-1].stream != self._sent.name:
            raise SpinalError(f"the encoder refused a request: {Refusal(beats[-1].tdata).name}")
        return symbol_fields(self._sent, beats)["label"]

    def answer(self, beats: Sequence[Beat]) -> Answer | None:
        """The answer that one attempt's beats spell, or None while some are still to come."""
        status = next((beat for beat in beats if beat.stream == self._status.name), None)
        if status is None:
            return None
        outcome = Outcome(self._status.data.unpack(status.tdata)["outcome"])
        if outcome not in (Outcome.DECODED, Outcome.UNCHECKED):
            return Answer(outcome, None)
        payload = [beat for beat in beats if beat is not status]
        if not payload or not payload[-1].tlast:
            return None
        return Answer(outcome, bytes(beat.tdata for beat in payload))


def by_context(beats: Iterable[Beat]) -> defaultdict[int, list[Beat]]:
    groups = defaultdict(list)
    for beat in beats:
        groups[beat.tid].append(beat)
    return groups


class RtlEngine:
    """A link `Engine`. A core is built and started when it is first needed."""

    def __init__(self, sim: str, config: Config, stack: ExitStack) -> None:
        self._sim, self._config, self._stack = sim, config, stack
        self._packer = Packer(config)
        self.contexts = config.safe_contexts

    @cached_property
    def _encoder(self) -> Session:
        return self._stack.enter_context(open_session(self._config, "encoder", self._sim))

    @cached_property
    def _decoder(self) -> Session:
        return self._stack.enter_context(open_session(self._config, "decoder", self._sim))

    def transmit(self, requests: Sequence[Request]) -> list[NDArray[np.int64]]:
        beats = [beat for request in requests for beat in self._packer.request_beats(request)]
        came = by_context(self._encoder.exchange(beats, len(requests)))
        return [self._packer.labels(came[request.context]) for request in requests]

    def attempt(self, bursts: Sequence[Burst]) -> list[Answer]:
        beats = [beat for burst in bursts for beat in self._packer.burst_beats(burst)]
        came = self._decoder.exchange(beats, len(bursts))
        while True:
            groups = by_context(came)
            answers = [self._packer.answer(groups[burst.context]) for burst in bursts]
            if all(answers):
                return list(filter(None, answers))
            came += self._decoder.exchange(packets=answers.count(None))


@contextmanager
def open_engine(name: str, config: Config) -> Iterator[RtlEngine]:
    """Open an engine on "icarus" or "verilator". Its simulators end with the block."""
    find_simulator(name)
    check_buildable(config)
    with ExitStack() as stack:
        yield RtlEngine(name, config, stack)
