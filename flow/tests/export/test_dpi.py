"""The SystemVerilog as its user meets it: in a folder with only the export, and in slang."""

import re
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from pyslang.driver import CommandLineOptions, Driver

from spinal_flow.export.bundle import export
from spinal_flow.export.c_model import model_files
from spinal_flow.export.systemverilog import systemverilog_files
from spinal_golden.code.config import PRESETS
from spinal_rtl.ports import CORES

DOCS = Path(__file__).parents[3] / "docs"
FUSESOC = "ulimit -v 1500000; fusesoc --cores-root . run --target dpi ::spinal"
SMALL = PRESETS["small"]
TABLE = {"c": 1, "metric": "table", "transitions": [[0.9, 0.08, 0.02], [0.02, 0.08, 0.9]]}
CONFIGS = {
    **PRESETS,
    "table": replace(SMALL, block_bytes=4, contexts=1, **TABLE),
    "many contexts": replace(SMALL, block_bytes=4, contexts=256, c=12),
}
WRONG_BEAT = r"FAIL at clock \d+ of seed 1: decoder m_axis_\w+, tid \d: RTL .*; model "
# The core that each is planted in, what it does, and what the bench must say.
FAULTS = {
    "wrong": ("decoder", "force m_axis_msg_tdata = 0", WRONG_BEAT),
    "hang": ("decoder", "force m_axis_status_tvalid = 0", "the decoder has hung"),
    "stuck": (
        "encoder",
        "force m_axis_status_tvalid = 1",
        r"dut\.assertions\.m_axis_status\.idle_after_reset",
    ),
    "stray": (
        "encoder",
        "force m_axis_status_tid = 3",
        r"FAIL .* encoder m_axis_status, tid 3: a beat that is not owed",
    ),
    "misuse": (
        "encoder",
        "$display(spinal_dpi_pkg::levels(4))",
        "the length is not from 1 to BLOCK_BYTES",
    ),
}


def assert_fails(result, complaint):
    assert result.returncode and "PASS" not in result.stdout
    assert re.search(complaint, result.stdout), result.stdout


def counts_of_a_pass(result):
    """The bench's last lines, which count each kind of beat and answer."""
    assert (result.returncode, result.stdout.count("PASS")) == (0, 1), result.stdout
    lines = re.findall(r"^(?:en|de)coder: (.*)", result.stdout, re.MULTILINE)
    assert len(lines) == 2
    return [(name, int(count)) for name, count in re.findall(r"(\w+)=(\d+)", " ".join(lines))]


def test_the_bench_passes_and_then_fails_on_each_fault(exported, shell, quick_make, tmp_path):
    shutil.copytree(exported, tmp_path, dirs_exist_ok=True)
    strict = "gcc -std=c99 -Wall -Wextra -Werror -c spinal_model.c spinal_dpi.c"
    assert (compiled := shell(strict, tmp_path)).returncode == 0, compiled.stdout
    # One build serves every fault, as they are switched on from the command line.
    for name, (core, action, _) in FAULTS.items():
        text, end, rest = (
            (file := tmp_path / f"spinal_{core}.v").read_text().rpartition("endmodule")
        )
        file.write_text(f'{text}initial if ($test$plusargs("{name}")) {action};\n{end}{rest}')

    counts = counts_of_a_pass(shell(f"{quick_make} {FUSESOC}", tmp_path))
    assert [name for name, count in counts if not count] == ["unchecked"]
    again = "build/*/dpi/Vspinal_dpi_tb +verilator+rand+reset+2"
    assert counts_of_a_pass(shell(again, tmp_path)) == counts
    assert counts_of_a_pass(shell(f"{again} +seed=2", tmp_path)) != counts
    for name, (_, _, complaint) in FAULTS.items():
        assert_fails(shell(f"{again} +{name}", tmp_path), complaint)


@pytest.mark.signoff
def test_the_bench_fails_on_a_changed_operator(exported, shell, quick_make, tmp_path):
    shutil.copytree(exported, tmp_path, dirs_exist_ok=True)
    decoder = tmp_path / "spinal_decoder.v"
    decoder.write_text(decoder.read_text().replace(" ^ ", " | "))
    assert_fails(shell(f"{quick_make} {FUSESOC}", tmp_path), WRONG_BEAT)


