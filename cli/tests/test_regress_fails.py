"""Each check of the regression, seen to fire on an export that was broken on purpose."""

import re
import shlex
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import pytest

from spinal_verif.regress.options import Options, plan_jobs
from spinal_verif.regress.simulate import run_job

STATUS_VALID = "m_axis_status_tvalid <= reporter_words_has_fetched;"


def break_core(rtl, core, right, wrong):
    file = rtl / f"spinal_{core}.v"
    text = file.read_text()
    assert right in text
    file.write_text(text.replace(right, wrong, 1))


def failure(cli, rtl, test, sim="icarus"):
    ran = cli("regress", "--rtl", rtl, "--sim", sim, "--blocks", 8, "--test", test, "--json")
    assert ran.status == 1, ran.out + ran.err
    return ran.data["failures"][0]


@pytest.mark.parametrize("sim", ["icarus", "verilator"])
@pytest.mark.parametrize(
    ("core", "right", "wrong", "turn"),
    [
        ("decoder", "sample + lanes_lane0", "sample - lanes_lane0", "attempt"),
        ("encoder", "x_left ^ spine_chain", "x_left | spine_chain", "request"),
    ],
)
def test_a_changed_operator_is_named_and_replays(cli, rtl, sim, core, right, wrong, turn):
    break_core(rtl, core, right, wrong)
    found = failure(cli, rtl, f"{core}_lengths", sim)
    assert re.search(rf"differs: block \d+, {turn} \d+, .*: RTL \S+, golden \S+", found["message"])
    again = cli(*shlex.split(found["replay"])[1:], "--waves", "--json")
    assert (again.status, again.data["failures"]) == (1, [found])
    assert "$var" in Path("build/regress/seed-1.vcd").read_text()


@pytest.mark.parametrize(
    ("right", "wrong", "test", "complaint"),
    [
        (STATUS_VALID, "m_axis_status_tvalid <= 0;", "delivered", "is missing a beat"),
        (
            "assign m_axis_status_tdata = ",
            "assign m_axis_status_tdata = {1'bx, 63'd0} | ",
            "delivered",
            "tdata is unknown",
        ),
        (
            "if (reporter_words_advance) begin\n        reporter_words_word",
            "if (1) begin\n        reporter_words_word",
            "backpressure",
            "changed before tready",
        ),
        (
            "assign reporter_words_advance = (m_axis_status_tready ||",
            "assign reporter_words_advance = (1 ||",
            "backpressure",
            "tvalid fell before tready",
        ),
        ("m_axis_msg_tvalid <= 1'b0;", "", "reset", "tvalid is (unknown|high after a reset)"),
        ("(reporter_step_valid && reporter_step_first)", "reporter_step_valid", "lengths", "extra"),
        ("s_axis_sym_tready <= (aresetn &&", "s_axis_sym_tready <= (0 &&", "delivered", "wedged"),
        (
            "reporter_go <= (reporter_message_room",
            "reporter_go <= ($time / 10 % 5000 == 0 && reporter_message_room",
            "delivered",
            "is (late|missing a beat).* allowed",
        ),
        ("endmodule", "initial #900 $finish; endmodule", "delivered", "the simulator crashed"),
        ("endmodule", "initial $finish; endmodule", "delivered", "crashed|no test ran"),
    ],
)
def test_a_check_fires(cli, rtl, right, wrong, test, complaint):
    break_core(rtl, "decoder", right, wrong)
    assert re.search(complaint, failure(cli, rtl, f"decoder_{test}")["message"])


def test_failures_are_grouped_by_cause_in_every_report(cli, rtl):
    break_core(rtl, "decoder", STATUS_VALID, "m_axis_status_tvalid <= 0;")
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


def test_a_simulator_that_stands_still_has_failed(rtl):
    break_core(
        rtl, "decoder", "endmodule", "reg spin = 0; initial #900 forever spin = !spin; endmodule"
    )
    [job] = plan_jobs(Options(rtl=rtl, sim="icarus", tests=["decoder_delivered"]))
    [verdict] = run_job(replace(job, patience=3)).verdicts
    assert "the simulator hung" in verdict.failure


def test_a_run_without_tests_has_failed(rtl):
    [job] = plan_jobs(Options(rtl=rtl, sim="icarus", tests=["decoder_delivered"]))
    [verdict] = run_job(replace(job, sequences={"gone.py": "import os; os._exit(0)"})).verdicts
    assert "no test ran" in verdict.failure


def test_verilog_that_does_not_compile_is_bad_input(cli, rtl):
    break_core(rtl, "encoder", "endmodule", "wire; endmodule")
    ran = cli("regress", "--rtl", rtl, "--sim", "icarus")
    assert (ran.status, ran.out) == (2, "")
    assert re.search(r"iverilog failed.*encoder\.v:\d+", ran.err)
