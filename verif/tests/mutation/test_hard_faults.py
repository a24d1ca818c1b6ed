"""Two kinds of fault in the encoder that random stimulus leaves open, each settled in full."""

import re
from itertools import product

import pytest

from spinal_rtl.export import verilog
from spinal_verif.model.cores import payload_beats
from spinal_verif.mutation import score
from spinal_verif.mutation.mutants import Mutant, Netlist, draw_mutants
from spinal_verif.mutation.score import CONFIG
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


def test_every_wrong_match_of_a_pass_in_the_mappers_tables_is_killed_or_harmless(monkeypatch):
    rtlil = draw_mutants(verilog(CONFIG, "encoder"), 1, 1).rtlil
    # Each entry of a table is matched by one comparison of the pass's number.
    comparisons = re.findall(r"cell \$eq .*# (\S+u_slot0\S+u_mapper\S+)\n((?:    .*\n)+)", rtlil)
    entries = {
        cell: int(re.search(r"B \d'([01]+)", ports)[1], 2)
        for cell, ports in comparisons
        if "A_WIDTH 3\n" in ports
    }
    faults = [
        f"-mode const{value} -module spinal_encoder -cell {cell} -port A -portbit {bit}"
        for (cell, entry), value, bit in product(entries.items(), (0, 1), range(3))
        # A fault that only adds a match for a number past the last pass can change no symbol.
        if any(
            (number == entry) != (number & ~(1 << bit) | value << bit == entry)
            for number in range(CONFIG.max_passes)
        )
    ]
    mutants = [Mutant(number, fault) for number, fault in enumerate(faults, 1)]
    monkeypatch.setattr(score, "draw_mutants", lambda *_: Netlist(rtlil, mutants))
    found = score.score_core(CONFIG, "encoder", len(mutants), 1, 2, lambda: None)
    assert found.killed >= 4 * len(entries) > 0
    assert found.survived == []
