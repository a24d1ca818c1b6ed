"""Each contract inside a core, seen to fire on a fault that changes no answer."""

import re
from pathlib import Path

import pytest

from spinal_golden.code.config import PRESETS
from spinal_rtl.export import verilog
from spinal_verif.replay.contracts import find_contracts

QUEUE = "credit_queue_bytes"


def plant(rtl, core, module, right, wrong):
    """Replace the first match of `right` after the start of a module."""
    file = rtl / f"spinal_{core}.v"
    before, opening, rest = file.read_text().partition(f"module spinal_{core}_{module} (")
    rest, changes = re.subn(right, wrong, rest, count=1)
    assert changes
    file.write_text(before + opening + rest)


def failure(cli, rtl, test, blocks=4):
    words = "--sim", "icarus", "--blocks", blocks, "--test", test, "--json"
    ran = cli("regress", "--rtl", rtl, *words)
    assert ran.status == 1
    [found] = ran.data["failures"]
    assert f"'s u_{found['diagnosis']['suspect']}" in found["message"]
    return found["message"]


@pytest.mark.parametrize(
    ("core", "module", "right", "wrong", "test", "instance"),
    [
        # It refills its output late.
        ("decoder", QUEUE, r"gap <= \(.*;", "gap <= 0;", "backpressure", "bytes"),
        ("decoder", QUEUE, r"used <= MOST_USED", "used < MOST_USED", "backpressure", "bytes"),
        ("encoder", "credit_queue_statuses", r"D = 4'd4", "D = 4'd7", "sweep", "statuses"),
        ("decoder", "speller", r"late_valid <= .*;", "late_valid <= rstn;", "lengths", "speller"),
        ("encoder", "arbiter", r"request_tvalid;", "!message_tvalid;", "backpressure", "arbiter"),
        ("sender", "round_robin", r"behind <= ~.*;", "behind <= 0;", "packets", "round_robin"),
    ],
)
def test_a_breach_is_named(cli, rtl, core, module, right, wrong, test, instance):
    plant(rtl, core, module, right, wrong)
    test, blocks = (f"{core}_{test}", 4) if core.endswith("coder") else (f"link_{test}", 1)
    message = failure(cli, rtl, test, blocks)
    assert re.search(rf"the {core}'s \S*u_{instance} broke its contract: first at \d", message)


def test_a_queue_that_never_fills_in_its_core_is_filled_alone(cli, rtl):
    plant(rtl, "receiver", "buffer_portions", r"used <= MOST_USED", "used < MOST_USED")
    message = failure(cli, rtl, "link_numbers", 1)
    assert re.search(r"u_portions broke its contract.*, in its copy receiver_alone\d", message)


def test_the_merge_of_a_stack_that_is_shorter_than_its_children_keeps_its_contract(cli, tiny):
    stack = "--set", "search=stack", "--set", "stack=2", "--set", "k=3"
    words = "--sim", "icarus", "--blocks", 1, "--test", "decoder_random"
    assert cli("regress", *tiny, *stack, *words).status == 0


def test_a_lost_seat_breaks_a_contract(cli, tiny):
    assert cli("export", *tiny, "--set", "parallel_attempts=2", "--out", "rtl").status == 0
    plant(Path("rtl"), "decoder", "vacancies", r"newcomer <= 2'd0", "newcomer <= 2'd1")
    assert "u_vacancies broke its contract" in failure(cli, "rtl", "decoder_random")


def test_a_merge_that_misplaces_a_poor_key_breaks_its_contract(cli, rtl):
    wrong = r"\1&\2[4:1] ? ~0 : \2;"
    plant(rtl, "decoder", "keep_best_merge0_0", r"(assign best1 = )(\w+);", wrong)
    assert re.search(r"u_merge0_\d broke its contract", failure(cli, rtl, "decoder_lengths"))


@pytest.mark.parametrize(
    ("core", "kinds"),
    [
        ("encoder", {"queue", "arbiter"}),
        ("decoder", {"queue", "merge", "speller"}),
        ("sender", {"queue", "round_robin"}),
        ("receiver", {"queue", "round_robin"}),
    ],
)
def test_every_such_block_of_an_export_has_its_checker(core, kinds):
    source = verilog(PRESETS["small"], core)
    contracts = find_contracts(source, f"spinal_{core}")
    assert {one.kind for one in contracts} == kinds
    if core.endswith("coder"):
        queues = re.findall(r"(?m)^ +spinal_\w*queue\w* u_", source)
        assert len(queues) == sum(one.kind == "queue" for one in contracts)
