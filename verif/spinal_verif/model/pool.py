"""The decoder's pool of pages, as far as its ports tell.

A block that decodes or is exhausted gives its pages back at some clock before its status word.
Until that word has come, another block that needs one of them is in a *race*, and may or may not be
`full`. At every other time the outcome is certain.
"""

from dataclasses import dataclass, field

from spinal_golden.code.config import Config

WAYS_BACK = ("decoded", "exhausted", "starved", "replaced", "reset")


@dataclass(eq=False)
class Holding:
    """One block's share of the pool."""

    pages: int = 0
    starved: bool = False
    leaving: bool = False  # its last attempt has been asked for, and its status word has not come
    raced: bool = False  # it has been in a race since its last tlast
    open_races: int = 0  # attempts that followed a race, and whose status word has not come
    seen: set[str] = field(default_factory=set)  # what it has been through, for coverage


class Pool:
    """Counts the pages of each context's block. Without `store_pages` there are always enough."""

    def __init__(self, config: Config) -> None:
        self._size = config.pool_pages
        self._holdings: dict[int, Holding] = {}
        self._used = 0
        self._ways_back: set[str] = set()  # by which pages have returned

    def reset(self) -> None:
        self._ways_back = {"reset"} if self._used else set()
        self._holdings, self._used = {}, 0

    def replace(self, tid: int) -> Holding:
        """Begin a block, in the place of whatever its context had."""
        if old := self._holdings.get(tid):
            self.give_back(old, "replaced")
        holding = self._holdings[tid] = Holding()
        return holding

    def give_back(self, holding: Holding, way: str) -> None:
        if holding.pages:
            self._ways_back.add(way)
        self._used -= holding.pages
        holding.pages, holding.leaving = 0, False

    def would_race(self, tid: int, replaces: bool) -> bool:
        """Whether it is uncertain that a context's block would get one more page."""
        old = self._holdings.get(tid) if replaces else None
        if self._used - (old.pages if old else 0) < self._size:
            return False
        others = (one for one in self._holdings.values() if one is not old)
        return any(one.leaving or one.raced or one.open_races for one in others)

    def take(self, tid: int) -> None:
        """Give a context's block one more page, or starve it."""
        holding = self._holdings[tid]
        if self.would_race(tid, replaces=False):
            holding.raced = True
        elif self._used >= self._size:
            self.starve(holding)
            return
        holding.pages, self._used = holding.pages + 1, self._used + 1
        if self._used == self._size and not holding.raced:
            # Had any page been lost on its way back, this block would have starved.
            holding.seen |= {"last_page", *(f"last_page_after_{way}" for way in self._ways_back)}

    def starve(self, holding: Holding) -> None:
        holding.seen = {"full_later" if holding.pages else "full_at_once"}
        self.give_back(holding, "starved")
        holding.starved, holding.raced = True, False
        for other in self._holdings.values():
            if other.pages:
                other.seen.add("beside_a_full_block")
