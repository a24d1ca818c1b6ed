"""Every width and count inside the cores, derived once from the configuration."""

from collections.abc import Callable
from dataclasses import dataclass

from spinal_golden.code.config import STACK_CHILDREN, Config
from spinal_golden.code.constants import constants
from spinal_golden.support.errors import SpinalError
from spinal_rtl.ports import id_width

MAX_K = 6
MAX_BEAM = 64
MAX_LANES = 512
MAX_STACK = 128
MAX_STEPS = 8192


def log2(count: int) -> int:
    """The exponent of the lowest power of two that is at least `count`."""
    return (count - 1).bit_length()


def width_of(largest: int) -> int:
    """The width of a wire that holds 0 to `largest`. Verilog has no empty wire."""
    return max(1, largest.bit_length())


@dataclass(frozen=True)
class Sizes:
    """The sizes of both cores."""

    config: Config

    # Blocks. A level's distance counts back from the last level, which has distance 0.

    def levels(self, length: int) -> int:
        return self.config.levels(length)

    def by_length(self, value: Callable[[int], int]) -> tuple[int, ...]:
        """Tabulate a function of the payload's length. No block has length 0."""
        return tuple(value(max(1, length)) for length in range(self.config.block_bytes + 1))

    @property
    def top_table(self) -> tuple[int, ...]:
        """The distance of the first level, by length."""
        return self.by_length(lambda length: self.levels(length) - 1)

    @property
    def max_levels(self) -> int:
        return self.levels(self.config.block_bytes)

    @property
    def id_width(self) -> int:
        return id_width(self.config)

    @property
    def ids(self) -> int:
        return 2**self.id_width

    # The pools. An attempt's seat is its room in the search: without a pool, its context's own.

    @property
    def shares_seats(self) -> bool:
        return self.config.seats < self.config.contexts

    @property
    def seat_width(self) -> int:
        return width_of(self.config.seats - 1) if self.shares_seats else self.id_width

    @property
    def most_jobs(self) -> int:
        """Each seat, or else each tid, has one job at most, so a queue this deep never fills."""
        return self.config.seats if self.shares_seats else self.ids

    @property
    def answer_words(self) -> int:
        return self.config.seats << self.byte_width

    @property
    def history_words(self) -> int:
        return self.config.seats * self.max_levels

    @property
    def page_width(self) -> int:
        """Holds the number of a page of the pool."""
        return width_of(self.config.store_pages - 1)

    @property
    def leaf_bits(self) -> int:
        """The bits of a leaf, which is a page's place within its block."""
        return log2(self.config.block_pages)

    @property
    def length_width(self) -> int:
        return width_of(self.config.block_bytes)

    @property
    def byte_width(self) -> int:
        return width_of(self.config.block_bytes - 1)

    @property
    def payload_words(self) -> int:
        return self.config.contexts << self.byte_width

    @property
    def level_words(self) -> int:
        return self.config.contexts * self.max_levels

    @property
    def level_width(self) -> int:
        """At least 4, so that a distance always has bits above its residue among the subpasses."""
        return max(4, width_of(self.max_levels))

    @property
    def bit_width(self) -> int:
        """Holds the index of any bit of a block, rounded up to a byte."""
        return width_of(self.max_levels * self.config.k + 7)

    @property
    def passes_width(self) -> int:
        return max(2, width_of(self.config.max_passes))

    @property
    def symbols_width(self) -> int:
        return width_of(self.config.max_passes * self.max_levels)

    # The search. A job takes one clock for each fold of its children and each batch of passes.

    @property
    def is_stack(self) -> bool:
        return self.config.search == "stack"

    @property
    def beat(self) -> int:
        """Symbols in a beat."""
        return self.config.symbols_per_beat

    @property
    def batch(self) -> int:
        """Passes that are scored in one clock."""
        return self.config.batch

    @property
    def batches(self) -> int:
        return -(-self.config.max_passes // self.batch)

    @property
    def batch_width(self) -> int:
        return width_of(self.batches - 1)

    @property
    def ranks(self) -> int:
        """The children that the selection keeps: a power of two, for its merges."""
        return min(STACK_CHILDREN, 2**self.config.k) if self.is_stack else 2**self.rank_width

    @property
    def rank_width(self) -> int:
        """Holds a parent's rank. The stack search has one parent, which needs none."""
        return 0 if self.is_stack else width_of(self.config.beam - 1)

    @property
    def parents(self) -> int:
        """The paths that a job expands. Of the beam search's, those past `beam` are dead."""
        return 2**self.rank_width

    @property
    def lanes(self) -> int:
        return min(self.config.lanes, self.parents << self.config.k)

    @property
    def folds(self) -> int:
        return (self.parents << self.config.k) // self.lanes

    @property
    def fold_width(self) -> int:
        return width_of(self.folds - 1)

    @property
    def branches(self) -> int:
        """Children of one parent that are scored in one clock."""
        return min(self.lanes, 2**self.config.k)

    @property
    def slots(self) -> int:
        """Parents that are expanded in one clock, each in a slot of its own."""
        return self.lanes // self.branches

    @property
    def rank_folds(self) -> int:
        """A fold's high bits count groups of parents..."""
        return self.parents // self.slots

    @property
    def branch_folds(self) -> int:
        """...and its low bits are the high bits of the branch."""
        return 2**self.config.k // self.branches

    @property
    def index_width(self) -> int:
        """A child's index is its parent's rank, then its branch."""
        return self.rank_width + self.config.k

    @property
    def child_width(self) -> int:
        """A lane gives a dead flag above a path cost."""
        return 1 + self.config.path_width

    @property
    def key_width(self) -> int:
        """A key is that above the child's index, so one comparison gives the order."""
        return self.child_width + self.index_width

    @property
    def total_width(self) -> int:
        """Holds the largest cost of a level for every level, with a sign for the stack search."""
        if self.is_stack:
            return width_of(self.max_levels * self._largest_fano_cost) + 1
        return self.config.path_width + self.level_width

    # The stack search alone.

    @property
    def node_width(self) -> int:
        """Holds the number of a job within its attempt."""
        return width_of(self.config.max_steps - 1)

    @property
    def node_words(self) -> int:
        return self.config.seats << self.node_width

    @property
    def cost_offset(self) -> int:
        """What the merge adds to every cost, so that none is negative."""
        return 2**self.config.path_width

    @property
    def _largest_fano_cost(self) -> int:
        return 2**self.config.path_width - 1 + max(constants(self.config).tolls)

    @property
    def entry_cost_width(self) -> int:
        return width_of(self.cost_offset + self._largest_fano_cost)


def check_buildable(config: Config) -> None:
    """Refuse a configuration that only the golden codec takes."""
    if config.hash != "affine":
        raise SpinalError(f"the RTL takes hash affine only: {config.hash} is for the golden codec")
    paths = ("stack", MAX_STACK) if config.search == "stack" else ("beam", MAX_BEAM)
    for key, limit in (("k", MAX_K), paths):
        if getattr(config, key) > limit:
            raise SpinalError(f"the RTL takes {key} from 1 to {limit}, not {getattr(config, key)}")
    if config.search == "stack" and config.max_steps > MAX_STEPS:
        raise SpinalError(f"the RTL takes effort up to {MAX_STEPS}, not {config.max_steps}")
    if (lanes := Sizes(config).lanes) > MAX_LANES:
        raise SpinalError(f"the RTL takes lanes from 1 to {MAX_LANES}, not {lanes}")
