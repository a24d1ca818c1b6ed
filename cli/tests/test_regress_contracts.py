"""Each contract inside a core, seen to fire on a fault that changes no answer."""

import re

import pytest

from spinal_golden.code.config import PRESETS
from spinal_rtl.export import verilog
from spinal_verif.replay.contracts import find_contracts

QUEUE = "credit_queue_bytes"


@pytest.mark.parametrize(
    ("core", "module", "right", "wrong", "test", "instance"),
    [
        # It refills its output late.
        ("decoder", QUEUE, r"gap <= \(.*;", "gap <= 0;", "backpressure", "bytes"),
        ("decoder", QUEUE, r"used <= MOST_USED", "used < MOST_USED", "backpressure", "bytes"),
        ("decoder", "speller", r"late_valid <= .*;", "late_valid <= rstn;", "lengths", "speller"),
        ("encoder", "arbiter", r"request_tvalid;", "!message_tvalid;", "backpressure", "arbiter"),
        ("sender", "round_robin", r"behind <= ~.*;", "behind <= 0;", "packets", "round_robin"),
        ("receiver", "buffer_words", r"<= MOST_USED", "!= 1", "numbers", "words"),
    ],
)
def test_a_breach_is_named(cli, rtl, core, module, right, wrong, test, instance):
    file = rtl / f"spinal_{core}.v"
    before, opening, rest = file.read_text().partition(f"module spinal_{core}_{module} (")
    rest, changes = re.subn(right, wrong, rest, count=1)
    assert changes
    file.write_text(before + opening + rest)
    test, blocks = (f"{core}_{test}", 4) if core.endswith("coder") else (f"link_{test}", 1)
    words = "--sim", "icarus", "--blocks", blocks, "--test", test, "--json"
    ran = cli("regress", "--rtl", rtl, *words)
    assert ran.status == 1
    message = ran.data["failures"][0]["message"]
    assert re.search(rf"the {core}'s \S*u_{instance} broke its contract.*: first at \d", message)


def test_a_merge_that_misplaces_a_poor_key_breaks_its_contract(cli, rtl):
    file = rtl / "spinal_decoder.v"
    before, opening, rest = file.read_text().partition("module spinal_decoder_keep_best_merge0_0 (")
    rest, changes = re.subn(r"(assign best1 = )(\w+);", r"\1&\2[4:1] ? ~0 : \2;", rest, count=1)
    assert changes
    file.write_text(before + opening + rest)
    words = "--sim", "icarus", "--blocks", 4, "--test", "decoder_lengths", "--json"
    [failure] = cli("regress", "--rtl", rtl, *words).data["failures"]
    assert re.search(r"u_merge0_\d broke its contract", failure["message"])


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
