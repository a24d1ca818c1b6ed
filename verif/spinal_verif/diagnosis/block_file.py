"""The block file: one failing block as JSON, with all that it takes to replay it."""

import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from spinal_golden.code.config import Config
from spinal_golden.support.errors import SpinalError, check_format
from spinal_golden.support.textfile import read_text
from spinal_rtl.ports import CORES
from spinal_verif.model.cores import Beat, DecoderModel, EncoderModel, Search, Sending
from spinal_verif.model.received import Received
from spinal_verif.stimulus.steps import Drain, Stalls, Step

FORMAT = 1
_MOST_CHARACTERS = 2**27


@dataclass(frozen=True)
class Rerun:
    """The test to run again, for a failure that needs more than its own block."""

    test: str
    blocks: int
    place: str  # the block and the attempt, as the scoreboard names them
    channels: tuple[str, ...] = ()
    attempts: float | None = None
    constraints: str | None = None
    sequences: tuple[str, ...] = ()


@dataclass(frozen=True)
class BlockFile:
    """A block's input beats, up to the one whose answer was wrong."""

    config: Config
    core: str
    beats: tuple[Beat, ...]
    seed: int = 1
    stall: int = 0  # the percentage of clocks for which the outputs are stalled
    message: str = ""
    rerun: Rerun | None = None

    @property
    def answer(self) -> tuple[list[Beat], Search | Sending | None]:
        """The beats that the last beat must cause, and the reason for them."""
        if self.core == "link":  # it has no beats, only a test to run again
            return [], None
        model, outputs = (EncoderModel if self.core == "encoder" else DecoderModel)(self.config), []
        for beat in self.beats:
            outputs = model.take(beat)
        return outputs, model.reason

    @property
    def received(self) -> Received | None:
        """The symbols that the decoder had to search, if it had."""
        return reason.heard if isinstance(reason := self.answer[1], Search) else None

    @property
    def payload(self) -> bytes | None:
        """The payload that the encoder had to send, if it had."""
        return reason.payload if isinstance(reason := self.answer[1], Sending) else None

    def steps(self) -> Iterator[Step]:
        streams = CORES[self.core](self.config)
        yield Stalls({name: 0 if one.is_input else self.stall for name, one in streams.items()})
        yield from self.beats
        yield Drain()

    def text(self) -> str:
        """The file. The symbols or the payload follow from the beats, and are for other readers."""
        fields: dict[str, Any] = {"format": FORMAT, **asdict(self)}
        if (heard := self.received) is not None:
            fields |= {"samples": heard.samples.tolist(), "weights": heard.weights.tolist()}
            fields["length"] = heard.length
        if payload := self.payload:
            fields["payload"] = payload.hex()
        lines = (f" {json.dumps(key)}: {json.dumps(value)}" for key, value in fields.items())
        return "{\n" + ",\n".join(lines) + "\n}\n"


def load_block(path: str | Path) -> BlockFile:
    """Read a block file that `spinal regress` wrote."""
    try:
        fields = json.loads(read_text(Path(path), _MOST_CHARACTERS))
        check_format(Path(path), fields["format"], FORMAT)
        return _block_of(fields)
    except json.JSONDecodeError as error:
        raise SpinalError(f"{path}, line {error.lineno}: not a block file: {error.msg}") from None
    except KeyError as error:
        raise SpinalError(f"{path} is not a block file: {error} is missing or unknown") from None
    except (TypeError, ValueError) as error:
        raise SpinalError(f"{path} is not a block file: {error}") from None


def _block_of(fields: dict[str, Any]) -> BlockFile:
    config, core = Config(**fields["config"]), fields["core"]
    beats = tuple(Beat(*beat) for beat in fields["beats"])
    streams = {} if core == "link" and fields["rerun"] else CORES[core](config)
    for number, beat in enumerate(beats, 1):
        stream = streams[beat.stream]
        limits = (2 ** stream.payload.get(signal, 0) for signal in Beat._fields[1:])
        if not (stream.is_input and all(map(_is_below, beat[1:], limits))):
            raise ValueError(f"beat {number} does not fit an input of the {core}")
    if not (_is_below(fields["stall"], 100) and _is_below(fields["seed"], 2**64)):
        raise ValueError("stall must be an integer from 0 to 99, and seed one from 0 up")
    rerun = fields["rerun"] and Rerun(**fields["rerun"])
    if rerun and not (isinstance(rerun.test, str) and _is_below(rerun.blocks, 2**32)):
        raise ValueError("rerun needs the name of a test and a number of blocks")
    return BlockFile(config, core, beats, fields["seed"], fields["stall"], fields["message"], rerun)


def _is_below(value: object, limit: int) -> bool:
    return type(value) is int and 0 <= value < limit
