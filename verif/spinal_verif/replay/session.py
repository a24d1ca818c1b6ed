"""Running the plain testbench, with its vectors coming down a pipe."""

import os
import re
import select
import subprocess
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from spinal_golden.code.config import Config
from spinal_golden.support.errors import SpinalError
from spinal_golden.support.process import child
from spinal_rtl.ports import CORES
from spinal_verif.model.cores import Beat
from spinal_verif.replay.testbench import build
from spinal_verif.replay.vectors import VectorWriter, vector_text
from spinal_verif.stimulus.steps import Step

_CHUNK = 1 << 16
_BEAT_LINE = re.compile(r"^([0-3]) (\w+) (\w+) (\w+) ([01])$", re.MULTILINE)


@dataclass(frozen=True)
class Verdict:
    """How a replay ended. The counts are 0 unless it passed."""

    passed: bool
    message: str
    beats_in: int = 0
    beats_out: int = 0
    clocks: int = 0


def verdict_of(output: str) -> Verdict:
    """Read the testbench's output. A run that did not say PASS has failed."""
    if failure := re.search(r"^FAIL.*(\n  \S.*)*", output, re.MULTILINE):
        return Verdict(False, failure[0])
    if success := re.search(r"^PASS: (\d+) \D+ (\d+) \D+ (\d+) clocks", output, re.MULTILINE):
        return Verdict(True, success[0], *map(int, success.groups()))
    return Verdict(False, f"the simulator stopped without a verdict: {output[-300:].strip()}")


def options(seed: int, stalls: bool) -> list[str]:
    """The arguments that seed a run. Verilator takes seeds from 1 to 2^31 - 1 only."""
    seed = (seed - 1) % (2**31 - 1) + 1
    return [f"+seed={seed}", f"+verilator+seed+{seed}", *([] if stalls else ["+steady"])]


class Pipe:
    """A running testbench. Simulated time stands still whenever it waits for a line."""

    def __init__(self, process: subprocess.Popen) -> None:
        assert process.stdin and process.stdout
        self._stdin = process.stdin
        self._to, self._from = process.stdin.fileno(), process.stdout.fileno()
        os.set_blocking(self._to, False)
        self._heard = bytearray()
        self.running = True

    def _listen(self) -> None:
        data = os.read(self._from, _CHUNK)
        self._heard += data
        self.running = bool(data)

    def write(self, text: str) -> None:
        """Send lines, listening meanwhile so that neither end blocks the other."""
        rest = memoryview(text.encode())
        while rest and self.running:
            readable, writable, _ = select.select([self._from], [self._to], [])
            if readable:
                self._listen()
            elif writable:
                try:
                    rest = rest[os.write(self._to, rest) :]
                except BrokenPipeError:
                    self._listen()

    def read_to_mark(self) -> str:
        """All that was printed up to the end of a MARK line, or to the end of the run."""
        while self.running and not re.search(rb"MARK \d+\n\Z", self._heard[-32:]):
            self._listen()
        text = self._heard.decode(errors="replace")
        self._heard.clear()
        return text

    def finish(self) -> Verdict:
        self._stdin.close()
        while self.running:
            self._listen()
        return verdict_of(self._heard.decode(errors="replace"))


@contextmanager
def open_pipe(command: Sequence[str]) -> Iterator[Pipe]:
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with child([*command, "+vectors=/dev/stdin"], **pipes) as process:
        yield Pipe(process)


def play(command: Sequence[str], pieces: Iterable[str]) -> Verdict:
    """Feed a vector file's text to a testbench, stopping at the first failure."""
    with open_pipe(command) as pipe:
        waiting, size = [], 0
        for piece in pieces:
            waiting.append(piece)
            size += len(piece)
            if size >= _CHUNK // 4:
                pipe.write("".join(waiting))
                waiting, size = [], 0
            if not pipe.running:
                break
        pipe.write("".join(waiting))
        return pipe.finish()


def replay(
    config: Config,
    core: str,
    beats: Iterable[Step],
    sim: str = "icarus",
    *,
    seed: int = 1,
    stalls: bool = True,
    source: str | None = None,
    waves: Path | None = None,
) -> Verdict:
    """Drive input beats into a core and check its outputs against the model.

    `source` is Verilog to use in place of the export. `waves` names a VCD file, on Icarus.
    """
    command = [*build(config, core, sim, source), *options(seed, stalls)]
    return play([*command, *([f"+vcd={waves}"] if waves else [])], vector_text(config, core, beats))


class Session:
    """A core that Python talks to between bursts. It has no stalls, and loses no clock waiting."""

    def __init__(self, config: Config, core: str, pipe: Pipe) -> None:
        self._pipe = pipe
        self._streams = list(CORES[core](config).values())
        self._writer = VectorWriter(config, core)
        self.packets = 0  # status words and tlasts that have come out
        self.clock = 0
        pipe.write(self._writer.header())

    def exchange(self, beats: Iterable[Beat] = (), packets: int = 0) -> list[Beat]:
        """Run until `beats` are in and `packets` more packets are out; give the beats that came."""
        writer = self._writer
        self._pipe.write(writer.beats(beats) + writer.mark(self.packets + packets))
        heard = self._pipe.read_to_mark()
        if not self._pipe.running:
            raise SpinalError(f"the {writer.core} failed: {verdict_of(heard).message}")
        self.clock = int(heard.rpartition("MARK")[2])
        came = []
        for number, *signals in _BEAT_LINE.findall(heard):
            stream = self._streams[int(number)]
            came.append(Beat(stream.name, *(int(signal, 16) for signal in signals)))
            self.packets += came[-1].tlast or not stream.last
        return came


@contextmanager
def open_session(config: Config, core: str, sim: str) -> Iterator[Session]:
    """Start a core. The testbench checks its handshakes, and leaves the values to the caller."""
    flags = [*options(1, stalls=False), "+show", "+unchecked"]
    with open_pipe([*build(config, core, sim), *flags]) as pipe:
        yield Session(config, core, pipe)
