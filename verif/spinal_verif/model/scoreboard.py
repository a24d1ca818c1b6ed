"""The scoreboard: every output beat against the model's, with none missing, extra or late."""

from collections import Counter, defaultdict, deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import IntEnum

from spinal_golden.code.config import Config
from spinal_golden.code.outcome import Outcome, Refusal
from spinal_rtl.ports import CORES, Layout, Stream
from spinal_verif.model import deadlines
from spinal_verif.model.beats import Beat, field_of
from spinal_verif.model.cores import DecoderModel, EncoderModel, Search, Sending
from spinal_verif.model.pool import Holding

# A deadline is this many times the estimate, and this many clocks more.
_MARGIN, _SLACK = 2, 64
_NAMED: dict[str, type[IntEnum]] = {"outcome": Outcome, "refusal": Refusal}


class Failure(AssertionError):
    """A failed check. Failures with the same `cause` are reported together."""

    def __init__(self, cause: str, detail: str) -> None:
        super().__init__(f"{cause}: {detail}")


@dataclass(eq=False)
class Exchange:
    """An input beat that has an answer, and that answer."""

    beat: Beat
    outputs: list[Beat]
    reason: Search | Sending | None
    history: Sequence[Beat]  # the input beats of its block, up to `beat`
    place: str  # the block and the attempt, in words
    others: int  # exchanges of other contexts that were open when this one began
    start: int
    latency: int
    wait: int
    work: int
    work_before: int  # the work of exchanges that ended before this one began
    left: int
    overtook: bool = False  # it ended before an earlier exchange of another context
    seating: int = 0  # the clocks that it may wait for a seat
    holding: Holding | None = None  # its block's pages
    raced: bool = False  # its block may have lost a race for a page


