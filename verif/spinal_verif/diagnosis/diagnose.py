"""From a failing block and the log of its replay, to the first difference and its module."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from spinal_golden.code.config import Config
from spinal_rtl.ports import decoder_streams
from spinal_rtl.sizes import Sizes
from spinal_verif.diagnosis.beam import beam_finding
from spinal_verif.diagnosis.block_file import BlockFile
from spinal_verif.diagnosis.encoder import encoder_finding
from spinal_verif.diagnosis.finding import Finding, differs
from spinal_verif.diagnosis.probes import Log, Probe
from spinal_verif.diagnosis.stack import stack_finding
from spinal_verif.diagnosis.turns import Difference, Search, compare, first_of, issue_clocks
from spinal_verif.model.cores import Beat, Sending


def _report(
    config: Config, log: Log, outputs: Sequence[Beat], searched: bool
) -> Iterator[Difference]:
    """What the scheduler and the traceback hand on to the reporter."""
    *payload, word = outputs
    sizes, tid = Sizes(config), word.tid
    status = decoder_streams(config)["m_axis_status"].data.unpack(word.tdata)
    if not (issued := issue_clocks(log, tid, status["symbols"])):
        yield Difference("intake", "no attempt is started", len(log))
        return
    for clock in () if searched else issued[:1]:
        for one in compare(log, "scheduler.job_attempt_outcome", clock, status["outcome"]):
            yield one._replace(suspect="intake")
    traced = log.high("traceback.traced", issued[-1])
    clock = next((at for at in traced if log.value("traceback.report_context", at) == tid), -1)
    if clock < 0:
        yield Difference("traceback", "the attempt is never reported", issued[-1])
        return
    for field, value in (status | {"cost": status["cost"] % 2**sizes.total_width}).items():
        for one in compare(log, f"traceback.report_{field}", clock, value):
            # An attempt that decodes nothing keeps the outcome that the intake gave it.
            given = (
                log.value(f"scheduler.job_attempt_{field}", issued[0])
                if field == "outcome"
                else None
            )
            unchanged = not payload and given == log.value("traceback.report_outcome", clock)
            yield one._replace(suspect="intake") if unchanged else one
    writes = {
        log.value("traceback.payload_address", at): at
        for at in log.high("traceback.payload_enable", issued[-1])
    }
    for index, beat in enumerate(payload):
        at = writes.get(tid << sizes.byte_width | index)
        if at is None:
            yield Difference("traceback", f"byte {index} is never written", clock)
        elif (seen := log.value("traceback.payload_data", at)) != beat.tdata:
            yield Difference("traceback", differs(f"byte {index}", seen, beat.tdata, "#x"), at)


def _inner_finding(block: BlockFile, log: Log) -> Finding | None:
    outputs, reason = block.answer
    if not outputs:
        return None
    config, tid = block.config, block.beats[-1].tid
    if block.core == "encoder":
        return encoder_finding(config, log, tid, reason) if isinstance(reason, Sending) else None
    finding = None
    if reason and not isinstance(reason, Sending):
        compared = stack_finding if config.search == "stack" else beam_finding
        finding = compared(Search(config, log, tid, reason.heard))
    return finding or first_of(log, list(_report(config, log, outputs, reason is not None)))


def _port_finding(block: BlockFile, log: Log) -> Finding:
    """Blame the module that drives the port at which the failure showed."""
    cause = block.message.partition(": ")[0]
    inward = "s_axis" in cause or "refusal" in cause
    suspect = "intake" if inward else "reporter" if block.core == "decoder" else "emitter"
    return Finding(suspect, cause, log.times[-1])


def diagnose(block: BlockFile, log: Log, probes: Sequence[Probe]) -> Finding | None:
    """Find where a failure begins, or None if the core lacks the names that this takes."""
    # A stream's rule can be broken at any time, so the log may end in the middle of a sound search.
    # Only an unknown payload comes from further in.
    at_a_port = block.message.startswith(f"{block.core}_") or "is wedged" in block.message
    broke_a_rule = at_a_port and "tdata is unknown" not in block.message
    try:
        finding = None if broke_a_rule else _inner_finding(block, log)
        finding = finding or _port_finding(block, log)
        return replace(
            finding,
            module={one.name.partition(".")[0]: one.module for one in probes}[finding.suspect],
        )
    except KeyError:  # a wire or an instance that has not been probed
        return None
