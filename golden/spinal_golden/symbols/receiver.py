"""From a symbol file back to the user's file."""

import hashlib
import shutil
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, nullcontext
from dataclasses import dataclass, field, replace
from pathlib import Path

from spinal_golden.code.config import CODE_KEYS, Config
from spinal_golden.code.config_file import load_config, with_settings
from spinal_golden.link.engine import Burst, Engine, GoldenEngine
from spinal_golden.support.errors import SpinalError
from spinal_golden.support.files import check_output, scratch_folder, whole_file
from spinal_golden.support.progress import progress_bar
from spinal_golden.symbols.estimate import Estimate, estimate
from spinal_golden.symbols.formats import SymbolFile
from spinal_golden.symbols.front_end import MAX_DB, read_rows, receive, whole_values
from spinal_golden.symbols.layout import FILLER, Description
from spinal_golden.symbols.samples import Samples

OpenEngine = Callable[[Config], AbstractContextManager[Engine]]

# The keys that decide which symbols a payload gives.
_SYMBOL_KEYS = [key for key in CODE_KEYS if key != "max_passes"]


@dataclass(frozen=True)
class Given:
    """What the user says of a capture. None leaves it to the metadata or to an estimate."""

    config: str | None = None
    settings: Sequence[str] = ()
    length: int | None = None
    passes: int | None = None
    sha256: str | None = None
    gain: float | None = None
    snr_db: float | SymbolFile | None = None  # one for all symbols, or a file with one for each


@dataclass
class Decoded:
    """What came of a capture."""

    description: Description
    estimate: Estimate | None  # None where there was nothing to scale
    passes: float  # received
    gaps: list[list[int]] = field(default_factory=list)  # the first and last undecoded blocks
    checksum: bool | None = None  # whether the SHA-256 matched, where it was compared
    partial: Path | None = None

    @property
    def undecoded(self) -> int:
        return sum(last - first + 1 for first, last in self.gaps)

    @property
    def ok(self) -> bool:
        return not self.gaps and self.checksum is not False

    def miss(self, first: int, last: int) -> None:
        if self.gaps and self.gaps[-1][1] == first - 1:
            self.gaps[-1][1] = last
        else:
            self.gaps.append([first, last])


def config_for(samples: Samples, name: str | None, settings: Sequence[str]) -> Config:
    """Give a file's configuration. Options may change how it is decoded, but not its code."""
    if samples.description is None:
        return load_config("fast" if name is None else name, settings)
    recorded = samples.description.config
    config = with_settings(recorded, settings) if name is None else load_config(name, settings)
    for key in _SYMBOL_KEYS:
        if getattr(config, key) != getattr(recorded, key):
            raise SpinalError(
                f"{samples.path} was encoded with {key} = {getattr(recorded, key)}, not "
                f"{getattr(config, key)}; it holds its configuration, so leave that option out"
            )
    return config


def _describe(samples: Samples, given: Given) -> Description:
    config, recorded = config_for(samples, given.config, given.settings), samples.description
    length, passes, sha256 = given.length, given.passes, given.sha256 and given.sha256.lower()
    if recorded:
        for key, value in ("length", length), ("sha256", sha256):
            if value not in (None, getattr(recorded, key)):
                raise SpinalError(f"{samples.path} has {key} {getattr(recorded, key)}, not {value}")
        length, sha256 = recorded.length, recorded.sha256
        passes = passes or min(recorded.passes, config.max_passes)
    if length is None:
        raise SpinalError(f"{samples.path} does not say how many bytes it carries: give --length")
    plan = Description(config, length, passes or config.max_passes, sha256)
    if samples.count > FILLER and not length:
        raise SpinalError(f"{samples.path} holds symbols, so its length cannot be 0")
    if length and not config.crc and not sha256:
        raise SpinalError("with crc = 0 nothing can tell a wrong result: give the file's --sha256")
    return (
        replace(plan, passes=min(plan.passes, -(-samples.count // plan.pass_size)))
        if length
        else plan
    )


def _payloads(
    result: Decoded, samples: Samples, states: Samples | None, engine: Engine
) -> Iterator[tuple[int, bytes | None]]:
    """Make one attempt, with all of its symbols, on each block that the file reaches."""
    plan, levels = result.description, result.estimate or Estimate(1, 0)
    for run in plan.runs():
        rows = read_rows(plan, run, samples, states)
        if plan.config.metric == "table":
            whole_values(samples.path, rows.values, len(plan.config.transitions[0]))
        received = receive(plan.config, rows, levels.gain, levels.snr_db)
        bursts = [
            Burst(row % engine.contexts, run.length, True, values[:count], weights[:count])
            for row, (count, values, weights) in enumerate(zip(rows.counts, *received, strict=True))
            if count
        ]
        for start in range(0, len(bursts), engine.contexts):
            answers = engine.attempt(bursts[start : start + engine.contexts])
            yield from enumerate((answer.payload for answer in answers), run.first + start)
        if len(bursts) < run.blocks:
            return


def decode_file(
    source: SymbolFile, target: Path, given: Given, open_engine: OpenEngine | None = None
) -> Decoded:
    """Write `target` if all of it decodes. Otherwise write what does to `target`.partial."""
    if given.gain is not None and not 1e-30 <= abs(given.gain) <= 1e30:
        raise SpinalError(f"the gain must be of a size from 1e-30 to 1e30, not {given.gain:g}")
    state_file = given.snr_db if isinstance(given.snr_db, SymbolFile) else None
    snr_db = None if isinstance(given.snr_db, SymbolFile) else given.snr_db
    if snr_db is not None and abs(snr_db) >= MAX_DB:
        raise SpinalError(f"the SNR must be between {-MAX_DB} and {MAX_DB} dB, not {snr_db:g}")
    check_output(target)
    partial = target.with_name(target.name + ".partial")
    with ExitStack() as stack:
        folder = stack.enter_context(scratch_folder(target))
        samples = stack.enter_context(source.open(folder))
        states = stack.enter_context(state_file.open(folder)) if state_file else None
        inputs = [*source.members, samples.path, *(state_file.members if state_file else ())]
        for output in target, partial:
            check_output(output, *inputs)
        plan = _describe(samples, given)
        if states and states.count < samples.count - samples.paired:
            raise SpinalError(
                f"{states.path} has {states.count:,} SNRs for {samples.count:,} symbols"
            )

        result = Decoded(plan, None, min(plan.passes, samples.count / max(1, plan.pass_size)))
        config, digest, reached = plan.config, hashlib.sha256(), 0
        engine = stack.enter_context(
            open_engine(config) if open_engine else nullcontext(GoldenEngine(config))
        )
        if plan.length and config.metric != "table":
            result.estimate = estimate(plan, samples, states, given.gain, snr_db)
        payloads = _payloads(result, samples, states, engine)
        bar = progress_bar(sys.stderr.isatty(), plan.blocks, "block")
        with open(folder / "bytes", "wb") as stream, bar:
            for block, payload in payloads:
                if payload is None:
                    result.miss(block, block)
                stream.write(payload or bytes(plan.run(block, 1).length))
                digest.update(payload or b"")
                reached = block + 1
                bar.update()
        if reached < plan.blocks:
            result.miss(reached, plan.blocks - 1)
        if plan.sha256 and not result.gaps:
            result.checksum = digest.hexdigest() == plan.sha256
        if not result.ok and result.undecoded < plan.blocks:
            result.partial = partial
        if result.ok or result.partial:
            with whole_file(result.partial or target) as scratch:
                shutil.move(folder / "bytes", scratch)
    return result
