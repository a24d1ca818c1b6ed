"""The pool of pages: which block owns which part of the symbol store.

Each page has a link to another. A block's pages are chained from its oldest to its newest, and the
free pages form one more chain. So a block gives back all of its pages in one clock: its newest is
linked to the first free page, and its oldest becomes the first.
"""

from dataclasses import dataclass, replace

from myhdl import always, always_comb

from spinal_golden.code.config import PAGE_PASSES
from spinal_rtl.blocks.contexts import Event, context_state
from spinal_rtl.blocks.hierarchy import Processes, label, module
from spinal_rtl.blocks.memory import WritePort, register_file
from spinal_rtl.blocks.registers import delay, delayed
from spinal_rtl.blocks.stages import Stages
from spinal_rtl.blocks.wires import ABSENT, Domain, Record, Wire, bus, flag, like
from spinal_rtl.blocks.wiring import extracted, packed, unpacked, zeros
from spinal_rtl.decoder.records import Arrival
from spinal_rtl.decoder.starter import Fate
from spinal_rtl.sizes import Sizes, log2

ALLOTTER_LATENCY = Stages(read=2, fetch=1).latency
_STAGES = Stages(classify=1, fetch=ALLOTTER_LATENCY, allot=1)
PAGER_LATENCY = _STAGES.latency
# The links lie in register files this narrow, so that no tool moves them into slow block RAM.
_COLUMN_BITS = 4


@dataclass(frozen=True)
class Claim(Record):
    """What one context asks of the pool. The flags are low unless the claim is valid."""

    valid: Wire
    context: Wire
    unknown: Wire  # the context has had no block, so what is stored of it means nothing
    first: Wire  # a new block replaces the old
    needs: Wire  # the block needs one more page
    finishes: Wire  # the block is over; this comes with no other flag


def new_claim(id_width: int) -> Claim:
    return Claim(flag(), bus(id_width), flag(), flag(), flag(), flag())


@dataclass(frozen=True)
class _Holding(Record):
    """A block's chain."""

    any: Wire  # it has a page; if not, the fields down to `newest` mean nothing
    several: Wire  # it has more than one
    oldest: Wire
    previous: Wire  # the page before the newest
    newest: Wire
    fate: Fate


@dataclass(frozen=True)
class _Link(Record):
    """The way to the next page of a chain."""

    page: Wire
    exists: Wire  # the chain goes on
    unused: Wire  # no page from this one up has been used since the reset, so none has a link yet


@module
def allotter(
    domain: Domain,
    pages: int,
    *,
    claim: Claim,
    page: Wire,
    former_page: Wire,
    fate: Fate,
) -> Processes:
    """Give pages to blocks and take them back, with one claim in every clock.

    claim:              in
    page, former_page:  out; `ALLOTTER_LATENCY` later, the block's newest page, and that before
    fate:               out; with them; a block that starves gives back all that it had

    A block that replaces another, and needs a page at once, keeps the other's newest.
    """
    last_page = pages - 1
    before = _Holding(flag(), flag(), like(page), like(page), former_page, like(fate))
    after = _Holding(flag(), flag(), like(page), like(page), page, fate)
    nothing = zeros(before)
    coming = delayed(domain, claim.context)
    fetch = delayed(domain, Event(claim.valid, claim.context), ALLOTTER_LATENCY - 1)
    unknown = delayed(domain, claim.unknown, ALLOTTER_LATENCY - 1)
    context_state(
        domain,
        coming=coming,
        fetch=fetch,
        restart=unknown,
        fresh=nothing,
        before=before,
        after=after,
        earlier=claim.context,
    )
    first = delayed(domain, claim.first, ALLOTTER_LATENCY, reset=True)  # timed for `before`
    is_claim = delayed(domain, fetch.valid, reset=True)
    needs = delayed(domain, claim.needs, ALLOTTER_LATENCY, reset=True)
    finishes = delayed(domain, claim.finishes, ALLOTTER_LATENCY, reset=True)

    free = _Link(like(page), exists=flag(), unused=flag())  # the first free page
    linked = replace(free, unused=flag())  # what the block's chain is linked to
    write = WritePort(enable=flag(), address=like(page), data=packed(linked))
    lows = range(0, len(write.data), _COLUMN_BITS)
    columns = [bus(min(_COLUMN_BITS, len(write.data) - low)) for low in lows]  # of `word`
    for number, (low, column) in enumerate(zip(lows, columns, strict=True)):
        part = label(f"written{number}", extracted(write.data, low, len(column)))
        port = replace(write, data=part)
        register_file(domain, write=port, address=free.page, data=column).named(f"links{number}")
    word = packed(columns)  # `second`, packed
    second = unpacked(word, free)  # the second free page
    will_renew = flag()  # `renews`, as the claim comes in
    renews = delayed(domain, will_renew, ALLOTTER_LATENCY, reset=True)  # a new block needs a page
    asks = flag()  # the block needs a free page
    takes = flag()  # it gets one
    gives_all = flag()  # all of its pages become free
    gives = flag()  # all of them do, or all but the one that is kept

    @always_comb
    def sort_claim() -> None:
        will_renew.next = claim.needs and claim.first
        asks.next = needs and (
            (first and not before.any) or (not first and not before.fate.starved)
        )

    @always_comb
    def decide() -> None:
        takes.next = asks and free.exists
        gives_all.next = (finishes or (first and not needs) or (asks and not free.exists)) and (
            before.any
        )

    @always_comb
    def follow_block() -> None:
        gives.next = gives_all or (renews and before.any and before.several)
        after.any.next = takes or (before.any and not gives_all)
        after.several.next = before.any if takes else before.several and not first
        after.previous.next = before.newest if takes else before.previous
        after.newest.next = free.page if takes else before.newest
        after.oldest.next = (before.newest if first else before.oldest) if before.any else free.page
        fate.finished.next = finishes or (before.fate.finished and not first)
        fate.starved.next = (asks and not free.exists) or (before.fate.starved and not first)

    @always_comb
    def link() -> None:
        """Nothing follows a block's newest page, so its link may be written at every claim."""
        write.enable.next = is_claim and before.any and (before.several or not renews)
        write.address.next = before.previous if renews else before.newest
        linked.unused.next = free.unused and not takes

    @always(domain.clk.posedge)
    def follow_free() -> None:
        if not domain.rstn:
            free.page.next = 0
            free.exists.next = True
            free.unused.next = True
        elif gives:
            free.page.next = before.oldest
            free.exists.next = True
            free.unused.next = False
        elif takes and free.unused:
            free.page.next = free.page + 1
            free.exists.next = free.page != last_page
        elif takes:
            free.page.next = second.page
            free.exists.next = second.exists
            free.unused.next = second.unused

    return sort_claim, decide, follow_block, link, follow_free


