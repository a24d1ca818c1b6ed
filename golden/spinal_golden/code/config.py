"""The one configuration that feeds the golden codec, the RTL and the testbench."""

import math
from dataclasses import dataclass, fields, replace

from spinal_golden.support.errors import SpinalError

WEIGHT_BITS = 4
MAX_WEIGHT = 2**WEIGHT_BITS - 1
MAX_TABLE_ENTRIES = 4096
STACK_CHILDREN = 8  # of a path's children, the stack search keeps this many
PAGE_PASSES = 4  # a page of the decoder's pool holds this many passes of one block

RANGES: dict[str, tuple[int, int]] = {
    "k": (1, 8),
    "nu": (16, 64),
    "c": (1, 12),
    "code_seed": (0, 2**63 - 1),
    "screen": (1, 10_000),
    "block_bytes": (1, 1024),
    "tail": (0, 8),
    "max_passes": (1, 1024),
    "beam": (1, 65_536),
    "sample_bits": (6, 12),
    "error_bits": (4, 6),
    "path_bits": (0, 16),
    "lanes": (1, 2**24),
    "contexts": (1, 256),
    "ram_words": (16, 2**24),
    "stack": (1, 65_536),
    "effort": (0, 2**20),
    "store_pages": (0, 4096),
    "parallel_attempts": (0, 256),
}
CHOICES: dict[str, tuple[str, ...] | tuple[int, ...]] = {
    "mapping": ("gaussian", "uniform"),
    "hash": ("affine", "lookup3"),
    "crc": (0, 16, 24, 32),
    "subpasses": (1, 2, 4, 8),
    "metric": ("euclid", "hamming", "table"),
    "symbols_per_beat": (1, 2),
    "search": ("beam", "stack"),
    "passes_per_clock": (0, 1, 2, 4),
    "group_blocks": (1, 2, 4, 8, 16, 32),
}


