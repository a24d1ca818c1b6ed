"""The list of proofs, with those of the arithmetic, the queues and the streams."""

from dataclasses import replace
from functools import partial
from typing import Any

from spinal_golden.code.config import PRESETS, Config
from spinal_golden.code.constants import constants
from spinal_rtl.decoder.level_sum import sum_stages
from spinal_rtl.decoder.metrics import METRICS
from spinal_rtl.decoder.pages import ALLOTTER_LATENCY
from spinal_rtl.export import verilog
from spinal_rtl.link_ports import LINK_CORES, SETTINGS, plain_outputs
from spinal_rtl.ports import CORES
from spinal_rtl.sizes import Sizes
from spinal_verif.formal import designs
from spinal_verif.formal.proof import Proof
from spinal_verif.formal.selection_proofs import selection_proofs

# One-byte blocks and no CRC, so that a payload comes out within the depth of a bounded search.
TINY = Config(
    nu=16, c=1, metric="hamming", screen=1, block_bytes=1, crc=0, subpasses=2, max_passes=2,
    beam=2, error_bits=4, path_bits=4, lanes=8, contexts=2, symbols_per_beat=1,
)  # fmt: skip
_QUEUE_WIDTH = 5  # numbers every word of a bounded search


def _path_cost(name: str, terms: int, cost_width: int, path_width: int) -> Proof:
    values = {"terms": terms, "cost_width": cost_width, "path_width": path_width}
    stages = sum_stages(terms)
    return Proof(
        name,
        f"{cost_width}-bit costs, {terms} a clock, add up in {path_width} bits and never wrap",
        partial(designs.path_cost_verilog, **values),
        "path_cost",
        {**values, "adding": stages["add"]},
        unbounded=True,
        depth=stages.latency + 2,
        trace_depth=10,
        fault=(r"overflowed <= .*;", "overflowed <= 0;"),
    )


def _branch_cost(config: Config) -> Proof:
    sizes, latency = Sizes(config), METRICS[config.metric].latency
    values = {"c": config.c, "bits": config.sample_bits, "error_bits": config.error_bits}
    values |= {"cost_width": config.cost_width, "latency": latency}
    return Proof(
        "branch-cost",
        "every sample, weight and label of fast gives the formula's cost",
        partial(designs.branch_cost_verilog, sizes),
        "branch_cost",
        {**values, "points": constants(config).decoder_points},
        unbounded=True,
        depth=latency + 2,
        trace_depth=latency + 3,
        fault=(r"(error <= .*) \+ ", r"\1 - "),
    )


def _queue(name: str, lag: int) -> Proof:
    """The depth lets the queue fill, and its pointers go round."""
    return Proof(
        name,
        f"a queue whose pushes lag its room by {lag} loses, repeats and holds up no word",
        partial(designs.queue_verilog, lag, _QUEUE_WIDTH),
        "queue",
        {"lag": lag, "width": _QUEUE_WIDTH},
        unbounded=False,
        depth=24,
        trace_depth=24,
        fault=(r"(room <= rstn) && [^;]*;", r"\1;"),
    )


def _pools() -> list[Proof]:
    """Each depth lets the pool run out, come back in any order, and run out again."""
    pages, seats = {"contexts": 2, "pages": 3}, {"seats": 3}
    return [
        Proof(
            "pages",
            "of 3 pages that 2 contexts share, none has two owners and none is lost",
            partial(designs.allotter_verilog, **pages),
            "pages",
            {**pages, "latency": ALLOTTER_LATENCY},
            unbounded=False,
            depth=13,
            trace_depth=13,
            fault=(r"write_address = renews \? \w+ : ", "write_address = "),
        ),
        Proof(
            "seats",
            "of 3 seats, none has two attempts and none is lost",
            partial(designs.vacancies_verilog, **seats),
            "seats",
            seats,
            unbounded=False,
            depth=24,
            trace_depth=24,
            fault=(r"entry <= leaves \? vacated : ", "entry <= "),
        ),
    ]


def _streams(core: str, trace_depth: int, stimulus: dict[str, int]) -> Proof:
    streams = list(CORES[core](TINY).values())
    waiting = {f"{stream.name}_tready": 0 for stream in streams if not stream.is_input}
    return Proof(
        f"{core}-streams",
        f"both outputs of the {core} keep the AXI4-Stream rules, whatever the inputs do",
        partial(verilog, TINY, core),
        "streams",
        {"core": core, "streams": streams, "stimulus": stimulus | waiting},
        unbounded=True,
        depth=3,
        trace_depth=trace_depth,
        fault=(r"(?s)(module \w+_statuses .*?_advance = )[^;]*;", r"\g<1>1;"),
    )


def _link_streams(core: str, codec: str, trace_depth: int, stimulus: dict[str, int]) -> Proof:
    config = replace(TINY, crc=16, contexts=1, beam=1, lanes=1)
    streams = list(LINK_CORES[core](config).values())
    outputs = [stream.name for stream in streams if not stream.is_input]
    values: dict[str, Any] = {"core": core, "streams": streams}
    values["stimulus"] = stimulus | {f"{name}_tready": 0 for name in outputs}
    values["settings"] = {setting.name: setting.width for setting in SETTINGS[core]}
    values["unread"] = plain_outputs(config, core)
    return Proof(
        f"{core}-streams",
        f"the {core} keeps the AXI4-Stream rules, whatever its inputs and its {codec} do",
        partial(verilog, config, core),
        "streams",
        values,
        unbounded=True,
        depth=3,
        trace_depth=trace_depth,
        # The last use of an output's tready is its queue's.
        fault=(rf"(?s)(.*ready\(){outputs[-1]}_tready\)", r"\g<1>1'b1)"),
        abstracted=f"u_{codec}",
    )


def _beat(stream: str, **signals: int) -> dict[str, int]:
    return {f"{stream}_{name}": value for name, value in {"tvalid": 1, **signals}.items()}


def all_proofs() -> list[Proof]:
    fast, stack = PRESETS["fast"], PRESETS["stack"]
    block_of_one = CORES["decoder"](TINY)["s_axis_sym"].user
    assert block_of_one
    opening = block_of_one.pack(first=1, length=1)
    message = _beat("s_axis_msg", tid=0, tdata=0, tuser=1, tlast=1)
    return [
        *selection_proofs(),
        _branch_cost(fast),
        _path_cost("path-cost", fast.batch, fast.cost_width, fast.path_width),
        _path_cost("path-cost-narrow", fast.batch, fast.cost_width, 4),
        _path_cost("path-cost-stack", stack.batch, stack.cost_width, stack.path_width),
        _queue("queue", lag=2),
        _queue("queue-long", lag=5),
        *_pools(),
        _streams("encoder", 64, message | _beat("s_axis_req", tid=1, tdata=1)),
        _streams("decoder", 120, _beat("s_axis_sym", tid=0, tdata=0, tuser=opening, tlast=1)),
        _link_streams(
            "sender",
            "encoder",
            28,
            {"s_axis_data_tvalid": 0, "s_axis_feedback_tvalid": 0, "attempts": 32, "timeout": 0},
        ),
        _link_streams("receiver", "decoder", 80, {"s_axis_air_tdata": 0, "s_axis_air_tlast": 1}),
    ]
