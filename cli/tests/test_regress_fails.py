"""Each check of the regression, seen to fire on an export that was broken on purpose."""

import re
import shlex
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import pytest

from spinal_verif.regress.investigate import run_job
from spinal_verif.regress.options import Options
from spinal_verif.regress.plan import plan_jobs

STATUSES = "_credit_queue_statuses"
NO_STATUS = STATUSES, "out_valid <= fifo_has_fetched;", "out_valid <= 0;"


def break_core(rtl, core, module, right, wrong):
    """Replace the first `right` after the start of a module."""
    file = rtl / f"spinal_{core}.v"
    before, opening, rest = file.read_text().partition(f"module spinal_{core}{module} (")
    assert right in rest
    file.write_text(before + opening + rest.replace(right, wrong, 1))


def failure(cli, rtl, test, sim="icarus"):
    ran = cli("regress", "--rtl", rtl, "--sim", sim, "--blocks", 8, "--test", test, "--json")
    assert ran.status == 1, ran.out + ran.err
    return ran.data["failures"][0]


@pytest.mark.parametrize("sim", ["icarus", "verilator"])
@pytest.mark.parametrize(
    ("core", "module", "right", "wrong", "turn", "suspect"),
    [
        (
            "decoder",
            "_branch_cost",
            "controls_sample} + ",
            "controls_sample} - ",
            "attempt",
            "lanes",
        ),
        ("encoder", "_hash_chain", "^(hash_input &", "|(hash_input &", "request", "spine"),
    ],
)
def test_a_changed_operator_is_named_and_replays(
    cli, rtl, sim, core, module, right, wrong, turn, suspect
):
    break_core(rtl, core, module, right, wrong)
    found = failure(cli, rtl, f"{core}_lengths", sim)
    assert re.search(rf"differs: block \d+, {turn} \d+, .*: RTL \S+, golden \S+", found["message"])
    assert found["diagnosis"]["suspect"] == suspect and found["level"] is not None
    again = cli(*shlex.split(found["replay"])[1:], "--waves", "--json")
    assert (again.status, again.data["failures"]) == (1, [found])
    assert "$var" in Path("build/regress/seed-1.vcd").read_text()


def test_a_wrong_label_is_named(cli, rtl):
    break_core(rtl, "encoder", "_mapper", "value & bit2_mask", "value | bit2_mask")
    found = failure(cli, rtl, "encoder_lengths")
    assert found["diagnosis"]["difference"].startswith("the label of pass 0 is ")
    assert found["diagnosis"]["suspect"] == "emitter" and found["level"] is not None


@pytest.mark.parametrize(
    ("module", "right", "wrong", "test", "complaint"),
    [
        (*NO_STATUS, "delivered", "is missing a beat"),
        (
            "_reporter",
            "status_tdata = ",
            "status_tdata = {1'bx, 63'd0} | ",
            "delivered",
            "tdata is unknown",
        ),
        (
            STATUSES,
            "if (fifo_advance) fifo_word",
            "fifo_word",
            "backpressure",
            "changed before tready",
        ),
        (
            STATUSES,
            "fifo_advance = out_ready",
            "fifo_advance = 1",
            "backpressure",
            "tvalid fell before tready",
        ),
        (
            "_credit_queue_bytes",
            "out_valid <= 1'b0;",
            "",
            "reset",
            "tvalid is (unknown|high after a reset)",
        ),
        ("_reporter", "run_valid && run_first;", "run_valid;", "lengths", "extra"),
        ("_credit_queue_beats", "room <= rstn", "room <= 0", "delivered", "wedged"),
        (
            "_reporter",
            "go <= ",
            "go <= $time / 10 % 5000 == 0 && ",
            "delivered",
            "is (late|missing a beat).* allowed",
        ),
        ("", "endmodule", "initial #900 $finish; endmodule", "delivered", "the simulator crashed"),
        ("", "endmodule", "initial $finish; endmodule", "delivered", "crashed|no test ran"),
    ],
)
def test_a_check_fires(cli, rtl, module, right, wrong, test, complaint):
    break_core(rtl, "decoder", module, right, wrong)
    found = failure(cli, rtl, f"decoder_{test}")
    assert re.search(complaint, found["message"])
    assert "$finish" in wrong or (found["time_ns"] and Path(found["block_file"]).is_file())


def test_failures_are_grouped_by_cause_in_every_report(cli, rtl):
    break_core(rtl, "decoder", *NO_STATUS)
    tests = "decoder_delivered,decoder_ties,decoder_client,closed_loop,encoder_replace"
    ran = cli("regress", "--rtl", rtl, "--sim", "icarus", "--test", tests)
    assert ran.status == 1
    assert "FAILED 4 x decoder m_axis_status is missing a beat" in ran.out
    assert ran.out.count("replay: spinal regress") == 1
    assert ElementTree.parse("build/regress/results.xml").getroot().get("failures") == "4"
    page = Path("build/regress/report.html").read_text()
    assert "FAIL: 1 of 5 tests" in page
    assert ("Closed loop" in page, "<img" in page, "RTL's curve" in page) == (True, False, False)
    assert "missing a beat" in Path("build/regress/seed-1.log").read_text()


def test_a_decoder_without_the_doubt_rule_fails_unless_it_is_of_the_first_release(cli, rtl):
    break_core(rtl, "decoder", "_verdict", " && late_sure", "")
    assert "RTL DECODED, golden RETRY" in failure(cli, rtl, "decoder_doubt")["message"]
    for name, word in ("code.json", "search"), ("spinal_decoder.v", "doubt"):
        (rtl / name).write_text((rtl / name).read_text().replace(word, "other"))
    tests = "--test", "decoder_doubt,closed_loop", "--blocks", 1
    ran = cli("regress", "--rtl", rtl, "--sim", "icarus", *tests)
    assert ran.status == 0 and "note: this decoder is the first release's" in ran.out


def test_a_simulator_that_stands_still_has_failed(rtl):
    break_core(
        rtl,
        "decoder",
        "",
        "endmodule",
        "reg spin = 0; initial #900 forever spin = !spin; endmodule",
    )
    [job] = plan_jobs(Options(rtl=rtl, sim="icarus", tests=["decoder_delivered"]))
    [verdict] = run_job(replace(job, patience=3)).verdicts
    assert "the simulator hung" in verdict.failure


def test_a_run_without_tests_has_failed(rtl):
    [job] = plan_jobs(Options(rtl=rtl, sim="icarus", tests=["decoder_delivered"]))
    [verdict] = run_job(replace(job, sequences={"gone.py": "import os; os._exit(0)"})).verdicts
    assert "no test ran" in verdict.failure


def test_verilog_that_does_not_compile_is_bad_input(cli, rtl):
    break_core(rtl, "encoder", "", "endmodule", "wire; endmodule")
    ran = cli("regress", "--rtl", rtl, "--sim", "icarus")
    assert (ran.status, ran.out) == (2, "")
    assert re.search(r"iverilog failed.*encoder\.v:\d+", ran.err)


def test_a_lost_seat_makes_a_short_attempt_late(cli):
    rtl, design = Path("rtl"), Path(__file__).parents[2] / "ci" / "stacked.toml"
    assert cli("export", "--config", design, "--out", rtl).status == 0
    words = "regress", "--rtl", rtl, "--sim", "icarus", "--blocks", 8, "--test", "*overtaking"
    assert cli(*words).status == 0
    break_core(rtl, "decoder", "_vacancies", "SEATS = 2'd3;", "SEATS = 2'd2;")
    assert "RTL no beat after" in failure(cli, rtl, "decoder_overtaking")["message"]
