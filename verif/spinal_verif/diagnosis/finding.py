"""What a diagnosis has to tell."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest


@dataclass(frozen=True)
class Finding:
    """The first difference between a core's insides and the golden codec."""

    suspect: str | None  # the instance under the core, without its `u_`
    what: str
    time_ns: int  # in the replay
    level: int | None = None  # from 0; None outside the search and the spine
    step: int | None = None  # of the stack search
    rtl: Sequence[str] = ()  # that level's survivors, or that step's stack, lowest first
    golden: Sequence[str] = ()
    module: str | None = None  # the suspect's, in the Verilog
    unknown: str = ""  # why there is no suspect

    def cleared(self, why: str) -> "Finding":
        """The same difference, with no suspect."""
        leaves = f"that comes out of u_{self.suspect}, but " if self.suspect else ""
        return replace(self, suspect=None, module=None, unknown=self.unknown or leaves + why)

    @property
    def blame(self) -> str:
        named = f"suspect: u_{self.suspect}, module {self.module}"
        return named if self.suspect else f"no suspect: {self.unknown}"

    @property
    def headline(self) -> str:
        where = [
            f"{name} {at}"
            for name, at in (("step", self.step), ("level", self.level))
            if at is not None
        ]
        where.append(f"{self.time_ns:,} ns into the replay")
        return f"first difference at {', '.join(where)}: {self.what}"

    @property
    def pairs(self) -> list[tuple[str, str]]:
        return list(zip_longest(self.rtl, self.golden, fillvalue="-"))

    def lines(self) -> list[str]:
        """The finding, for a terminal."""
        lines = [self.headline, self.blame]
        rows = [("RTL", "golden"), *self.pairs] if self.pairs else []
        width = max((len(rtl) for rtl, _ in rows), default=0)
        for number, (rtl, golden) in enumerate(rows):
            mark = "*" if number and rtl != golden else " "
            lines.append(f"{mark} {rtl:{width}}   {golden}")
        return lines


def shown(value: int | None, form: str = "") -> str:
    """Format a probed value, which may be unknown."""
    return "X" if value is None else format(value, form)


def differs(what: str, rtl: int | None, golden: int, form: str = "") -> str:
    return f"{what} is {shown(rtl, form)}, golden {shown(golden, form)}"
