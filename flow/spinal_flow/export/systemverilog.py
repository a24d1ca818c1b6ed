"""What the export holds for SystemVerilog benches: a DPI package, a bench and assertions."""

from itertools import accumulate

from spinal_flow.export.c_model import ERRORS, limits, listed
from spinal_golden.code.config import PAGE_PASSES, Config
from spinal_golden.code.constants import sample_rms
from spinal_golden.code.constellation import POINT_RMS
from spinal_golden.code.outcome import Outcome, Refusal
from spinal_rtl.ports import Stream, decoder_streams, encoder_streams, id_width
from spinal_verif.model.deadlines import attempt_clocks, load_clocks, most_turns
from spinal_verif.replay.testbench import places
from spinal_verif.tools.render import render

_FILES = "dpi.c", "dpi_pkg.sv", "dpi_tb.sv", "assertions.sv"
# The bench draws the output of a `table` channel with a number below this.
_DRAWS = 2**16
# Random stalls and gaps outlast this many clocks with a chance below 1e-40.
_STALL_CLOCKS = 4096


def _padding(stream: Stream, signal: str) -> int:
    """The mask of the bits of tdata or tuser that belong to no field."""
    fields = [place for place in places(stream) if place.signal == signal]
    used = sum((2**place.field.width - 1) << place.low for place in fields)
    return 2 ** stream.payload[signal] - 1 - used


def _thresholds(config: Config) -> list[int]:
    """Each row of `transitions` as a cumulative distribution, one row after another."""
    return [round(_DRAWS * total) for row in config.transitions for total in accumulate(row)]


def systemverilog_files(config: Config, prefix: str = "spinal") -> dict[str, str]:
    """The DPI layer's two sides, the bench and the assertions, by file name."""
    length = config.block_bytes
    loading = config.contexts * load_clocks(config, length)
    turns = most_turns(config, length)
    slowest = {
        "encoder": loading + 2 * config.max_passes * config.subpasses,
        "decoder": attempt_clocks(config, length, config.max_passes, config.contexts, turns),
    }
    return {
        f"{prefix}_{file}": render(
            __package__,
            f"dpi/{file}",
            prefix=prefix,
            MODEL=f"{prefix}_model".upper(),
            config=config,
            cores={"encoder": encoder_streams(config), "decoder": decoder_streams(config)},
            id_width=id_width(config),
            limits=limits(config),
            errors=ERRORS,
            codes={"outcome": Outcome, "refusal": Refusal},
            places=places,
            padding=_padding,
            point_rms=POINT_RMS,
            sample_rms=sample_rms(config),
            page_passes=PAGE_PASSES,
            draws=_DRAWS,
            thresholds=listed(_thresholds(config)),
            patience={core: 2 * clocks + _STALL_CLOCKS for core, clocks in slowest.items()},
            quiet=attempt_clocks(config, length, 1),
        )
        for file in _FILES
    }
