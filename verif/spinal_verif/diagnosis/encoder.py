"""Comparing an encoder's insides with the model, for a block that it has had alone."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from spinal_golden.code.config import Config
from spinal_golden.code.frame import frame
from spinal_golden.code.outcome import Refusal
from spinal_golden.codec.encoder import encode
from spinal_golden.codec.tree import spine_hash
from spinal_rtl.ports import encoder_streams
from spinal_rtl.sizes import Sizes
from spinal_verif.diagnosis.block_file import BlockFile
from spinal_verif.diagnosis.compare import Difference, compare_all, earliest
from spinal_verif.diagnosis.finding import Finding, differs
from spinal_verif.diagnosis.probes import Log
from spinal_verif.model.beats import filled_slots
from spinal_verif.model.cores import EncoderModel, Sending

Record = dict[str, int]


def _records(
    log: Log, flag: str, stem: str, wanted: Sequence[Record], due: int | None = None, start: int = 0
) -> Iterator[Difference]:
    """Check the records that a flag announces. If they are `due` by a clock, a lack is a fault."""
    module, clocks = flag.partition(".")[0], list(log.high(flag, start))
    for clock, record in zip(clocks, wanted, strict=False):
        yield from compare_all(log, f"{module}.{stem}", clock, record)
    for clock in clocks[len(wanted) :]:
        yield Difference(module, f"there is one `{stem}` too many", clock)
    if due is not None and sum(clock <= due for clock in clocks) < len(wanted):
        yield Difference(module, f"a write of `{stem}` has not come in time", due)
    elif len(clocks) < len(wanted):
        yield Difference(None, f"a `{stem}` of u_{module} is not in the log", len(log))


def _expected(block: BlockFile) -> tuple[list[Record], list[Record], list[Record]]:
    """The writes of the payload, the commands and the bursts that the block's beats must cause."""
    config, model, writes, commands, bursts = block.config, EncoderModel(block.config), [], [], []
    first_byte, count = block.beats[-1].tid << Sizes(config).byte_width, 0
    for beat in block.beats:
        outputs, asks = model.take(beat), beat.stream == "s_axis_req"
        if not asks and count < config.block_bytes and beat.tid < config.contexts:
            writes.append({"address": first_byte | count, "data": beat.tdata})
        count += not asks
        if not (asks or beat.tlast):
            continue
        refusal = outputs[0].tdata if outputs and not model.reason else 0
        burst = {"context": beat.tid, "refusal": refusal, "symbols": 0}
        command = burst | {
            "new": not (asks or refusal),
            "subpasses": beat.tdata if asks else beat.tuser,
        }
        command |= {"length": count} if command["new"] else {}
        commands.append(command | {"refusal": refusal * (refusal != Refusal.NO_PASSES)})
        if sending := model.reason:
            shape = frame(config, len(sending.payload))
            start, stop = (
                shape.symbols_after(sending.sent + more) for more in (0, sending.subpasses)
            )
            passes, rest = divmod(start, shape.levels)
            burst |= {"length": shape.length, "top": shape.levels - 1, "symbols": stop - start}
            burst |= {"start_passes": passes, "start_place": shape.levels - 1 - rest}
        bursts.append(burst)
        count *= asks
    return writes, commands, bursts


def _spines(config: Config, tid: int, payload: bytes) -> Iterator[Record]:
    shape, code, spine = frame(config, len(payload)), spine_hash(config), 0
    last_row = tid * Sizes(config).max_levels + shape.levels - 1
    for level, group in enumerate(shape.groups(payload)):
        spine = int(code.next_spines(spine, group))
        yield {"address": last_row - shape.order.tolist().index(level), "data": spine}


def _label_finding(config: Config, log: Log, sending: Sending) -> Finding | None:
    shape, stream = frame(config, len(sending.payload)), encoder_streams(config)["m_axis_sym"]
    stop = shape.symbols_after(sending.sent + sending.subpasses)
    labels, sent = encode(config, sending.payload, -(-stop // shape.levels))[:stop].tolist(), 0
    for clock, beat in log.transfers(stream).items():
        for slot in range(min(filled_slots(stream, beat), stop - sent)):
            if (seen := stream.data.unpack(beat.tdata, slot)["label"]) != labels[sent]:
                passes, place = divmod(sent, shape.levels)
                what = differs(f"the label of pass {passes}", seen, labels[sent])
                return Finding("emitter", what, log.time(clock), int(shape.order[place]))
            sent += 1
    return None


def encoder_finding(block: BlockFile, log: Log) -> Finding | None:
    """The first wrong wire between two modules, or else the first wrong label; None if neither."""
    config, (writes, commands, bursts) = block.config, _expected(block)
    payload = bytes(write["data"] for write in writes[: commands[0].get("length", 0)])
    spines = list(_spines(config, block.beats[-1].tid, payload)) if payload else []
    issued, hashed = (next(log.high(flag), None) for flag in ("intake.issued", "spine.hashed"))
    # The spine's writes have no reset, so until its first command they are what they began as.
    hashing = len(log) if issued is None else issued
    releases = zip(
        log.high("emitter.release_valid"), [*log.high("planner.planned"), len(log)], strict=False
    )
    found = [
        *_records(
            log,
            "intake.payload_enable",
            "payload",
            writes,
            issued if len(writes) == len(payload) else None,
        ),
        *_records(log, "intake.issued", "command", commands),
        *_records(log, "spine.spines_enable", "spines", spines, hashed, hashing),
        *_records(log, "spine.hashed", "passed_on", commands),
        *_records(log, "planner.planned", "burst", bursts),
        *(
            Difference("emitter", "the context is freed too soon", at)
            for at, due in releases
            if at <= due
        ),
    ]
    if finding := earliest(log, found):
        times = [log.time(clock) for clock in log.high("spine.spines_enable", hashing)][
            : len(spines)
        ]
        in_spine = finding.suspect == "spine" and finding.time_ns in times
        return replace(finding, level=times.index(finding.time_ns)) if in_spine else finding
    sending = block.answer[1]
    return _label_finding(config, log, sending) if isinstance(sending, Sending) else None
