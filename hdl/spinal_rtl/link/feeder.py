"""From the receiver's queue of beats to the decoder's input."""

from dataclasses import dataclass, replace

from myhdl import always, always_comb

from spinal_golden.protocol.constants import CAUTION, Protocol
from spinal_rtl.blocks.axis import Axis, write_fields
from spinal_rtl.blocks.hierarchy import Processes, block, module
from spinal_rtl.blocks.queue import Handshake, credit_queue, handshake, queue
from spinal_rtl.blocks.registers import delay, delayed
from spinal_rtl.blocks.tables import looked_up
from spinal_rtl.blocks.wires import ABSENT, Domain, Record, Wire, bus, flag, like
from spinal_rtl.blocks.wiring import connect
from spinal_rtl.link.common import buffer
from spinal_rtl.link.judge import Morsel, judge, judge_latency
from spinal_rtl.link.records import Arrival, Meal, Portion, needed
from spinal_rtl.ports import decoder_streams
from spinal_rtl.sizes import Sizes

_PORTIONS = 16


@dataclass(frozen=True)
class _Beat(Record):
    """A beat for the decoder."""

    samples: list[Wire]
    weights: list[Wire]
    empty: Wire  # how many symbol slots hold nothing
    first: Wire  # it starts a block
    length: Wire
    context: Wire
    last: Wire  # it asks for an attempt


@block
def _lower(domain: Domain, weight: Wire, caution: Wire, target: Wire) -> Processes:
    """Lower a weight, a clock later, but erase no symbol by that."""

    @always(domain.clk.posedge)
    def registers() -> None:
        target.next = weight - caution if weight > caution else weight != 0

    return registers


@block
def _add_worths(domain: Domain, worths: list[Wire], empty: Wire, target: Wire) -> Processes:
    """The worth of a beat's symbols, a clock later."""
    slots, first, second = len(worths), worths[0], worths[-1]

    @always(domain.clk.posedge)
    def registers() -> None:
        target.next = (first if empty < slots else 0) + (second if slots > 1 and empty == 0 else 0)

    return registers


