"""The quick proofs, and each way in which a proof can fall short."""

from dataclasses import replace

from spinal_verif.formal.proofs import all_proofs
from spinal_verif.formal.run import prove

PROOFS = {proof.name: proof for proof in all_proofs()}


def test_a_proof_of_each_kind_passes(cli):
    names = "merge-4", "merge-stack", "path-cost", "encoder-streams"
    ran = cli("formal", *(f"--proof={name}" for name in names), "--json")
    assert (ran.status, ran.data["proved"], ran.data["failed"]) == (0, 4, 0)


def test_a_wrong_design_does_not_hold(tmp_path):
    proof = PROOFS["merge-2"]
    wrong = proof.design().replace(" < ", " > ")
    assert not prove(replace(proof, design=lambda: wrong), tmp_path).holds
    assert (tmp_path / "merge-2-proof.vcd").exists()


def test_a_harmless_fault_and_a_cover_out_of_reach_fail_a_proof(tmp_path):
    result = prove(replace(PROOFS["path-cost"], trace_depth=2, fault=("endmodule",) * 2), tmp_path)
    assert (result.holds, result.covered, result.fault_found) == (True, False, False)
    assert not result.passed


def test_an_unknown_proof_is_refused(refused):
    assert "path-cost" in refused("formal", "--proof", "pathcost1")
