"""The vector format: a core's stimulus and the beats that it must give back, as lines of hex.

A line is `kind tid tdata tuser tlast`. A kind below 4 is a beat, and numbers the core's streams in
the order of `ports`. The beats that an input causes stand just before it.
"""

import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import IntEnum

from spinal_golden.config import Config
from spinal_golden.config_file import config_text
from spinal_rtl.ports import CORES
from spinal_verif.model import Beat, DecoderModel, EncoderModel

FORMAT = 1
MODELS: dict[str, type[EncoderModel | DecoderModel]] = {
    "encoder": EncoderModel,
    "decoder": DecoderModel,
}


class Kind(IntEnum):
    """The lines that are not beats."""

    RESET = 0xA
    DRAIN = 0xB
    MARK = 0xC
    END = 0xE
    HEADER = 0xF


@dataclass(frozen=True)
class Reset:
    """Hold `aresetn` low for `clocks`, from `after` clocks past the offer of the last input."""

    after: int = 0
    clocks: int = 1


@dataclass(frozen=True)
class Drain:
    """Wait until every beat that is owed has come out."""


Step = Beat | Reset | Drain


def fingerprint(config: Config, core: str) -> int:
    """Give the number by which a testbench knows its own vectors."""
    return zlib.crc32(f"{core}\n{config_text(config)}".encode())


class VectorWriter:
    """Gives the text of one vector file piece by piece, and keeps its checksum."""

    def __init__(self, config: Config, core: str) -> None:
        self.config, self.core = config, core
        self._numbers = {name: number for number, name in enumerate(CORES[core](config))}
        self._model = MODELS[core](config)
        self._sum = 0

    def _line(self, kind: int, tid: int = 0, data: int = 0, user: int = 0, last: int = 0) -> str:
        self._sum += kind + tid + data + user + last
        return f"{kind:x} {tid:x} {data:x} {user:x} {last:x}\n"

    def header(self) -> str:
        return self._line(Kind.HEADER, data=fingerprint(self.config, self.core), user=FORMAT)

    def beats(self, beats: Iterable[Beat]) -> str:
        """Write beats as they are, leaving the model out."""
        return "".join(self._line(self._numbers[beat.stream], *beat[1:]) for beat in beats)

    def step(self, step: Step) -> str:
        """Write a step of stimulus, with what the model says that it causes."""
        if isinstance(step, Reset):
            self._model = MODELS[self.core](self.config)
            return self._line(Kind.RESET, data=step.after, user=step.clocks)
        if isinstance(step, Drain):
            return self._line(Kind.DRAIN)
        return self.beats([*self._model.take(step), step])

    def mark(self, packets: int = 0) -> str:
        """Ask for the clock at which all inputs are in and `packets` packets in all are out."""
        return self._line(Kind.MARK, data=packets)

    def end(self) -> str:
        return self._line(Kind.END, data=self._sum % 2**64)


def vector_text(config: Config, core: str, steps: Iterable[Step]) -> Iterator[str]:
    """Give a whole vector file, in pieces."""
    writer = VectorWriter(config, core)
    yield writer.header()
    yield from map(writer.step, steps)
    yield writer.end()
