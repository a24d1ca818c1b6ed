"""The vector format: a core's stimulus and the beats that it must give back, as lines of hex.

A line is `kind tid tdata tuser tlast`. A kind below 4 is a beat, and numbers the core's streams in
the order of `ports`. The beats that an input causes stand just before it.
"""

import zlib
from collections.abc import Iterable, Iterator
from enum import IntEnum

from spinal_golden.code.config import Config
from spinal_golden.code.config_file import identity_text
from spinal_rtl.ports import CORES
from spinal_verif.model.cores import Beat, DecoderModel, EncoderModel
from spinal_verif.stimulus import Drain, Hold, Reset, Stalls, Step, script
from spinal_verif.stimulus.registry import SEQUENCES

FORMAT = 1
MODELS: dict[str, type[EncoderModel | DecoderModel]] = {
    "encoder": EncoderModel,
    "decoder": DecoderModel,
}


class Kind(IntEnum):
    """The lines that are not beats."""

    STALL = 0x7
    HOLD = 0x8
    PAUSE = 0x9
    RESET = 0xA
    DRAIN = 0xB
    MARK = 0xC
    END = 0xE
    HEADER = 0xF


def fingerprint(config: Config, core: str) -> int:
    """The number by which a testbench knows its own vectors."""
    return zlib.crc32(f"{core}\n{identity_text(config)}".encode())


class VectorWriter:
    """Writes the text of one vector file piece by piece, and keeps its checksum."""

    def __init__(self, config: Config, core: str) -> None:
        self.config, self.core = config, core
        self._numbers = {name: number for number, name in enumerate(CORES[core](config))}
        self._model = MODELS[core](config)
        self._sum = 0

    def _line(self, kind: int, tid: int = 0, data: int = 0, user: int = 0, last: int = 0) -> str:
        return self._lines([kind, tid, data, user, last])

    def _lines(self, numbers: list[int]) -> str:
        """Write five numbers to a line. One format for them all is far quicker than one each."""
        self._sum += sum(numbers)
        return "%x %x %x %x %x\n" * (len(numbers) // 5) % tuple(numbers)

    def header(self) -> str:
        return self._line(Kind.HEADER, data=fingerprint(self.config, self.core), user=FORMAT)

    def beats(self, beats: Iterable[Beat]) -> str:
        """Write beats as they are, leaving the model out."""
        numbers: list[int] = []
        for stream, tid, data, user, last in beats:
            numbers += self._numbers[stream], tid, data, user, last
        return self._lines(numbers)

    def inputs(self, beats: Iterable[Beat]) -> str:
        """Write input beats, each after the beats that the model says it causes."""
        both: list[Beat] = []
        text = ""
        for beat in beats:
            # Vectors state one answer, so they wait for the status words that decide a race.
            if isinstance(self._model, DecoderModel) and self._model.would_race(beat):
                text, both = text + self.beats(both) + self.step(Drain()), []
            both += self._model.take(beat)
            both.append(beat)
        return text + self.beats(both)

    def step(self, step: Step) -> str:
        """Write a step of stimulus, with what the model says that it causes."""
        match step:
            case Beat():
                return self.inputs([step])
            case Stalls(percent):
                return "".join(
                    self._line(Kind.STALL, data=share, user=self._numbers[stream])
                    for stream, share in percent.items()
                )
            case Hold(stream, clocks):
                return self._line(Kind.HOLD, data=clocks, user=self._numbers[stream])
            case Reset(after, clocks, offered):
                self._model.reset()
                before = self._line(Kind.PAUSE, data=after) + self.beats(filter(None, [offered]))
                return before + self._line(Kind.RESET, data=clocks)
            case Drain():
                if isinstance(self._model, DecoderModel):
                    self._model.all_reported()
                return self._line(Kind.DRAIN)

    def mark(self, packets: int = 0) -> str:
        """Ask for the clock at which all inputs are in and `packets` packets in all are out."""
        return self._line(Kind.MARK, data=packets)

    def end(self) -> str:
        return self._line(Kind.END, data=self._sum % 2**64)


def every_sequence(config: Config, core: str, seed: int, blocks: int) -> Iterator[Step]:
    """All of the regression's sequences for a core, with a reset between them."""
    names = [name for name, sequence in SEQUENCES.items() if sequence.core == core]
    for name in names:
        yield from script(name, config, seed, blocks)
        if name != names[-1]:
            yield Reset()


def vector_text(config: Config, core: str, steps: Iterable[Step]) -> Iterator[str]:
    """A whole vector file, in pieces."""
    writer = VectorWriter(config, core)
    yield writer.header()
    yield from map(writer.step, steps)
    yield writer.end()
