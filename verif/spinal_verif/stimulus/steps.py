"""The steps that a sequence yields.

A `Beat` is offered on its stream after that stream's earlier beats, and after earlier beats of its
`tid` on any other input. So each context's outputs follow from the script alone, and a player may
also offer one beat at a time. Every other step acts once all earlier beats have been taken.

A link's sequence yields `Packet`s in place of beats. Its steps act at once, as a packet may be
meant to wait, and time passes only in `Wait`, `Until`, `Drain` and `Reset`.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from spinal_verif.model.cores import Beat
from spinal_verif.model.link.modem import Conditions


@dataclass(frozen=True)
class Stalls:
    """Set each stream's share of idle clocks: gaps on an input, tready low on an output."""

    percent: Mapping[str, int]


@dataclass(frozen=True)
class Hold:
    """Keep an output's tready low for the next `clocks` clocks, while the script goes on."""

    stream: str
    clocks: int


@dataclass(frozen=True)
class Drain:
    """Wait until every expected output has come."""


@dataclass(frozen=True)
class Reset:
    """Wait `after` clocks, then hold aresetn low for `clocks`. Outputs still to come are lost.

    `offered` is on its input at the first clock of the reset, as from a master that has the same
    synchronous reset. It must have no effect. On a link, `core` names one end, or else both.
    """

    after: int = 0
    clocks: int = 1
    offered: Beat | None = None
    core: str | None = None


@dataclass(frozen=True)
class Packet:
    """Queue a packet for the sender."""

    data: bytes


@dataclass(frozen=True)
class Settings:
    """Reset the sender, and give it these inputs. `attempts` counts sixteenths."""

    attempts: int
    timeout: int


@dataclass(frozen=True)
class Wait:
    """Let the link run."""

    clocks: int


# What the ports show. "idle" is the sender's. "taken" is that it has taken every packet, and
# "last_packet" that the latest of them has come out right.
EVENTS = (
    *("session", "header", "word", "attempt", "block", "restart"),
    *("whole_block", "window_full", "ask_base", "idle", "taken"),
    *("yield", "wrong_word", "last_packet"),
)


@dataclass(frozen=True)
class Until:
    """Let the link run until one of `EVENTS` has happened `times` more, or it comes to rest."""

    event: str
    times: int = 1

    def __post_init__(self) -> None:
        if self.event not in EVENTS:
            raise ValueError(f"Until takes one of {', '.join(EVENTS)}, not {self.event!r}")


@dataclass(frozen=True)
class Preset:
    """Force every counter of a link at rest to a value, where its insides can be reached."""

    value: int


@dataclass(frozen=True)
class AirNeverWaited:
    """Fail if the receiver has refused the air since it started."""


Step = Beat | Stalls | Hold | Drain | Reset
LinkStep = Stalls | Hold | Drain | Reset | Packet | Conditions | Settings | Wait | Until
LinkSteps = Iterator[LinkStep | Preset | AirNeverWaited]
