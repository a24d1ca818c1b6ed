"""The steps that a sequence yields.

A `Beat` is offered on its stream after that stream's earlier beats, and after earlier beats of its
`tid` on any other input. So each context's outputs follow from the script alone, and a player may
also offer one beat at a time. Every other step acts once all earlier beats have been taken.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from spinal_verif.model.cores import Beat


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
    synchronous reset. It must have no effect.
    """

    after: int = 0
    clocks: int = 1
    offered: Beat | None = None


Step = Beat | Stalls | Hold | Drain | Reset
