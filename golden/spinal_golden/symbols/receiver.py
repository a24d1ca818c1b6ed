"""From a symbol file back to the user's file."""

import hashlib
import shutil
import sys
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, ExitStack, nullcontext
from dataclasses import dataclass, field, replace
from pathlib import Path

from spinal_golden.code.config import CODE_KEYS, Config
from spinal_golden.code.config_file import load_config, with_settings
from spinal_golden.link.engine import Engine, GoldenEngine
from spinal_golden.support.errors import SpinalError
from spinal_golden.support.files import check_output, scratch_folder, whole_file
from spinal_golden.support.progress import progress_bar
from spinal_golden.symbols.alignment import REACH, Known, align
from spinal_golden.symbols.attempts import payloads
from spinal_golden.symbols.capture import Capture
from spinal_golden.symbols.estimate import Estimate
from spinal_golden.symbols.formats import SymbolFile
from spinal_golden.symbols.front_end import MAX_DB, with_erasures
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
    offset: int | None = None  # samples
    phase: float | None = None  # degrees
    swapped: bool | None = None  # Q stands before I


@dataclass
class Decoded:
    """What came of a capture."""

    description: Description
    estimate: Estimate | None  # None where there was nothing to scale
    passes: float  # received
    offset: int = 0
    phase: float = 0.0
    swapped: bool = False
    paired: bool = False  # the file holds I and Q
    described: bool = False  # and its own description
    warnings: list[str] = field(default_factory=list)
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
    """A file's configuration. Options may change how it is decoded, but not its code."""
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
    return plan


def _check_ranges(given: Given) -> None:
    if given.gain is not None and not 1e-30 <= abs(given.gain) <= 1e30:
        raise SpinalError(f"the gain must be of a size from 1e-30 to 1e30, not {given.gain:g}")
    if isinstance(given.snr_db, float | int) and abs(given.snr_db) >= MAX_DB:
        raise SpinalError(
            f"the SNR must be between {-MAX_DB} and {MAX_DB} dB, not {given.snr_db:g}"
        )
    if abs(given.phase or 0) > 360:
        raise SpinalError(f"the phase must be from -360 to 360 degrees, not {given.phase:g}")


def _capture(samples: Samples, states: Samples | None, given: Given) -> Capture:
    sent, offset = _describe(samples, given), given.offset or 0
    if given.phase and (not samples.paired or sent.config.metric == "table"):
        raise SpinalError(f"{samples.path} does not hold I and Q, so it has no phase")
    if given.swapped and not samples.paired:
        raise SpinalError(f"{samples.path} does not hold I and Q, so they cannot be exchanged")
    if offset and not -sent.passes * sent.pass_size < offset * samples.width < samples.count:
        raise SpinalError(
            f"an offset of {offset:,} leaves none of the symbols in {samples.path}, "
            f"which has {samples.count // samples.width:,} samples"
        )
    if states and states.count < samples.count - samples.paired:
        whole_passes = states.count > 1 and states.count % max(1, sent.pass_size) <= 1
        if not whole_passes or states.count < samples.count - (REACH + abs(offset)) * samples.width:
            raise SpinalError(
                f"{states.path} has {states.count:,} SNRs for {samples.count:,} symbols"
            )
    states = states and replace(states, erased=-MAX_DB)
    samples = with_erasures(sent.config, samples)
    return Capture(sent, samples, states, offset, given.phase or 0.0, bool(given.swapped))


def _aligned(capture: Capture, given: Given) -> tuple[Capture, Decoded]:
    """Align a capture, and start its result."""
    estimate, file = None, capture.file
    if capture.sent.length:
        config, snr_db = capture.sent.config, given.snr_db
        known = Known(
            given.offset is not None,
            given.phase is not None,
            given.swapped is not None or not file.paired,
            given.gain,
            None if isinstance(snr_db, SymbolFile) else snr_db,
        )
        capture, estimate = align(capture, known)
        estimate = None if config.metric == "table" else estimate
    plan = capture.plan
    passes = min(plan.passes, capture.samples.count / max(1, plan.pass_size))
    result = Decoded(plan, estimate, passes, capture.offset, capture.phase, capture.swapped)
    result.paired, result.described = file.paired, file.description is not None
    result.warnings = [*file.warnings, *(capture.snr_file.warnings if capture.snr_file else ())]
    return capture, result


def decode_file(
    source: SymbolFile, target: Path, given: Given, open_engine: OpenEngine | None = None
) -> Decoded:
    """Write `target` if all of it decodes. Otherwise write what does to `target`.partial."""
    _check_ranges(given)
    state_file = given.snr_db if isinstance(given.snr_db, SymbolFile) else None
    check_output(target)
    partial = target.with_name(target.name + ".partial")
    with ExitStack() as stack:
        folder = stack.enter_context(scratch_folder(target))
        samples = stack.enter_context(source.open(folder))
        states = stack.enter_context(state_file.open(folder)) if state_file else None
        inputs = [*source.members, samples.path, *(state_file.members if state_file else ())]
        for output in target, partial:
            check_output(output, *inputs)
        capture = _capture(samples, states, given)
        config, digest, reached = capture.sent.config, hashlib.sha256(), 0
        engine = stack.enter_context(
            open_engine(config) if open_engine else nullcontext(GoldenEngine(config))
        )
        capture, result = _aligned(capture, given)
        plan = capture.plan
        blocks = payloads(capture, result.estimate or Estimate(1, 0), engine)
        bar = progress_bar(sys.stderr.isatty(), plan.blocks, "block")
        with open(folder / "bytes", "wb") as stream, bar:
            for block, payload in enumerate(blocks):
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
            ends = result.gaps and (result.gaps[0][0] == 0 or result.gaps[-1][1] == plan.blocks - 1)
            if ends and result.offset and given.offset is None:
                result.warnings.append(
                    "a block at an end did not decode, so the offset may be wrong by whole "
                    f"blocks, and those in {partial} out of place"
                )
        if result.ok or result.partial:
            with whole_file(result.partial or target) as scratch:
                shutil.move(folder / "bytes", scratch)
    return result