@dataclass(frozen=True, kw_only=True)
class Config:
    """A validated configuration. The defaults are the preset `fast`."""

    # The code: both ends agree on these.
    k: int = 4
    nu: int = 32
    c: int = 6
    mapping: str = "gaussian"
    beta: float = 2.0
    hash: str = "affine"
    code_seed: int = 56
    screen: int = 2000
    block_bytes: int = 32
    crc: int = 24
    tail: int = 0
    subpasses: int = 8
    max_passes: int = 32
    # Decoding and arithmetic.
    beam: int = 4
    metric: str = "euclid"
    transitions: tuple[tuple[float, ...], ...] = ()  # P(received | sent), a row per sent label
    sample_bits: int = 9
    error_bits: int = 5
    path_bits: int = 0  # 0 derives it: see `path_width`
    # Hardware: these never change a result.
    lanes: int = 64
    contexts: int = 42
    symbols_per_beat: int = 2
    ram_words: int = 2048
    # The choice of search, which is the receiver's own.
    search: str = "beam"
    stack: int = 32
    effort: int = 0  # 0 derives it: see `max_steps`
    # Hardware, for both searches.
    passes_per_clock: int = 0  # 0 derives it: see `batch`
    store_pages: int = 0  # 0 gives every context room for `max_passes`
    parallel_attempts: int = 0  # 0 gives every context room for a search
    # The link: both ends agree on this, on `contexts` and on `store_pages`.
    group_blocks: int = 1

    def __post_init__(self) -> None:
        for key, (low, high) in RANGES.items():
            value = getattr(self, key)
            if type(value) is not int or not low <= value <= high:
                raise SpinalError(f"{key} must be an integer from {low} to {high}, not {value!r}")
        for key, choices in CHOICES.items():
            value = getattr(self, key)
            if type(value) is not type(choices[0]) or value not in choices:
                listed = ", ".join(map(str, choices))
                raise SpinalError(f"{key} must be one of {listed}, not {value!r}")
        for key in ("lanes", "ram_words"):
            if getattr(self, key).bit_count() != 1:
                raise SpinalError(f"{key} must be a power of two, not {getattr(self, key)}")
        if 0 < self.path_bits < 4:
            raise SpinalError(f"path_bits must be 0 (derived) or 4 to 16, not {self.path_bits}")
        if type(self.beta) not in (int, float) or not 0.5 <= self.beta <= 4:
            raise SpinalError(f"beta must be a number from 0.5 to 4, not {self.beta!r}")
        if self.hash == "lookup3" and self.nu != 32:
            raise SpinalError(f"hash lookup3 is defined for nu = 32 only, not {self.nu}")
        if 0 < self.store_pages < self.block_pages:
            raise SpinalError(
                f"store_pages = {self.store_pages} cannot hold one block: max_passes = "
                f"{self.max_passes} takes {self.block_pages} pages of {PAGE_PASSES} passes"
            )
        if self.contexts % self.group_blocks:
            raise SpinalError(
                f"contexts must be a multiple of group_blocks = {self.group_blocks}, as each block "
                f"of a group takes one, and {self.contexts} is not"
            )
        if self.search == "stack":
            self._check_stack_search()
        object.__setattr__(self, "beta", float(self.beta))
        object.__setattr__(self, "transitions", self._checked_transitions())

    def _check_stack_search(self) -> None:
        if self.metric == "hamming":
            raise SpinalError(
                "search stack needs costs that are log-likelihoods, and those of metric hamming "
                "are not: use metric table, with the channel's transitions"
            )
        if not self.crc:
            raise SpinalError("search stack needs a CRC to know when to stop: crc must not be 0")
        if 0 < self.effort <= (levels := self.levels(self.block_bytes)):
            raise SpinalError(
                f"effort must be 0 (derived) or more than the {levels} levels of the longest "
                f"block, not {self.effort}"
            )

    def _checked_transitions(self) -> tuple[tuple[float, ...], ...]:
        try:
            rows = tuple(tuple(float(entry) for entry in row) for row in self.transitions)
        except (TypeError, ValueError):
            raise SpinalError("transitions must be a list of rows of numbers") from None
        if self.metric == "table" and len(rows) != 2**self.c:
            raise SpinalError(
                f"metric table needs transitions with a row for each of the {2**self.c} labels "
                f"of c = {self.c}, not {len(rows)} rows"
            )
        for number, row in enumerate(rows, 1):
            if len(row) != len(rows[0]):
                raise SpinalError(f"transitions: row {number} is not as long as row 1")
            if not all(0 <= entry <= 1 for entry in row):
                raise SpinalError(f"transitions: row {number} has an entry outside 0 to 1")
            if not math.isclose(sum(row), 1, abs_tol=1e-6):
                raise SpinalError(f"transitions: row {number} sums to {sum(row):g}, not 1")
        if sum(map(len, rows)) > MAX_TABLE_ENTRIES:
            raise SpinalError(f"transitions may have at most {MAX_TABLE_ENTRIES} entries")
        return rows

    def levels(self, length: int) -> int:
        """The depth of the tree for a payload of `length` bytes."""
        return -(-(8 * length + self.crc) // self.k) + self.tail

    def pages(self, length: int, symbols: int) -> int:
        """The pages that a block takes once so many symbols have been sent for it."""
        return min(self.block_pages, -(-symbols // (PAGE_PASSES * self.levels(length))))

    @property
    def block_pages(self) -> int:
        """The most pages that one block can take."""
        return -(-self.max_passes // PAGE_PASSES)

    @property
    def pool_pages(self) -> int:
        """The pages that the decoder core has room for, pooled or not."""
        return self.store_pages or self.contexts * self.block_pages

    @property
    def safe_contexts(self) -> int:
        """How many blocks the decoder core can hold, even if all reach `max_passes`."""
        return min(self.contexts, self.pool_pages // self.block_pages)

    @property
    def seats(self) -> int:
        """The most attempts that the decoder core runs at once."""
        return min(self.parallel_attempts or self.contexts, self.contexts)

    @property
    def max_steps(self) -> int:
        """The most steps in an attempt of the stack search. Derived, it is three to six a level."""
        return self.effort or max(64, 1 << (3 * self.levels(self.block_bytes) - 1).bit_length())

    @property
    def paths(self) -> int:
        """The most paths that the chosen search keeps."""
        return self.stack if self.search == "stack" else self.beam

    @property
    def batch(self) -> int:
        """The passes of a level that the decoder core scores in one clock."""
        return self.passes_per_clock or self.symbols_per_beat

    @property
    def sample_width(self) -> int:
        """Bits of a received sample: signed for `euclid`, else an unsigned value."""
        if self.metric == "table":
            return max(1, (len(self.transitions[0]) - 1).bit_length())
        return self.sample_bits if self.metric == "euclid" else self.c

    @property
    def cost_width(self) -> int:
        """Bits of one symbol's cost: the square of an error, over 8."""
        return 2 * self.error_bits - 3

    @property
    def path_width(self) -> int:
        """Bits of a path cost.

        The derived width holds eight worst-case symbols, and `max_passes` symbols of a right
        path, whose cost is about a fortieth of the worst case, with a margin of two and a half.
        """
        typical = self.max_passes << (self.cost_width - 4)
        return self.path_bits or max(self.cost_width + 3, typical.bit_length())


KEYS = tuple(field.name for field in fields(Config))
CODE_KEYS = KEYS[: KEYS.index("beam")]
# Stored files may lack these. Their defaults are what such a file means, so they never change.
LATER_KEYS = KEYS[KEYS.index("search") :]

PRESETS: dict[str, Config] = {
    "fast": Config(),
    "wide": Config(beam=16, contexts=16, ram_words=1024),
    "small": Config(lanes=4, contexts=2, symbols_per_beat=1, ram_words=1024),
    "bsc": Config(c=1, metric="hamming", max_passes=64, beam=16, lanes=16, contexts=4),
    "paper": Config(
        c=1, metric="hamming", screen=1, crc=0, tail=1, subpasses=1, beam=16, lanes=16, contexts=4
    ),
    # The stack search needs true weights, and with 10-bit samples they reach 27 dB.
    "stack": Config(search="stack", effort=256, sample_bits=10, passes_per_clock=4, contexts=48),
    "deep": Config(
        search="stack", stack=64, effort=1024, sample_bits=10, passes_per_clock=4, contexts=12
    ),
}
# Whole links, with the code of `stack`: for an ECP5-85F, and for a 25F.
PRESETS["link"] = replace(
    PRESETS["stack"], group_blocks=16, contexts=256, store_pages=128, parallel_attempts=48
)
PRESETS["link25"] = replace(
    PRESETS["stack"],
    group_blocks=8,
    contexts=64,
    store_pages=48,
    parallel_attempts=16,
    stack=16,
    passes_per_clock=1,
    symbols_per_beat=1,
)
