"""The plain Verilog testbench, and cached builds of it round a core."""

from typing import NamedTuple

from spinal_golden.code.config import Config
from spinal_golden.code.frame import frame
from spinal_rtl.export import verilog
from spinal_rtl.ports import CORES, Field, Stream, id_width
from spinal_verif.model.deadlines import attempt_clocks, load_clocks, most_turns
from spinal_verif.replay.vectors import FORMAT, Kind, fingerprint
from spinal_verif.tools.build import plain_program
from spinal_verif.tools.render import render
from spinal_verif.tools.simulators import find_simulator

# Where each signal lies in the testbench's word for a beat: its lowest bit and its room.
_SIGNALS = {"tdata": (0, 64), "tuser": (64, 16), "tlast": (80, 1), "tid": (81, 8)}
_LONGEST_STALL = 1024


class Place(NamedTuple):
    """Where a field of one symbol slot lies."""

    name: str
    signal: str
    low: int
    field: Field


def places(stream: Stream) -> list[Place]:
    """List the fields of a stream's tdata and tuser."""
    return [
        Place(
            f"{field.name}[{slot}]" if layout.slots > 1 else field.name,
            signal,
            layout.span(field.name, slot)[0],
            field,
        )
        for signal, layout in (("tdata", stream.data), ("tuser", stream.user))
        if layout
        for slot in range(layout.slots)
        for field in layout.fields
    ]


def _fields(stream: Stream) -> list[tuple[str, int, int]]:
    """The name, lowest bit and width of all that a mismatch may name."""
    signals = [(name, *_SIGNALS[name]) for name in stream.payload if name != "tid"]
    return signals + [
        (name, _SIGNALS[signal][0] + low, field.width)
        for name, signal, low, field in places(stream)
    ]


def testbench(config: Config, core: str, prefix: str = "spinal") -> str:
    """The text of the module `{prefix}_{core}_tb`."""
    streams = CORES[core](config).values()
    longest = frame(config, config.block_bytes)
    if core == "decoder":
        quiet = attempt_clocks(config, config.block_bytes, 1)
        slowest = attempt_clocks(
            config,
            config.block_bytes,
            config.max_passes,
            config.contexts,
            most_turns(config, config.block_bytes),
        )
    else:
        quiet = 8 * longest.levels + 256
        slowest = quiet + config.contexts * load_clocks(config, config.block_bytes)
    answer = longest.max_symbols if core == "encoder" else config.block_bytes + 1
    return render(
        __package__,
        "testbench.v",
        core=core,
        module=f"{prefix}_{core}",
        inputs=[stream for stream in streams if stream.is_input],
        outputs=[stream for stream in streams if not stream.is_input],
        fields={stream.name: _fields(stream) for stream in streams},
        places=_SIGNALS,
        id_width=id_width(config),
        kinds=list(Kind),
        format=FORMAT,
        fingerprint=fingerprint(config, core),
        longest_stall=_LONGEST_STALL,
        pool=2 * answer + 2 * config.contexts * (config.block_bytes + 1) + 1024,
        patience=min(2**31 - 2, 2 * slowest + 16 * _LONGEST_STALL),
        quiet=quiet,
    )


def build(config: Config, core: str, sim: str, source: str | None = None) -> list[str]:
    """The command that runs the testbench on a core, or on `source` in the core's place."""
    find_simulator(sim)
    files = {"core.v": source or verilog(config, core), "tb.v": testbench(config, core)}
    return plain_program(sim, f"spinal_{core}_tb", files)