class Scoreboard:
    """Checks one core. `observe` takes every beat, in the order of their handshakes.

    `clock` gives the clocks so far, less those in which an output waited for its tready.
    `doubt` is as for `DecoderModel`.
    """

    def __init__(
        self, core: str, config: Config, clock: Callable[[], int], doubt: bool = True
    ) -> None:
        self.core, self.config, self._clock = core, config, clock
        self._model = EncoderModel(config) if core == "encoder" else DecoderModel(config, doubt)
        self._streams = CORES[core](config)
        self._inputs = {name for name, stream in self._streams.items() if stream.is_input}
        self.blamed: Exchange | None = None  # the one whose answer was wrong, late or extra
        self.on_ask: list[Callable[[Exchange], None]] = []
        self.on_answer: list[Callable[[Exchange], None]] = []
        self.counts: Counter[str] = Counter()  # blocks, attempts and beats compared
        self.reset()

    def reset(self) -> None:
        """Forget every block, and every answer that has not come."""
        self._model.reset()
        self._early: dict[int, deque[Beat]] = defaultdict(deque)  # payloads that await a verdict
        self._expected: dict[tuple[str, int], deque[tuple[Exchange, int]]] = defaultdict(deque)
        self._place: dict[int, tuple[int, int]] = {}
        self._lengths: Counter[int] = Counter()
        self._arriving: Counter[int] = Counter()
        self.open: dict[Exchange, None] = {}  # an ordered set
        self._history: dict[int, list[Beat]] = defaultdict(list)  # of each context's block
        self._latest: dict[int, Exchange] = {}  # by tid
        self._in_the_way: set[Exchange] = set()  # a later beat of the same context waits for these
        self._work_begun = self._work_ended = 0
        self._hashed_by = 0  # the clock by which the payloads that ask for no symbols are hashed

    def observe(self, beat: Beat) -> None:
        if beat.stream in self._inputs:
            self._predict(beat)
        elif self.config.store_pages and isinstance(self._model, DecoderModel):
            self._compare_pooled(self._model, beat)
        else:
            self._compare(beat)

    def check_deadlines(self) -> None:
        """Fail if an answer is overdue."""
        now = self._clock()
        for queue in self._expected.values():
            if queue and self._overdue(queue[0][0], now):
                raise self._missing(*queue[0])

    def hashing_left(self) -> int:
        """Estimate the clocks that the encoder still needs for payloads that have no answer."""
        return max(0, self._hashed_by - self._clock())

    def check_complete(self) -> None:
        """Fail if an answer has not come."""
        for queue in self._expected.values():
            if queue:
                raise self._missing(*queue[0])

    def suspect(self, offered: Beat | None) -> tuple[Sequence[Beat], str]:
        """After a failure, choose the block that is likeliest to show it again, and name it.

        `offered` is an input beat that the core has not taken.
        """
        if exchange := self.blamed or next(iter(self.open), None):
            return exchange.history, exchange.place
        if offered:
            return [*self._history[offered.tid], offered], ""
        latest = max(self._latest.values(), key=lambda one: one.start, default=None)
        return (latest.history, latest.place) if latest else ((), "")

    def _predict(self, beat: Beat) -> None:
        tid = beat.tid
        self._history[tid].append(beat)
        self._note_block(beat)
        if (latest := self._latest.get(tid)) in self.open:
            self._in_the_way.add(latest)
        outputs = self._model.take(beat)
        if self.core == "encoder" and beat.tlast:
            self._work_begun += (loading := deadlines.load_clocks(self.config, self._lengths[tid]))
            self._work_ended += 0 if self.open else loading
            if not outputs:  # no answer shows when that work ends
                self._hashed_by = max(self._hashed_by, self._clock()) + loading // _MARGIN
        if not outputs:
            return
        block, attempt = self._place.get(tid, (0, 0))
        self._place[tid] = block, attempt + 1
        self.counts["attempts"] += 1
        reason, length = self._model.reason, self._lengths[tid]
        latency, work = deadlines.answer_clocks(self.config, self.core, length, outputs, reason)
        others = len({one.beat.tid for one in self.open} - {tid})
        exchange = self._latest[tid] = Exchange(
            *(beat, outputs, reason, tuple(self._history[tid]), self._where(tid), others),
            *(self._clock(), latency, self._wait(), work, self._work_ended, len(outputs)),
        )
        if isinstance(self._model, DecoderModel):
            self._note_pools(exchange, self._model.holding(tid))
        self._work_begun += work
        self.open[exchange] = None
        for index, output in enumerate(outputs):
            self._expected[output.stream, tid].append((exchange, index))
        for listener in self.on_ask:
            listener(exchange)

    def _note_pools(self, exchange: Exchange, holding: Holding | None) -> None:
        """An attempt waits for its share of those before it, and for one of them to end."""
        if self.config.seats < self.config.contexts and len(self.open) >= self.config.seats:
            latencies = [one.latency for one in self.open]
            exchange.seating = sum(latencies) // self.config.seats + max(latencies)
        if holding:
            exchange.holding, exchange.raced, holding.raced = holding, holding.raced, False
            holding.open_races += exchange.raced

    def _wait(self) -> int:
        """Estimate how long a beat that the core has just taken may be held at its input.

        The encoder first hashes the payloads that came before it.
        The decoder holds it only behind a beat for a busy context. Otherwise it must start the
        attempt at once, however long the attempts of other contexts are.
        """
        if self.core == "encoder":
            return self.hashing_left() + 2 * max((one.latency for one in self.open), default=0)
        return sum(one.latency + one.seating for one in self._in_the_way)

    def _note_block(self, beat: Beat) -> None:
        if beat.stream == "s_axis_msg":
            self._arriving[beat.tid] += 1
            if not beat.tlast:
                return
            length = opened_by = self._arriving.pop(beat.tid)
        elif (user := self._streams[beat.stream].user) and field_of(user, beat.tuser, "first"):
            length, opened_by = field_of(user, beat.tuser, "length"), 1
        else:
            return
        self.counts["blocks"] += 1
        # An encoder's requests may come between the bytes of its next payload.
        history = self._history[beat.tid]
        opening = [one for one in history if one.stream == beat.stream][-opened_by:]
        self._history[beat.tid] = opening
        self._place[beat.tid] = self.counts["blocks"], 0
        self._lengths[beat.tid] = length

    def _where(self, tid: int) -> str:
        block, attempt = self._place.get(tid, (0, 0))
        turn = "attempt" if self.core == "decoder" else "request"
        return f"{f'block {block}' if block else 'no block'}, {turn} {attempt}, tid {tid}"

    def _compare_pooled(self, model: DecoderModel, beat: Beat) -> None:
        """Only a status word tells who won a race, so the payloads behind it wait until then."""
        early, statuses = self._early[beat.tid], self._expected["m_axis_status", beat.tid]
        if beat.stream == "m_axis_msg":
            early.append(beat)
        elif statuses and (holding := (exchange := statuses[0][0]).holding):
            holding.open_races -= exchange.raced
            if exchange.raced and beat == model.full(beat.tid):
                self._lose_race(model, holding, beat)
            holding.seen |= {"raced"} if exchange.raced else set()
            exchange.raced = False
            self._compare(beat)
            model.reported(holding, beat)
        else:
            self._compare(beat)
        while early and not self._awaits_verdict(beat.tid):
            self._compare(early.popleft())

    def _awaits_verdict(self, tid: int) -> bool:
        """Whether the next payload that a context owes would be void after a lost race."""
        payloads, statuses = (self._expected[f"m_axis_{one}", tid] for one in ("msg", "status"))
        if not payloads:
            return False
        owing = payloads[0][0]
        same_block = [one for one, _ in statuses if one.holding is owing.holding]
        return owing in same_block and any(
            one.raced for one in same_block[: same_block.index(owing) + 1]
        )

    def _lose_race(self, model: DecoderModel, holding: Holding, full: Beat) -> None:
        """This attempt on the block and all later ones get `full`, and nothing else."""
        model.pool.starve(holding)
        payloads, statuses = self._expected["m_axis_msg", full.tid], self._expected[full[:2]]
        void = [one for one, _ in statuses if one.holding is holding]
        for at, exchange in enumerate(void):
            exchange.outputs, exchange.reason, exchange.left = [full], None, 1
            exchange.raced, holding.open_races = False, 0
            statuses[at] = exchange, 0
        self._expected["m_axis_msg", full.tid] = deque(
            one for one in payloads if one[0] not in void
        )

    def _compare(self, beat: Beat) -> None:
        stream, queue = self._streams[beat.stream], self._expected[beat.stream, beat.tid]
        if not queue:
            self.blamed = self._latest.get(beat.tid)
            detail = f"{self._where(beat.tid)}: RTL {_describe(stream, beat)}, golden no beat"
            raise Failure(f"{self.core} {stream.name} gave an extra beat", detail)
        exchange, index = queue.popleft()
        self.blamed = exchange
        if beat != exchange.outputs[index]:
            seen, wanted = _fields(stream, beat), _fields(stream, exchange.outputs[index])
            key = next(key for key in wanted if seen[key] != wanted[key])
            where = exchange.place + (f", beat {index}" if stream.last else "")
            detail = f"{where}, {key}: RTL {seen[key]}, golden {wanted[key]}"
            raise Failure(f"{self.core} {stream.name} {key.partition('[')[0]} differs", detail)
        if self._overdue(exchange, self._clock()):
            detail = f"{exchange.place}: {self._lateness(exchange)}"
            raise Failure(f"{self.core} {stream.name} is late", detail)
        self.blamed = None
        self.counts["beats"] += 1
        exchange.left -= 1
        if not exchange.left:
            self._in_the_way.discard(exchange)
            exchange.overtook = next(iter(self.open)).beat.tid != beat.tid
            del self.open[exchange]
            self._work_ended = self._work_ended + exchange.work if self.open else self._work_begun
            for listener in self.on_answer:
                listener(exchange)

    def _allowed(self, exchange: Exchange) -> int:
        """An answer may take its own latency, and wait for all the work that overlapped it."""
        work = self._work_begun - exchange.work_before
        return _MARGIN * (exchange.latency + exchange.wait + exchange.seating + work) + _SLACK

    def _overdue(self, exchange: Exchange, now: int) -> bool:
        return now - exchange.start > self._allowed(exchange)

    def _lateness(self, exchange: Exchange) -> str:
        return f"{self._clock() - exchange.start} clocks, with {self._allowed(exchange)} allowed"

    def _missing(self, exchange: Exchange, index: int) -> Failure:
        self.blamed, beat = exchange, exchange.outputs[index]
        wanted = _describe(self._streams[beat.stream], beat)
        detail = f"{exchange.place}: RTL no beat after {self._lateness(exchange)}, golden {wanted}"
        return Failure(f"{self.core} {beat.stream} is missing a beat", detail)


def _fields(stream: Stream, beat: Beat) -> dict[str, int | str]:
    """Name every bit of a beat, so that two beats that differ have a field that differs."""
    fields = _layout_fields(stream.data, beat.tdata, "tdata")
    if stream.user:
        fields |= _layout_fields(stream.user, beat.tuser, "tuser")
    return fields | ({"tlast": beat.tlast} if stream.last else {})


def _layout_fields(layout: Layout, word: int, signal: str) -> dict[str, int | str]:
    fields: dict[str, int | str] = {}
    padding = word
    for slot in range(layout.slots):
        for name, value in layout.unpack(word, slot).items():
            padding &= ~layout.pack(slot, **{name: -1})
            known = {member.value: member.name for member in _NAMED.get(name, ())}
            fields[f"{name}[{slot}]" if layout.slots > 1 else name] = known.get(value, value)
    return fields | {f"{signal} padding": padding}


def _describe(stream: Stream, beat: Beat) -> str:
    fields = _fields(stream, beat).items()
    return " ".join(f"{key}={value}" for key, value in fields if value or "padding" not in key)