@module
def pager(
    domain: Domain,
    sizes: Sizes,
    *,
    beat: Arrival,
    first: Wire,
    was_open: Wire,
    finish: Event,
    arrival: Arrival,
    fate: Fate,
) -> Processes:
    """Find the page of each symbol, and take a new one for a symbol that begins a page.

    beat:             in; with the place of its first symbol
    first, was_open:  in; with it: it starts a block, and its context had a block before
    finish:           in; a block is decoded or exhausted; never in a clock that has a beat
    arrival, fate:    out; `PAGER_LATENCY` later; a block that has starved keeps no symbol
    """
    max_passes, leaf_shift = sizes.config.max_passes, log2(PAGE_PASSES)
    last_of_page, cursor, paging = PAGE_PASSES - 1, beat.cursor, arrival.paging
    opens = flag()  # the beat's first symbol begins a page
    spills = flag()  # its second symbol does
    next_pass = bus(sizes.passes_width + 1)  # in both cases, a pass on that page
    claim = new_claim(sizes.id_width)
    page = bus(sizes.page_width)  # the block's newest page
    former_page = like(page)  # the same, before this beat
    new_fate = like(fate)  # `fate`, a clock early
    allotter(
        domain,
        sizes.config.store_pages,
        claim=claim,
        page=page,
        former_page=former_page,
        fate=new_fate,
    )
    leaf = like(paging.leaf)  # the place within the block of the page that is needed
    allotted = delayed(domain, beat, _STAGES.before("allot"))
    has_spilled = delayed(domain, spills, _STAGES.before("allot"))
    has_needed = delayed(domain, claim.needs, _STAGES["fetch"])
    delay(domain, replace(allotted, count=ABSENT), replace(arrival, count=ABSENT, paging=ABSENT))
    delay(domain, leaf, paging.leaf, _STAGES.rest("classify"))
    delay(domain, new_fate, fate)
    delay(domain, [page] * (sizes.beat - 1), paging.pages[1:])
    first_page = paging.pages[0]

    @always_comb
    def find_edge() -> None:
        opens.next = (
            beat.count != 0
            and cursor.place == beat.top
            and cursor.passes & last_of_page == 0
            and cursor.passes != max_passes
        )
        spills.next = (
            beat.count == 2
            and cursor.place == 0
            and cursor.passes & last_of_page == last_of_page
            and cursor.passes < max_passes - 1
        )
        next_pass.next = cursor.passes + 1

    @always(domain.clk.posedge)
    def classify() -> None:
        claim.valid.next = domain.rstn and (beat.valid or finish.valid)
        claim.context.next = finish.context if finish.valid else beat.context
        claim.unknown.next = beat.valid and not was_open
        claim.first.next = domain.rstn and beat.valid and first
        claim.needs.next = domain.rstn and beat.valid and (opens or spills)
        claim.finishes.next = domain.rstn and finish.valid
        leaf.next = next_pass >> leaf_shift

    @always(domain.clk.posedge)
    def give_pages() -> None:
        arrival.count.next = 0 if new_fate.starved else allotted.count
        paging.turns.next = has_needed
        first_page.next = former_page if has_spilled else page

    return find_edge, classify, give_pages
