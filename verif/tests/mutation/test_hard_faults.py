"""Two kinds of fault in the encoder that random stimulus leaves open."""

from dataclasses import replace

import pytest

from spinal_golden.code.config import PRESETS
from spinal_rtl.export import verilog
from spinal_verif.coverage.unused_entries import unused_entries
from spinal_verif.model.cores import payload_beats
from spinal_verif.mutation.mutants import draw_mutants
from spinal_verif.mutation.score import CONFIG, score_core
from spinal_verif.replay.session import replay
from spinal_verif.stimulus.encoder_sequences import request

pytestmark = pytest.mark.signoff


def test_every_count_of_subpasses_gives_its_burst_on_both_inputs(tmp_path):
    def steps():
        for count in range(2**16):
            yield from payload_beats("s_axis_msg", 0, b"\x5a", count)
            yield from payload_beats("s_axis_msg", 1, b"\xc3", 0)
            yield from request(1, count)

    assert replay(CONFIG, "encoder", steps(), "verilator").passed


def test_a_default_run_kills_wrong_entries_in_all_of_the_encoders_tables():
    config = PRESETS["small"]
    source = verilog(config, "encoder")
    netlist = draw_mutants(source, 400, 1, unused=unused_entries(config, source))
    entries = replace(netlist, mutants=[one for one in netlist.mutants if "an entry" in one.place])
    found = score_core(config, "encoder", entries, 1)
    assert found.killed == len(entries.mutants) > 100