@pytest.mark.signoff
@pytest.mark.parametrize("kind", [kind for kind in CONFIGS if kind not in PRESETS])
def test_the_bench_passes_on_a_core_that_is_like_no_preset(kind, shell, tmp_path):
    export(CONFIGS[kind], tmp_path, "up")
    counts = dict(counts_of_a_pass(shell(FUSESOC.replace("spinal", "up"), tmp_path)))
    assert counts["decoded"] >= 20


def test_the_longest_stack_search_is_not_taken_for_a_hang():
    config = PRESETS["deep"]
    bench = systemverilog_files(config)["spinal_dpi_tb.sv"].partition("spinal_dpi_tb_decoder (")[2]
    # With every context at work, each step holds the lanes for a clock a batch of passes.
    least = config.max_steps * config.contexts * config.max_passes // config.batch
    assert int(re.search(r"PATIENCE = 64'd(\d+)", bench)[1]) > least


def empty_core(config, core):
    """A module with a core's ports and nothing inside, which spares converting the real one."""
    ports = ["input aclk", "input aresetn"]
    for name, stream in CORES[core](config).items():
        along, back = ("input", "output") if stream.is_input else ("output", "input")
        ports += [f"{along} {name}_tvalid", f"{back} {name}_tready"]
        ports += [f"{along} [{width - 1}:0] {name}_{one}" for one, width in stream.payload.items()]
    return f"module up_{core} ({', '.join(ports)});\nendmodule\n"


def slang_accepts(config, folder, extra="", without=None):
    """Whether the SystemVerilog compiles with no error and no warning. Slang prints any."""
    files = systemverilog_files(config, "up")
    texts = [text for name, text in files.items() if name.endswith(".sv") and name != without]
    texts += [empty_core(config, "encoder"), empty_core(config, "decoder"), extra]
    (folder / "all.sv").write_text("".join(texts))
    slang = Driver()
    slang.addStandardArgs()
    assert slang.parseCommandLine(f'slang -Werror "{folder / "all.sv"}"', CommandLineOptions())
    return slang.processOptions() and slang.parseAllSources() and slang.runFullCompilation(False)


@pytest.mark.parametrize("config", CONFIGS.values(), ids=CONFIGS)
def test_slang_has_no_complaint(config, tmp_path):
    assert slang_accepts(config, tmp_path)


def test_the_manuals_examples_compile(tmp_path):
    page = (DOCS / "systemverilog.md").read_text().replace("spinal_", "up_")
    scoring, binding = re.findall(r"```systemverilog\n(.*?)```", page, re.DOTALL)
    ports = empty_core(SMALL, "decoder").replace("up_decoder", "monitor").replace("output", "input")
    user = ports.replace("endmodule", f"{scoring}endmodule") + binding
    assert slang_accepts(SMALL, tmp_path, user, without="up_dpi_tb.sv")


def test_the_stable_names_are_those_listed():
    page = (DOCS / "stability.md").read_text()
    rows = re.findall(r"^\| (spinal_\w+\.\w+)(?:, after (\w+))? \|(.*)", page, re.MULTILINE)
    files = model_files(SMALL) | systemverilog_files(SMALL)
    listed = {file: set() for file, _, _ in rows}
    for file, start, names in rows:
        listed[file] |= {start + name for name in re.findall(r"`(\w+)`", names)}
    private = {"spinal_model_survivor", "SPINAL_MODEL_H", "checked", "owed_beats"}
    for file, declaration in (
        ("spinal_model.h", r"(?i)\b(spinal_model_\w+)"),
        ("spinal_dpi_pkg.sv", r"(?m)^  (?:typedef .*|\}|class|function automatic \w+) (\w+)[;(\[]"),
        ("spinal_assertions.sv", r"module (\w+coder\w+)"),
    ):
        assert set(re.findall(declaration, files[file])) - private == listed[file]
