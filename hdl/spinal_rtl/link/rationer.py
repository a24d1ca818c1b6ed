"""How much of a group may go: the blocks of a first burst, and the receiver's pages."""

from dataclasses import dataclass

from myhdl import always, always_comb

from spinal_golden.protocol.constants import Protocol
from spinal_rtl.blocks.hierarchy import Processes, block, module
from spinal_rtl.blocks.queue import Handshake, handshake, queue
from spinal_rtl.blocks.tables import looked_up
from spinal_rtl.blocks.wires import Domain, Record, Wire, bus, flag, like
from spinal_rtl.sizes import Sizes, width_of


@dataclass(frozen=True)
class Proposal(Record):
    """The burst that a group would like to send."""

    is_further: Wire  # it goes on with the blocks of the last burst, and so must have them all
    blocks: Wire  # a mask of those, or else of all that are undecoded
    before: Wire  # their subpasses so far, if it is further
    size: Wire  # their subpasses with the burst
    round: Wire  # each restart halves the blocks of a first burst


@dataclass(frozen=True)
class Ration(Record):
    """The burst that it may send, if there are pages."""

    blocks: Wire  # a mask
    pages: Wire  # that those blocks have with the burst
    kept: Wire  # that they have without it


@dataclass(frozen=True)
class Moments(Record):
    """The clocks of an event in which the page keeper acts."""

    retries: Wire  # a stalled group has been called
    answered: Wire  # a group has been answered, which may have freed pages
    has_decoded: Wire  # a block has decoded
    chooses: Wire  # the ration has been there for two clocks
    stores: Wire  # the group's record has its new pages


@dataclass(frozen=True)
class Permit(Record):
    """What the pool allows, from the clock after `chooses`."""

    stalls: Wire  # the group must wait
    yields: Wire  # every group waits, so this one gives up its pages


def page_count(sizes: Sizes) -> Wire:
    """A wire that holds any sum of pages."""
    config = sizes.config
    return bus(width_of(config.store_pages + config.group_blocks * config.block_pages))


@block
def _pages_of(domain: Domain, sizes: Sizes, subpasses: Wire, target: Wire) -> Processes:
    """The pages of one block, a clock later."""
    shift, most = Protocol(sizes.config).page_shift, sizes.config.block_pages
    rounded = bus(max(len(subpasses), shift) + 1)  # up, towards a whole page

    @always_comb
    def round_up() -> None:
        rounded.next = subpasses + (1 << shift) - 1

    @always(domain.clk.posedge)
    def registers() -> None:
        target.next = most if rounded >> shift > most else rounded >> shift

    return round_up, registers


@module
def rationer(
    domain: Domain, sizes: Sizes, *, proposal: Proposal, load: Wire, step: Wire, ration: Ration
) -> Processes:
    """Go through a group's blocks, lowest first, and take as many as one burst may have.

    proposal:  in; from a clock before `load`
    load:      in; high for a clock
    step:      in; then high for a clock for each place of a group
    ration:    out; after the last of those

    A first burst takes one block, and more while its blocks, subpasses and pages are within limits.
    """
    config, protocol = sizes.config, Protocol(sizes.config)
    has_groups, is_paged, blocks = protocol.has_groups, config.store_pages > 0, config.group_blocks
    last_place = blocks - 1
    first_subpasses, first_pages = protocol.first_subpasses, protocol.first_pages
    each = like(ration.pages)  # the pages of one block with the burst
    each_before = like(ration.pages)  # and without it
    _pages_of(domain, sizes, proposal.size, each).named("with_burst")
    _pages_of(domain, sizes, proposal.before, each_before).named("without_burst")
    waiting = like(proposal.blocks)  # the blocks from the present one up, which is bit 0
    is_first = flag()  # no block has been taken yet
    halvings = [blocks >> shift for shift in range(2 ** len(proposal.round))]
    most_blocks = looked_up(proposal.round, halvings, width_of(blocks))  # in this round
    takes = flag()  # the present block is taken
    # What would be left of each limit after one more block, in two's complement.
    blocks_left = bus(width_of(blocks) + 1)
    subpasses_left = bus(max(width_of(first_subpasses), len(proposal.size) + 1) + 1)
    pages_left = bus(len(each) + 1)
    no_blocks, no_subpasses, no_pages = (
        len(one) - 1 for one in (blocks_left, subpasses_left, pages_left)
    )

    @always_comb
    def choose() -> None:
        takes.next = step and (
            not has_groups
            or (
                waiting[0]
                and (
                    proposal.is_further
                    or is_first
                    or not (
                        blocks_left[no_blocks]
                        or subpasses_left[no_subpasses]
                        or (is_paged and pages_left[no_pages])
                    )
                )
            )
        )

    @always(domain.clk.posedge)
    def take() -> None:
        if load:
            is_first.next = True
            blocks_left.next = most_blocks - 1
            subpasses_left.next = first_subpasses - proposal.size
        elif takes:
            is_first.next = False
            blocks_left.next = blocks_left - 1
            subpasses_left.next = subpasses_left - proposal.size
        if load:
            waiting.next = proposal.blocks
        elif step:
            waiting.next = waiting >> 1
        if has_groups and step:
            ration.blocks.next = takes << last_place | ration.blocks >> 1

    @always(domain.clk.posedge)
    def count_pages() -> None:
        if load:
            pages_left.next = first_pages - each
        elif takes:
            pages_left.next = pages_left - each
        if load:
            ration.pages.next = 0
            ration.kept.next = 0
        elif takes:
            ration.pages.next = ration.pages + each
            ration.kept.next = ration.kept + each_before if proposal.is_further else 0

    return choose, take, count_pages


