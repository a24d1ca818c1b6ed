"""Each exported assertion fires on the fault that it names, and on nothing else."""

import re

import pytest

from spinal_flow.export.systemverilog import systemverilog_files
from spinal_golden.code.config import PRESETS
from spinal_golden.support.process import run
from spinal_rtl.ports import CORES

CONFIG = PRESETS["small"]
TEXT = systemverilog_files(CONFIG)["spinal_assertions.sv"]
RESET = ["aresetn = 0;", "aresetn = 1;"]
ASK = "s_axis_sym_tvalid = 1; s_axis_sym_tready = 1; s_axis_sym_tlast = 1; s_axis_sym_tid = {};"
ANSWER = "s_axis_sym_tvalid = 0; m_axis_status_tvalid = 1; m_axis_status_tready = 1;"


def stream_cases(stream):
    """What is driven on each clock after a reset, and the assertion that must then fire, if any."""
    name = stream.name
    valid, ready, offer = f"{name}_tvalid", f"{name}_tready", f"{name}_tvalid = 1;"
    yield [offer, "", f"{ready} = 1;", f"{name}_tdata = 1;", f"{valid} = 0;"], None
    yield [offer, "aresetn = 0;", f"aresetn = 1; {valid} = 0;"], None
    yield [f"{name}_tdata = 'x;"], None
    yield ["aresetn = 0;", f"aresetn = 1; {offer}"], "idle_after_reset"
    yield [f"{valid} = 'x;"], "handshake_known"
    yield [f"{ready} = 'z;"], "handshake_known"
    yield [offer, f"{valid} = 0;"], "valid_holds"
    for signal in stream.payload:
        yield [f"{offer} {name}_{signal}[0] = 'x;"], "payload_known"
        yield [offer, f"{name}_{signal} = 1;"], "payload_holds"
    for signal, layout in ("tdata", stream.data), ("tuser", stream.user):
        if layout:
            used = sum(field.width for field in layout.fields)
            yield [f"{offer} {name}_{signal}[{used - 1}] = 1;"], None
            if used < layout.slot_width:
                fired = None if stream.is_input else "padding_zero"
                yield [f"{offer} {name}_{signal}[{used}] = 1;"], fired


def cases(core):
    # Both tids ask twice first, so that the decoder's status stream may carry beats.
    asked = [ASK.format(tid) for tid in (0, 0, 1, 1)] + ["s_axis_sym_tvalid = 0;"]
    for name, stream in CORES[core](CONFIG).items():
        answers = (core, name) == ("decoder", "m_axis_status")
        for clocks, rule in stream_cases(stream):
            fired = {f"{name}.{rule}"} if rule else set()
            if answers and rule == "idle_after_reset":
                fired.add("status_is_owed")
            yield [*RESET, *(asked if answers else []), *clocks], fired
    yield ["m_axis_status_tvalid = 'x;", "m_axis_status_tvalid = 0;", *RESET], set()
    if core == "encoder":
        yield [*RESET, "s_axis_msg_tready = 1; s_axis_req_tready = 1;"], {"inputs_take_turns"}
        return
    yield [*RESET, ASK.format(0), ANSWER], set()
    yield [*RESET, ASK.format(0), ANSWER, ""], {"status_is_owed"}
    yield [*RESET, ASK.format(1), ANSWER], {"status_is_owed"}
    yield [*RESET, ASK.format(0), "s_axis_sym_tvalid = 0;", *RESET, ANSWER], {"status_is_owed"}


def module(core, number, clocks):
    """A top level that drives one copy of a core's assertions for some clocks."""
    lines = [f"module case{number};", "reg aclk = 0, aresetn = 1;"]
    for name, stream in CORES[core](CONFIG).items():
        widths = {"tvalid": 1, "tready": 1, **stream.payload}
        lines += [f"reg [{width - 1}:0] {name}_{signal} = 0;" for signal, width in widths.items()]
    lines += [f"spinal_{core}_assertions rules (.*);", "initial begin"]
    lines += [f"{driven} #1 aclk = 1; #1 aclk = 0;" for driven in clocks]
    return "\n".join([*lines, "end", "endmodule\n"])


@pytest.mark.parametrize("core", CORES)
def test_each_fault_fires_its_assertion_alone(core, tmp_path):
    listed = list(cases(core))
    tops = [module(core, number, clocks) for number, (clocks, _) in enumerate(listed)]
    (tmp_path / "all.sv").write_text(TEXT + "".join(tops))
    run(["iverilog", "-g2012", "-o", "all.vvp", "all.sv"], cwd=tmp_path, check=True)
    log = run(["vvp", "-n", "all.vvp"], cwd=tmp_path).stdout
    for number, (clocks, wanted) in enumerate(listed):
        assert set(re.findall(rf"ERROR: .* case{number}\.rules\.([\w.]+):", log)) == wanted, clocks


def test_every_assertion_has_a_fault():
    names = re.findall(r"begin : (\w+)\n\s*assert ", TEXT)
    assert len(names) == TEXT.count("assert (")
    fired = {one.split(".")[-1] for core in CORES for _, wanted in cases(core) for one in wanted}
    assert fired == set(names)
