"""The quick proofs, and each way in which a proof can fall short."""

import ast
import operator
from dataclasses import replace
from pathlib import Path

import pytest

import spinal_rtl
from spinal_rtl.verilog import constants, expressions, statements
from spinal_verif.formal.myhdl_proof import CONFIGS, core_pairs, differing, pairs, prove_myhdl
from spinal_verif.formal.proofs import TINY, all_proofs
from spinal_verif.formal.run import prove

PROOFS = {proof.name: proof for proof in all_proofs()}


def test_a_proof_of_each_kind_passes(cli):
    names = "merge-2", "merge-stack", "path-cost", "encoder-streams"
    ran = cli("formal", *(f"--proof={name}" for name in names), "--json")
    assert (ran.status, ran.data["proved"], ran.data["failed"]) == (0, 4, 0)


def test_a_wrong_design_a_cover_out_of_reach_and_a_harmless_fault_each_fail_a_proof(tmp_path):
    proof = PROOFS["path-cost"]
    wrong = proof.design().replace(" + ", " - ")
    hopeless = replace(proof, design=lambda: wrong, trace_depth=2, fault=("endmodule",) * 2)
    result = prove(hopeless, tmp_path)
    assert (result.holds, result.covered, result.fault_found) == (False, False, False)
    assert (tmp_path / "path-cost-proof.vcd").exists()
    good = replace(result, holds=True, covered=True, fault_found=True)
    assert good.passed
    for part in "holds", "covered", "fault_found":
        assert not replace(good, **{part: False}).passed


def test_a_tiny_encoder_and_decoder_are_what_myhdl_converts(tmp_path):
    assert prove_myhdl(tmp_path, [replace(TINY, beam=1, lanes=1)]).passed


def test_a_fault_in_the_writer_fails_the_proof_against_myhdl(monkeypatch, tmp_path):
    def modules(name):
        chosen = "spinal_encoder_planner", "spinal_encoder_place_of"
        return [
            replace(one, name=name) for one in core_pairs(TINY, "encoder") if one.name in chosen
        ]

    literal, start = constants.literal, statements._Writer.__init__
    faults = {
        "less for less or equal": lambda patch: patch.setitem(
            expressions._OPERATORS, ast.LtE, ("<", operator.le)
        ),
        "localparams that lose their top bit": lambda patch: patch.setattr(
            constants, "literal", lambda value, width: literal(value % 2 ** (width - 1), width)
        ),
        "blocking assignments to registers": lambda patch: patch.setattr(
            statements._Writer, "__init__", lambda *arguments: start(*arguments[:-1], "=")
        ),
    }
    compared = modules("no fault")
    for name, plant in faults.items():
        with monkeypatch.context() as patch:
            plant(patch)
            compared += modules(name)
    assert set(differing(compared, tmp_path / "log")) == faults.keys()


@pytest.mark.signoff
def test_the_proof_against_myhdl_meets_every_process_but_the_twins_of_given_text():
    met = {
        (code.co_filename, code.co_firstlineno) for one in pairs(CONFIGS) for code in one.processes
    }
    missed = {
        f"{file.stem}.{node.name}"
        for file in Path(spinal_rtl.__file__).parent.rglob("*.py")
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))
        if isinstance(node, ast.FunctionDef)
        and any(ast.unparse(one).startswith("always") for one in node.decorator_list)
        and (str(file), node.decorator_list[0].lineno) not in met
    }
    twins = {"memory.store", "memory.fetch", "tables.multiply", "wiring.join", "wiring.select"}
    assert missed == twins


def test_an_unknown_proof_is_refused(refused):
    assert "path-cost" in refused("formal", "--proof", "pathcost1")