@module
def feeder(
    domain: Domain,
    sizes: Sizes,
    *,
    running: Wire,
    room: Wire,
    served: Wire,
    portion: Portion,
    arriving: Handshake,
    arrival: Arrival,
    symbols: Axis,
    has_fed: Handshake,
    meal: Meal,
    drained: Wire,
    fed: Wire,
) -> Processes:
    """Give each block's portion of a burst to the decoder, or drop the burst, at a beat a clock.

    running:                in; low while the decoder is held in reset, when every burst is dropped
    room, served, portion:  in; those of each header, in order
    arriving, arrival:      in; the beats
    symbols:                out; to the decoder
    has_fed, meal:          out; one for each burst that the decoder has been given
    drained:                out; the burst that ended a session has passed, and so all before it
    fed:                    out; the symbols to count in this clock

    If a burst ends too soon, each block that is left gets a beat with no symbol.
    """
    config, stream = sizes.config, decoder_streams(sizes.config)["s_axis_sym"]
    assert stream.user
    has_groups, slots = Protocol(config).has_groups, config.symbols_per_beat
    of_session = Domain(domain.clk, running)
    pending = handshake()  # the queue of portions
    head = like(portion)  # the portion that is passing
    queued, oldest = (needed(sizes, one, "is_last beats is_padded need") for one in (portion, head))
    buffer(
        domain, _PORTIONS, 1, room=room, push=served, entry=queued, out=pending, head=oldest
    ).named("portions")
    beat_room = flag()  # the queue before the decoder can take a beat
    can_go = flag()  # a beat can go, to the decoder or to be dropped
    moves = flag()  # one does
    in_portion = flag()  # the portion's first beat has passed
    left = like(head.beats)  # its beats with symbols that are still to come, once it has
    is_final = flag()  # `left` is 1
    is_blank = flag()  # the beat has no symbol
    is_cut = flag()  # it completes a portion that is not its burst's last
    is_used = flag()  # it ends its burst too soon, and an earlier block has had its symbols

    beat = _Beat(
        *like((arrival.samples, arrival.weights, arrival.empty)),
        flag(),
        *like((head.length, head.context)),
        flag(),
    )
    is_beat = flag()  # `beat` is valid
    opens = flag()  # it is the first of its portion
    delay(domain, (arrival.samples, arrival.weights), (beat.samples, beat.weights))
    delay(domain, (head.length, head.context), (beat.length, beat.context))
    late = delayed(domain, replace(beat, weights=[]))  # the same, with its weights as below
    weights = like(beat.weights)
    if config.metric == "euclid":
        caution_entry = looked_up(head.round, CAUTION, len(weights[0]))
        caution = delayed(domain, caution_entry)  # by how much the round lowers every weight
        for weight, lowered in zip(beat.weights, weights, strict=True):
            _lower(domain, weight, caution, lowered)
    else:
        delay(domain, beat.weights, weights)
    is_late_beat = delayed(of_session, is_beat, reset=True)

    lag = judge_latency(sizes) if has_groups else 0
    entry = delayed(domain, replace(late, weights=weights, last=ABSENT), lag)
    pushed = delayed(of_session, is_late_beat, lag, reset=True)
    is_fed = flag()  # `eaten` is valid
    eaten = like(meal)  # a burst whose last beat has reached the decoder's queue
    tries = flag() if has_groups else late.last  # `entry` asks for an attempt
    if has_groups:
        late_head = delayed(domain, head, 2)
        worths = delayed(domain, arrival.worths)
        morsel = Morsel(
            valid=is_late_beat,
            context=late.context,
            opens=delayed(domain, opens),
            restarts=late_head.ruling.first,
            closes=late.last,
            is_last=late_head.is_last,
            need=late_head.need,
            worth=bus(len(worths[0]) + 1),
        )
        _add_worths(domain, worths, beat.empty, morsel.worth)
        judge(of_session, sizes, beat=morsel, tries=tries, is_fed=is_fed, meal=eaten)
    else:
        connect(late.context, eaten.context)
    queue(
        of_session,
        2 ** len(meal.context),
        push=is_fed,
        entry=needed(sizes, eaten, "attempts lack"),
        out=has_fed,
        head=needed(sizes, meal, "attempts lack"),
    ).named("meals")
    given = replace(like(beat), context=symbols.tid, last=symbols.tlast)  # on the decoder's port
    credit_queue(
        of_session,
        lag + 2,
        room=beat_room,
        push=pushed,
        entry=replace(entry, last=tries),
        out=symbols.handshake,
        head=given,
    ).named("beats")
    fields = [{"sample": a, "weight": b} for a, b in zip(given.samples, given.weights, strict=True)]
    write_fields(stream.data, fields, symbols.tdata)
    user = {"first": given.first, "length": given.length, "empty": given.empty}
    write_fields(stream.user, [user], symbols.tuser)

    @always_comb
    def look() -> None:
        can_go.next = beat_room or not running
        is_blank.next = arrival.empty >= slots
        if not has_groups:
            is_fed.next = is_late_beat and late.last

    @always_comb
    def find_end() -> None:
        moves.next = pending.valid and arriving.valid and can_go
        is_cut.next = (
            not head.is_last
            and not is_blank
            and ((in_portion and is_final) or (not in_portion and head.beats == 1))
        )

    @always_comb
    def accept() -> None:
        arriving.ready.next = (
            pending.valid and can_go and (not has_groups or head.is_last or not arrival.last)
        )
        pending.ready.next = arriving.valid and can_go and (arrival.last or (has_groups and is_cut))

    @always(domain.clk.posedge)
    def follow() -> None:
        is_beat.next = domain.rstn and running and moves and head.ruling.keep
        opens.next = not in_portion
        beat.first.next = head.ruling.first and not in_portion
        beat.last.next = arrival.last or (has_groups and is_cut)
        if has_groups and is_used:
            beat.empty.next = slots
        else:
            beat.empty.next = 1 if has_groups and is_cut and head.is_padded else arrival.empty
        drained.next = domain.rstn and pending.valid and pending.ready and head.ruling.closes
        if domain.rstn and running and symbols.tvalid and symbols.tready and given.empty < slots:
            fed.next = slots - given.empty
        else:
            fed.next = 0
        if not domain.rstn:
            in_portion.next = False
        elif moves:
            in_portion.next = not pending.ready

    @always(domain.clk.posedge)
    def count() -> None:
        if moves and not is_blank:
            left.next = left - 1 if in_portion else head.beats - 1
            is_final.next = left == 2 if in_portion else head.beats == 2
        elif not in_portion:
            left.next = head.beats
            is_final.next = head.beats == 1
        if not domain.rstn:
            is_used.next = False
        elif moves:
            is_used.next = arrival.last and not head.is_last

    return look, find_end, accept, follow, count
