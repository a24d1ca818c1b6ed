"""One test of a link: its scoreboards, its modem, and what each step means.

cocotb and the bulk harness both play a `Trial`. They give it their `Pins`, tell it what they see,
and let time pass as it asks.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any, Protocol

from spinal_golden.code.config import Config
from spinal_golden.protocol import constants
from spinal_golden.protocol.packets import coded_block
from spinal_golden.protocol.words import Header
from spinal_rtl.link_ports import COUNTER_BITS, LINK_CORES, link_streams
from spinal_verif.model.beats import Beat, payload_beats
from spinal_verif.model.link.board import Board, Samples, Seen
from spinal_verif.model.link.modem import Conditions, Modem
from spinal_verif.model.link.promise import Promise
from spinal_verif.model.link.receiver_order import ReceiverOrder
from spinal_verif.model.link.receiver_ports import ReceiverPorts
from spinal_verif.model.link.sender_order import SenderOrder
from spinal_verif.model.link.sender_ports import SenderPorts
from spinal_verif.model.scoreboard import Failure
from spinal_verif.stimulus import steps

Pause = int | Callable[[], bool]  # run for so many clocks, or until this holds
Counts = dict[str, dict[str, int]]  # by core and counter

_PATIENCE = 200  # time-outs that a wait may last with no block decoded
_SILENCE = 12  # and with nothing but polls and their answers, if none of those is lost
_STARTING_CLOCKS = 3  # from a reset until the receiver takes the air
_SETTLING_CLOCKS = 8  # for `idle` to fall after a beat, behind a wrapper's registers too
_MOST_STIRRINGS = 16  # times that `idle` may fall again between two beats
_WATCH_CLOCKS = 1024


class Pins(Protocol):
    """Both cores, as a player drives them."""

    @property
    def clock(self) -> int: ...

    @property
    def counts(self) -> Counts: ...

    @property
    def refusals(self) -> int:
        """The clocks in which the receiver has kept the air waiting."""

    @property
    def at_rest(self) -> bool:
        """Whether both cores are idle, and no beat waits on any stream."""

    @property
    def bytes_waiting(self) -> int: ...

    def queue(self, beats: Sequence[Beat], due: int = 0) -> None:
        """Offer a packet, a burst or a word from clock `due` on. A reset drops the one begun."""

    def stall(self, stream: str, percent: int) -> None: ...

    def reset(self, core: str, clocks: int) -> None: ...

    def set(self, attempts: int, timeout: int) -> None: ...

    def preset(self, value: int) -> None: ...


class Trial:
    """With `insides`, the player also tells the events that `replay.taps` lists.

    `older` is for link cores from before groups.
    """

    def __init__(
        self, config: Config, pins: Pins, seed: int, insides: bool, older: bool = False
    ) -> None:
        self.config, self.pins, self.insides = config, pins, insides
        self.samples, self.promise = Samples(), Promise(checked=config.group_blocks > 1)
        self.modem = Modem(config, pins.queue, seed)
        self.sender = SenderPorts(config, self.samples)
        self.receiver = ReceiverPorts(config, self.samples, cautious=not older)
        self.sender.on_resume.append(self.promise.resume)
        self.receiver.on_decoded.append(self._excuse_false_accept)
        self.modem.on_false_ack.append(self._excuse_false_ack)
        self.modem.on_wrong_word.append(self._distrust)
        self._order = SenderOrder(config, self.samples, self.sender) if insides else None
        self.boards: list[Any] = [self.sender, self.receiver]
        if self._order:
            # The exact ones go first, as they can say more about a failure.
            self.boards[:0] = self._order, ReceiverOrder(config, self.samples, self.receiver)
        self._listeners: dict[str, list[tuple[Any, Callable[..., None]]]] = defaultdict(list)
        for one in *self.boards, self.promise, self.modem:
            for name in dir(type(one)):
                if name.startswith("on_"):
                    self._listeners[name[3:]].append((one, getattr(one, name)))
        self._stalls = dict.fromkeys(link_streams(config), 0)
        self._beats = 0  # on every stream
        self._stirrings: Counter[int] = Counter()  # by that count
        self._holds: dict[str, int] = {}  # the clock at which each ends
        self._offsets: Counts = {core: {} for core in LINK_CORES}  # that presets have added
        self._set(32, constants.Protocol(config).timeout)

    def see(self, seen: Seen) -> None:
        for listener, method in self._listeners[seen.name]:
            listener.clock = seen.clock
            method(*seen.values)
        if seen.name in self._stalls:
            self._beats += 1
        elif seen.name.startswith("stall."):
            self.samples[seen.name] += 1
        elif seen.name.endswith("_reset"):
            self._offsets[seen.name.removesuffix("_reset")] = {}

    @property
    def blamed(self) -> Board | None:
        """The scoreboard that has failed."""
        return next((board for board in self.boards if board.blamed is not None), None)

    def _excuse_false_accept(self, header: Header, place: int, payload: bytes) -> None:
        """The golden decoder has accepted this payload, so the receiver must, right or not."""
        groups = self.sender.payloads.get((header.session, header.number), ())
        sent = (coded_block(self.sender.protocol, one, place, header.round) for one in groups)
        self.promise.wrong_blocks += payload not in sent

    def _excuse_false_ack(self) -> None:
        """The sender now counts on pages that the receiver still holds, so a pool may run out."""
        self.promise.allow_renewal()
        if self.config.store_pages:
            self.receiver.is_trusting = False

    def _distrust(self) -> None:
        """After a wrong word, what a core does depends on an order that its ports do not show."""
        self.sender.is_trusting = self.receiver.is_trusting = False
        self.promise.distrust()
        self.samples["wrong_word"] += 1

    def play(self, script: Iterable[Any]) -> Iterator[Pause]:
        for step in script:
            yield from self._act(step)

    def _act(self, step: Any) -> Iterator[Pause]:
        match step:
            case steps.Packet(data) if data:
                self.pins.queue(payload_beats("s_axis_data", 0, data))
            case Conditions():
                self.modem.set(step)
            case steps.Stalls(percent):
                for stream, share in percent.items():
                    self._check_stream(stream)
                    self._stalls[stream] = share
                    self.pins.stall(stream, share)
            case steps.Hold(stream, clocks):
                self._check_stream(stream)
                self._holds[stream] = self.pins.clock + clocks
                self.pins.stall(stream, 100)
            case steps.Settings(attempts, timeout):
                self._set(attempts, timeout)
                yield from self._act(steps.Reset(core="sender"))
            case steps.Reset(after, clocks, None, "sender" | "receiver" | None):
                yield from self._wait(after)
                for core in [step.core] if step.core else LINK_CORES:
                    self.pins.reset(core, clocks)
                yield clocks + 2
            case steps.Wait(clocks):
                yield from self._wait(clocks)
            case steps.Until("taken"):
                yield from self._until(lambda: not self.pins.bytes_waiting, "the input")
            case steps.Until("last_packet"):
                yield from self._until(self._has_all, "the last packet")
            case steps.Until(event, times):
                yield from self._until_event(event, self.samples[event] + times)
            case steps.Drain():
                yield from self._settle()
            case steps.Preset(value):
                yield from self._preset(value) if self.insides else ()
            case steps.AirNeverWaited():
                if self.insides and (clocks := self.pins.refusals) > _STARTING_CLOCKS:
                    raise Failure("the air waited", f"s_axis_air was refused for {clocks} clocks")
            case _:
                raise TypeError(f"a sequence yielded {step!r}, which is not a step for a link")

    def _has_all(self) -> bool:
        return not self.pins.bytes_waiting and self.promise.has_all

    def _check_stream(self, name: str) -> None:
        if name not in self._stalls:
            raise ValueError(f"a link has the streams {', '.join(self._stalls)}, and no {name}")

    def _set(self, attempts: int, timeout: int) -> None:
        self._timeout = max(timeout, constants.Protocol(self.config).timeout)
        self.pins.set(attempts, timeout)
        if self._order:
            self._order.settings = attempts, timeout

    def _look(self) -> None:
        clock = self.pins.clock
        for stream in [stream for stream, end in self._holds.items() if end <= clock]:
            self.pins.stall(stream, self._stalls[stream])
            del self._holds[stream]
        if self._order:
            self._order.check_time(clock)

    def _wait(self, clocks: int) -> Iterator[Pause]:
        for done in range(0, clocks, _WATCH_CLOCKS):
            yield min(_WATCH_CLOCKS, clocks - done)
            self._look()

    def _until(self, reached: Callable[[], bool], what: str) -> Iterator[Pause]:
        conditions = self.modem.conditions
        timeout = self._timeout + 2 * (conditions.delay + conditions.jitter) + 1000
        rhythms = conditions.header_rhythm, conditions.word_rhythm
        passing = (1 - conditions.loss) * math.prod(one.count(".") / len(one) for one in rhythms)
        passing *= 1 - conditions.wrong
        silence = _SILENCE * (4 / max(0.01, passing) ** 3 if passing < 1 else 1)
        limits = max(_PATIENCE, silence) * timeout, silence * timeout
        marks, since = [-math.inf, -math.inf], [0, 0]

        def is_over(end: int) -> bool:
            return reached() or self.pins.clock >= end

        while not reached():
            # Blocks that have decoded; and attempts and beats, less two for each control word.
            words = self.modem.headers + self.modem.words
            blocks = self.samples["block"] + self.promise.delivered
            now = blocks, self._beats - 2 * words + self.samples["attempt"]
            for at, limit in enumerate(limits):
                if now[at] > marks[at] or self._holds:
                    marks[at], since[at] = now[at], self.pins.clock
                if self.pins.clock - since[at] > limit:
                    raise Failure("no progress", f"waited {limit:.0f} clocks for {what}")
            yield partial(is_over, self.pins.clock + _WATCH_CLOCKS)
            self._look()

    def _until_event(self, event: str, goal: int) -> Iterator[Pause]:
        def is_over() -> bool:
            return self.samples[event] >= goal or self.pins.at_rest

        while self.samples[event] < goal:
            yield from self._until(is_over, f"the event {event}")
            if self.pins.at_rest:
                yield from self._confirm_rest()
                if self.pins.at_rest:
                    return

    def _confirm_rest(self) -> Iterator[Pause]:
        """Give `idle` time to fall. If it keeps falling with no beat, a wait would never end."""
        yield _SETTLING_CLOCKS
        if not self.pins.at_rest:
            self._stirrings[self._beats] += 1
            if self._stirrings[self._beats] > _MOST_STIRRINGS:
                raise Failure("idle does not stay high", f"at clock {self.pins.clock}")

    def _settle(self) -> Iterator[Pause]:
        """Run until nothing is under way, and then check the counters."""
        yield _SETTLING_CLOCKS
        said = -1
        while said != self.modem.headers + self.modem.words or not self.pins.at_rest:
            yield from self._until(lambda: self.pins.at_rest, "both cores to be idle")
            said = self.modem.headers + self.modem.words
            yield from self._confirm_rest()
        counts = self._counts()
        for board in self.boards:
            board.clock = self.pins.clock
            board.check_counts(counts[board.core])

    def _counts(self) -> Counts:
        return {
            core: {
                name: (count - self._offsets[core].get(name, 0)) % 2**COUNTER_BITS
                for name, count in counts.items()
            }
            for core, counts in self.pins.counts.items()
        }

    def _preset(self, value: int) -> Iterator[Pause]:
        true, before = self._counts(), {core: dict(one) for core, one in self.pins.counts.items()}
        self.pins.preset(value)
        yield _SETTLING_CLOCKS
        for core, counts in self.pins.counts.items():
            # In a mutated netlist, the name that is forced may be a wire's, which falls back.
            moved = [name for name, count in counts.items() if count != before[core][name]]
            self._offsets[core] |= {name: value - true[core][name] for name in moved}

    def finish(self) -> Iterator[Pause]:
        """Carry packets that end any session that a reset has left open, and check the totals."""
        yield from self._act(steps.Stalls(dict.fromkeys(self._stalls, 0)))
        yield from self.play([Conditions(), *[steps.Packet(b"\xa5"), steps.Drain()] * 2])
        self.samples["stall.effect:air_refused"] += self.pins.refusals > 16 * _STARTING_CLOCKS
        counts = self._counts()["sender"]
        self.promise.finish(counts["delivered"], counts["dropped"])

    @property
    def compared(self) -> Counts:
        """What the scoreboards have compared, as a regression reports it."""
        attempts = {"blocks": self.samples["block"], "attempts": self.samples["attempt"]}
        return {
            "sender": {"beats": self.sender.compared},
            "receiver": {"beats": self.receiver.compared, **attempts},
        }