@module
def page_keeper(
    domain: Domain,
    sizes: Sizes,
    *,
    now: Moments,
    context: Wire,
    pages: Wire,
    fetched: Wire,
    flying: Wire,
    is_further: Wire,
    ration: Ration,
    permit: Permit,
    retry: Handshake,
    stalled: Wire,
    has_stalled: Wire,
) -> Processes:
    """Count the receiver's pages, and keep the groups that wait for some in line.

    now:                 in; `domain` is reset with the session
    context, pages:      in; the event's group, and the pages in its record
    fetched:             in; that record has just been read
    flying:              in; how many groups there are
    is_further, ration:  in; the burst that is asked for
    permit:              out
    retry, stalled:      out; a group that should try again, as pages may have come free
    has_stalled:         out; some group waits, so no new one may begin

    A first burst leaves part of the pool spare, and does not overtake a further burst.
    """
    store_pages, first_pages = sizes.config.store_pages, Protocol(sizes.config).first_pages
    used = like(pages)  # by all groups
    others = like(pages)  # by all but the event's
    asked = like(pages)  # by all, if the burst goes
    fits = flag()  # the pool has those
    waiting = like(flying)  # the groups in line
    pressed = like(flying)  # those of them that have pages, and want more
    retries = like(flying)  # those that have not tried since the last answer
    is_deadlock = flag()  # the event is a retry, and every group was in line
    is_congested = flag()  # a group has yielded, and no block has decoded since
    joins = flag()  # the event's group joins the line
    line = handshake()  # the queue of those groups
    queue(domain, 2 ** len(context), push=joins, entry=context, out=line, head=stalled).named(
        "line"
    )

    @always_comb
    def offer() -> None:
        retry.valid.next = line.valid and retries != 0
        line.ready.next = retry.ready
        has_stalled.next = waiting != 0

    @always(domain.clk.posedge)
    def judge() -> None:
        if fetched:
            others.next = used - pages
        asked.next = others + ration.pages
        if is_further:
            fits.next = asked <= store_pages
        else:
            fits.next = others == 0 or (asked <= first_pages and pressed == 0 and not is_congested)
        permit.yields.next = now.chooses and not fits and is_further and is_deadlock
        joins.next = domain.rstn and now.chooses and not fits and not (is_further and is_deadlock)
        permit.stalls.next = now.chooses and not fits and not (is_further and is_deadlock)

    @always(domain.clk.posedge)
    def count() -> None:
        if now.retries:
            is_deadlock.next = waiting == flying
            waiting.next = waiting - 1
            pressed.next = pressed - is_further
            retries.next = retries - 1
        if joins:
            waiting.next = waiting + 1
            pressed.next = pressed + is_further
        if now.answered:
            retries.next = waiting
        if now.stores:
            used.next = others + pages
            is_deadlock.next = False
        if permit.yields or now.has_decoded:
            is_congested.next = permit.yields
        if not domain.rstn:
            used.next = 0
            waiting.next = 0
            pressed.next = 0
            retries.next = 0
            is_deadlock.next = False
            is_congested.next = False

    return offer, judge, count
