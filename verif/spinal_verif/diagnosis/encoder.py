"""Finding the encoder's first wrong spine value or label."""

from spinal_golden.code.config import Config
from spinal_golden.code.frame import frame
from spinal_golden.codec.encoder import encode
from spinal_golden.codec.tree import spine_hash
from spinal_rtl.ports import encoder_streams
from spinal_rtl.sizes import Sizes
from spinal_verif.diagnosis.finding import Finding, differs
from spinal_verif.diagnosis.probes import Log
from spinal_verif.model.cores import Sending


def _spine_finding(config: Config, log: Log, tid: int, payload: bytes) -> Finding | None:
    shape, sizes, code, spine = frame(config, len(payload)), Sizes(config), spine_hash(config), 0
    writes = [
        clock
        for clock in log.high("spine.spines_enable")
        if (log.value("spine.spines_address", clock) or 0) // sizes.max_levels == tid
    ][-shape.levels :]
    # A log that began after the payload was hashed holds none of its spine values.
    for level, group in enumerate(shape.groups(payload) if len(writes) == shape.levels else ()):
        spine = int(code.next_spines(spine, group))
        if (seen := log.value("spine.spines_data", writes[level])) != spine:
            stored = [
                log.value("intake.payload_data", at) for at in log.high("intake.payload_enable")
            ]
            suspect = (
                "intake" if len(stored) == len(payload) and stored != list(payload) else "spine"
            )
            what = differs("the spine value", seen, spine, "#x")
            return Finding(suspect, what, log.time(writes[level]), level)
    return None


def _last_burst(log: Log, tid: int) -> list[int]:
    """The clocks of the transfers in a context's latest burst, which may be unfinished."""
    clocks: list[int] = []
    for clock in log.high("ports.m_axis_sym_tvalid"):
        if (
            log.value("ports.m_axis_sym_tready", clock)
            and log.value("ports.m_axis_sym_tid", clock) == tid
        ):
            ended = clocks and log.value("ports.m_axis_sym_tlast", clocks[-1])
            clocks = [clock] if ended else [*clocks, clock]
    return clocks


def _label_finding(config: Config, log: Log, tid: int, sending: Sending) -> Finding | None:
    shape, layout = frame(config, len(sending.payload)), encoder_streams(config)["m_axis_sym"].data
    start, stop = (shape.symbols_after(sending.sent + more) for more in (0, sending.subpasses))
    for clock in list(log.high("planner.planned"))[-1:]:
        count = log.value("planner.burst_symbols", clock)
        if log.value("planner.burst_context", clock) == tid and count != stop - start:
            return Finding(
                "planner", differs("the burst's size", count, stop - start), log.time(clock)
            )
    labels = encode(config, sending.payload, -(-stop // shape.levels)).tolist()
    slots = [(clock, slot) for clock in _last_burst(log, tid) for slot in range(layout.slots)]
    for symbol, (clock, slot) in zip(range(start, stop), slots, strict=False):
        word = log.value("ports.m_axis_sym_tdata", clock)
        if (seen := None if word is None else layout.unpack(word, slot)["label"]) != labels[symbol]:
            passes, place = divmod(symbol, shape.levels)
            what = differs(f"the label of pass {passes}", seen, labels[symbol])
            return Finding("emitter", what, log.time(clock), int(shape.order[place]))
    return None


def encoder_finding(config: Config, log: Log, tid: int, sending: Sending) -> Finding | None:
    """The first wrong spine value, or else the first wrong label; None if all are right."""
    finding = _spine_finding(config, log, tid, sending.payload)
    return finding or _label_finding(config, log, tid, sending)
