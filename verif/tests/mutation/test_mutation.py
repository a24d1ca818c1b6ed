"""A short mutation run, and the prover's honesty."""

import json
import re
from dataclasses import replace

import pytest

from spinal_golden.support.errors import SpinalError
from spinal_rtl.export import verilog
from spinal_verif.coverage.unused_entries import unused_entries
from spinal_verif.mutation import score
from spinal_verif.mutation.equivalence import Prover
from spinal_verif.mutation.link_score import MUTATED_LINK, mutate_link
from spinal_verif.mutation.mutants import Mutant, draw_mutants
from spinal_verif.mutation.score import CONFIG, mutate
from spinal_verif.stimulus import sequences
from spinal_verif.stimulus.effort import default_blocks

TINY = replace(CONFIG, k=2, c=3, beam=2, lanes=4, block_bytes=2, contexts=2, max_passes=4, tail=0)


def cells_of(netlist, kind):
    """The cells of a kind whose second operand is the constant 1, and the core's wires."""
    [module] = json.loads(netlist.json)["modules"].values()
    cells = module["cells"].items()
    found = {n: c for n, c in cells if c["type"] == kind and c["connections"]["B"] == ["1"]}
    return found, module["netnames"]


@pytest.mark.signoff
def test_a_short_run_accounts_for_every_mutant_and_kills_most():
    ticks = []
    scores = mutate(TINY, 18, seeds=2, progress=lambda: ticks.append(1))
    counts = {core: s.killed + len(s.equivalent) + len(s.survived) for core, s in scores.items()}
    assert counts == {"encoder": 6, "decoder": 12}
    assert len(ticks) == 18
    assert sum(one.killed for one in scores.values()) >= 12


def test_mutants_meet_a_default_runs_sequences_and_without_them_survive(monkeypatch):
    netlist, played = draw_mutants(verilog(TINY, "encoder"), 4, 1), []
    monkeypatch.setattr(Prover, "proves", Prover.proves_quickly)
    seeing = score.score_core(TINY, "encoder", netlist, 1)
    monkeypatch.setattr(score, "script", lambda *arguments: played.append(arguments) or [])
    blind = score.score_core(TINY, "encoder", netlist, 1)
    blocks = default_blocks(TINY, "verilator")
    assert played == [(name, TINY, 1, blocks) for name in sequences("encoder")]
    assert blind.killed < seeing.killed
    assert blind.equivalent == seeing.equivalent


def test_faults_are_dealt_to_every_module_and_to_the_used_entries_of_every_table():
    config = replace(TINY, block_bytes=9, max_passes=12)
    source = verilog(config, "encoder")
    unused = unused_entries(config, source)
    places = (one.place for one in draw_mutants(source, 120, 1, unused=unused).mutants)
    lines = {int(found[1]) for one in places if (found := re.search(r", line (\d+)", one))}
    assert lines.isdisjoint(unused) and unused
    for part in (
        r"^module .*?^endmodule",
        r"case \([^)]*\)\n(?:[^\n]*: \w+ = [^\n]*\n){9,} *endcase",
    ):
        spans = [
            one
            for one in re.finditer(part, source, re.MULTILINE | re.DOTALL)
            if "always" in one[0] or "case" in one[0]
        ]
        assert len(spans) > 4
        for one in spans:
            first, last = (source.count("\n", 0, at) + 1 for at in one.span())
            assert lines & set(range(first, last)), one[0][:60]


def test_a_fault_is_proved_only_if_it_changes_nothing():
    netlist = draw_mutants(verilog(TINY, "encoder"), 4, 1)
    # Bit 0 of the constant in `count + 1` is 1 already.
    adder = next(name for name in cells_of(netlist, "$add")[0] if "u_intake" in name)
    place = f"-module spinal_encoder -cell {adder} -port B -portbit 0"
    idle, harmful = Mutant(1, f"-mode const1 {place}"), Mutant(2, f"-mode const0 {place}")
    prover = Prover(TINY, "encoder", netlist, [idle, harmful])
    assert prover.proves(idle)
    assert not prover.proves(harmful)


def test_a_fault_that_shows_only_in_a_state_that_is_never_reached_stays_local():
    netlist = draw_mutants(verilog(TINY, "encoder"), 4, 1)
    # The planner's states are 0 to 4. Without its top bit `state == 1` holds for 5 too, and without
    # its middle bit for 3.
    cells, wires = cells_of(netlist, "$eq")
    state = wires["u_planner.state"]["bits"]
    cell = next(name for name, one in cells.items() if one["connections"]["A"] == state)
    place = f"-mode const0 -module spinal_encoder -cell {cell} -port A -portbit"
    unreached, harmful = Mutant(1, f"{place} 2"), Mutant(2, f"{place} 1")
    prover = Prover(TINY, "encoder", netlist, [unreached, harmful])
    assert prover.stays_local(unreached) and not prover.proves_quickly(unreached)
    assert not prover.proves(harmful)


def test_a_fault_behind_a_ram_that_is_cut_out_is_not_proved():
    config = replace(TINY, block_bytes=20, ram_words=64)
    netlist = draw_mutants(verilog(config, "encoder"), 1, 1)
    [module] = json.loads(netlist.json)["modules"].values()
    sizes = {name: one["size"] for name, one in module["memories"].items()}
    write = next(
        name
        for name, cell in module["cells"].items()
        if cell["type"] == "$memwr_v2" and sizes[cell["parameters"]["MEMID"][1:]] > 32
    )
    wrong = Mutant(1, f"-mode inv -module spinal_encoder -cell {write} -port DATA -portbit 0")
    assert not Prover(config, "encoder", netlist, [wrong]).proves(wrong)


@pytest.mark.signoff
def test_the_link_logic_is_mutated_outside_its_codecs_and_most_mutants_are_killed():
    ticks = []
    scores = mutate_link(MUTATED_LINK, 12, 1, 1, lambda: ticks.append(1))
    left = [one for s in scores.values() for one in s.equivalent + s.survived]
    assert list(scores) == ["sender", "receiver"] and len(ticks) == 12
    assert sum(s.killed for s in scores.values()) == 12 - len(left) >= 6


def test_mutants_stay_outside_an_instance_that_is_left_out():
    source = verilog(TINY, "encoder")
    for outside, expected in ("", True), ("u_emitter", False):
        mutants = draw_mutants(source, 40, 1, outside).mutants
        assert any("u_emitter" in one.place for one in mutants) == expected


def test_too_many_mutants_are_refused():
    with pytest.raises(SpinalError, match="3 to 4095 mutants"):
        mutate(TINY, 5000)
