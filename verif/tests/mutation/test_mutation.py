"""A short mutation run, and the prover's honesty."""

from dataclasses import replace

import pytest

from spinal_golden.support.errors import SpinalError
from spinal_rtl.export import verilog
from spinal_verif.mutation import score
from spinal_verif.mutation.equivalence import Prover
from spinal_verif.mutation.link_score import MUTATED_LINK, mutate_link
from spinal_verif.mutation.mutants import Mutant, draw_mutants
from spinal_verif.mutation.score import CONFIG, mutate

TINY = replace(CONFIG, k=2, c=3, beam=2, lanes=4, block_bytes=2, contexts=2, max_passes=4, tail=0)


def test_a_short_run_accounts_for_every_mutant_and_kills_most():
    ticks = []
    scores = mutate(TINY, 18, seeds=2, progress=lambda: ticks.append(1))
    counts = {core: s.killed + len(s.equivalent) + len(s.survived) for core, s in scores.items()}
    assert counts == {"encoder": 6, "decoder": 12}
    assert len(ticks) == 18
    assert sum(one.killed for one in scores.values()) >= 12


def test_with_no_stimulus_faults_survive_and_are_not_called_equivalent(monkeypatch):
    seeing = score.score_core(TINY, "encoder", 6, 1, 2, lambda: None)
    monkeypatch.setattr(score, "every_sequence", lambda *_: [])
    blind = score.score_core(TINY, "encoder", 6, 1, 2, lambda: None)
    assert blind.killed < seeing.killed
    assert blind.equivalent == seeing.equivalent
    assert all("line " in one for one in blind.survived)


def test_a_fault_is_proved_only_if_it_changes_nothing():
    netlist = draw_mutants(verilog(TINY, "encoder"), 6, 1)
    # Bit 0 of the constant in `count + 1` is 1 already.
    cells = netlist.rtlil.split("  cell $add ")[1:]
    adder = next(one for one in cells if "connect \\B 1'1\n" in one.partition("  end")[0])
    cell = adder.partition("\n")[0].split()[-1]
    place = f"-module spinal_encoder -cell {cell} -port B -portbit 0"
    idle, harmful = Mutant(1, f"-mode const1 {place}"), Mutant(2, f"-mode const0 {place}")
    prover = Prover(TINY, "encoder", netlist, [idle, harmful])
    assert prover.proves(idle)
    assert not prover.proves(harmful)


def test_a_fault_that_shows_only_in_a_state_that_is_never_reached_stays_local():
    netlist = draw_mutants(verilog(TINY, "encoder"), 6, 1)
    # The planner's states are 0 to 4. Without its top bit `state == 1` holds for 5 too, and without
    # its middle bit for 3.
    cells = [one.partition("  end")[0] for one in netlist.rtlil.split("  cell $eq ")[1:]]
    test = next(one for one in cells if "u_planner.state\n" in one and "\\B 1'1\n" in one)
    cell = test.partition("\n")[0].split()[-1]
    place = f"-mode const0 -module spinal_encoder -cell {cell} -port A -portbit"
    unreached, harmful = Mutant(1, f"{place} 2"), Mutant(2, f"{place} 1")
    prover = Prover(TINY, "encoder", netlist, [unreached, harmful])
    assert prover.stays_local(unreached) and not prover.proves_quickly(unreached)
    assert not prover.proves(harmful)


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
        assert any("u_emitter" in one.option("cell") for one in mutants) == expected
    # The mapper's tables leave many cells whose names say nothing of their instance.
    for outside, expected in ("", True), ("u_emitter", False):
        mutants = draw_mutants(source, 400, 1, outside).mutants
        assert any(one.option("cell").startswith("$auto$") for one in mutants) == expected


def test_too_many_mutants_are_refused():
    with pytest.raises(SpinalError, match="3 to 4095 mutants"):
        mutate(TINY, 5000)
