"""From a failing block and the log of its replay, to the first difference, and perhaps a suspect.

A module is the suspect only if its outputs were seen wrong and all its inputs right. That takes a
log of the block alone, from the reset on, of a core that is wired as a new export is.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

from spinal_rtl.export import verilog
from spinal_rtl.ports import CORES
from spinal_verif.diagnosis.attempt import Attempt
from spinal_verif.diagnosis.beam import beam_finding
from spinal_verif.diagnosis.block_file import BlockFile
from spinal_verif.diagnosis.compare import earliest
from spinal_verif.diagnosis.encoder import encoder_finding
from spinal_verif.diagnosis.finding import Finding
from spinal_verif.diagnosis.probes import RESET_NS, Log, Probe, find_probes
from spinal_verif.diagnosis.stack import stack_finding
from spinal_verif.diagnosis.turns import Search

NO_WRONG_OUTPUT = "the failure is no wrong output, and any module can stop or delay an answer"
_LAST_MODULE = {"encoder": "emitter", "decoder": "reporter"}


def is_wrong_output(failure: str) -> bool:
    """Tell a wrong beat, or an output that breaks a stream's rule, from every other failure."""
    cause = failure.partition(": ")[0]
    at_an_output = re.match(r"(en|de)coder[ _]m_axis", cause)
    return bool(at_an_output) and not re.search("missing|late|wedged", cause)


def _is_alone(block: BlockFile, log: Log) -> bool:
    inputs = (stream for stream in CORES[block.core](block.config).values() if stream.is_input)
    taken = sorted(transfer for stream in inputs for transfer in log.transfers(stream).items())
    return log.times[0] <= RESET_NS and tuple(beat for _, beat in taken) == block.beats


def _is_wired_as_exported(block: BlockFile, probes: Sequence[Probe]) -> bool:
    exported = find_probes(verilog(block.config, block.core), f"spinal_{block.core}")
    seen, usual = ({one._replace(module="") for one in some} for some in (probes, exported))
    return seen == usual


def _inner_finding(block: BlockFile, log: Log, alone: bool) -> Finding | None:
    """The first difference before the last module, or None if all its inputs were seen right."""
    if not block.answer[0]:
        return Finding(None, "the block's last beat asks for no answer", log.times[-1])
    if block.core == "encoder":
        unseen = Finding(None, "the block's payload came before the log began", log.times[-1])
        return encoder_finding(block, log) if alone else unseen
    attempt = Attempt(block, log, alone)
    compared = stack_finding if block.config.search == "stack" else beam_finding
    finding = earliest(log, attempt.intake()) or compared(Search(attempt))
    if alone and not attempt.follows_sound_attempts:
        return Finding(None, "an earlier attempt on the block ended wrongly", log.times[-1])
    return finding


def diagnose(block: BlockFile, log: Log, probes: Sequence[Probe]) -> Finding | None:
    """Find where a failure begins, or None if the core lacks the names that this takes."""
    modules = {one.name.partition(".")[0]: one.module for one in probes}
    cause, alone = block.message.partition(": ")[0], _is_alone(block, log)
    try:
        inner = _inner_finding(block, log, alone) if probes else None
        module = modules[_LAST_MODULE[block.core]]
    except KeyError:  # a wire or an instance that has not been probed
        return None
    if inner is None and is_wrong_output(block.message):
        finding = Finding(_LAST_MODULE[block.core], cause, log.times[-1], module=module)
    elif inner and inner.suspect:
        finding = replace(inner, module=modules[inner.suspect])
    else:
        finding = Finding(None, cause, log.times[-1])
        gap = inner.what if inner else "none of this block's wires was seen wrong"
        return finding.cleared(
            gap if is_wrong_output(block.message) else f"{NO_WRONG_OUTPUT}; {gap}"
        )
    if not is_wrong_output(block.message):
        return finding.cleared(NO_WRONG_OUTPUT)
    if not alone:
        return finding.cleared("its inputs for the other blocks of the test were not checked")
    if not _is_wired_as_exported(block, probes):
        return finding.cleared("the core's modules are not wired as in a new export")
    return finding
