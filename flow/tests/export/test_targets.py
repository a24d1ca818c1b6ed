"""Every FuseSoC target of an export runs, under a cap on memory."""

import json
import re
import shutil
from functools import cache

import pytest

from spinal_flow.export.bundle import export
from spinal_golden.code.config import PRESETS

KINDS = "lint", "sim", "verilate", "synth"
CODEC_TARGETS = ["dpi", *(kind + core for kind in KINDS for core in ("", "_encoder"))]
LINK_TARGETS = [f"{kind}_{core}" for kind in ("lint", "synth") for core in ("sender", "receiver")]
LINK_TARGETS += ["sim_link", "verilate_link"]
# A tool that runs away must fail its test, and not take the machine with it.
CAP_KB, LARGE_CAP_KB = 1_500_000, 4_000_000
SIGNOFF = pytest.mark.signoff


def targets_of(config):
    return CODEC_TARGETS + (LINK_TARGETS if config.crc else [])


@pytest.fixture(scope="module")
def export_of(tmp_path_factory):
    """Exports each design once."""

    @cache
    def folder_of(config, prefix):
        export(config, folder := tmp_path_factory.mktemp("export"), prefix)
        return folder

    return folder_of


@pytest.fixture
def check_target(shell, quick_make, export_of, tmp_path):
    def check(config, prefix, target, cap_kb=CAP_KB):
        fusesoc = f"fusesoc --cores-root {export_of(config, prefix)} run --target {target}"
        ran = shell(f"ulimit -v {cap_kb}; {quick_make} {fusesoc} ::{prefix}", tmp_path)
        assert ran.returncode == 0 and "%Warning" not in ran.stdout, ran.stdout[-4000:]
        if target.startswith("synth"):
            (netlist,) = tmp_path.glob(f"build/*/{target}/*.json")
            top = f"{prefix}_{target.partition('_')[2] or 'decoder'}"
            cells = json.loads(netlist.read_bytes())["modules"][top]["cells"].values()
            # A later Yosys leaves a `$scopeinfo`, which is no logic, for each flattened module.
            kinds = {cell["type"] for cell in cells} - {"$scopeinfo"}
            assert "LUT4" in kinds and not any(kind.startswith(("$", prefix)) for kind in kinds)
        elif not target.startswith("lint"):
            assert ran.stdout.count("PASS") == 1, ran.stdout[-4000:]
        if target == "dpi":
            outcome = "decoded" if config.crc else "unchecked"
            assert int(re.search(rf"decoder: .*\b{outcome}=(\d+)", ran.stdout)[1]) >= 20
        shutil.rmtree(tmp_path / "build")

    return check


@pytest.mark.signoff
@pytest.mark.parametrize(
    ("preset", "target"),
    [(name, target) for name, config in PRESETS.items() for target in targets_of(config)],
)
def test_a_target_on_a_preset(check_target, preset, target):
    check_target(PRESETS[preset], "spinal", target, CAP_KB if preset == "small" else LARGE_CAP_KB)


def test_those_are_all_the_targets(exported, tiny_config):
    listed = (exported / "spinal.core").read_text().partition("\ntargets:")[2]
    assert set(re.findall(r"(?m)^  (\w+):", listed)) == {"default", *targets_of(tiny_config)}


# test_dpi.py and the tests below run the other kind of core: a beam, and two symbols a beat.
QUICK = "dpi", "verilate_link", "verilate_encoder", "sim_encoder", "synth_encoder"


@pytest.mark.parametrize(
    "target",
    [
        pytest.param(target, marks=() if target in QUICK or "lint" in target else SIGNOFF)
        for target in CODEC_TARGETS + LINK_TARGETS
    ],
)
def test_a_target_with_one_symbol_a_beat_and_an_odd_prefix(check_target, stack_config, target):
    check_target(stack_config, "up_", target)


@pytest.fixture
def rtl(exported, tmp_path):
    return shutil.copytree(exported, tmp_path / "rtl")


def corrupt(file):
    """Flip one bit of the first status word that is expected."""
    stream = 2 if file.stem == "decoder" else 3
    lines = file.read_text().splitlines()
    at = next(at for at, line in enumerate(lines) if line.startswith(f"{stream} "))
    kind, tid, data, *rest = lines[at].split()
    lines[at] = " ".join([kind, tid, f"{int(data, 16) ^ 1:x}", *rest])
    file.write_text("\n".join(lines) + "\n")
    return at + 1


@pytest.mark.parametrize(
    ("tool", "core"), [("iverilog", "encoder"), ("iverilog", "decoder"), ("verilator", "decoder")]
)
def test_the_datasheet_commands_pass_and_fail_on_a_corrupt_vector(
    shell, quick_make, rtl, tool, core
):
    commands = (rtl / "datasheet.md").read_text().split("```sh\n")[1].split("\n\n")
    command = next(one for one in commands if one.startswith(tool)).replace("decoder", core)
    passed = shell(f"ulimit -v {CAP_KB}; {quick_make} {command}", rtl)
    assert (passed.returncode, passed.stdout.count("PASS")) == (0, 1), passed.stdout
    line = corrupt(rtl / f"{core}.hex")
    failed = shell(command.partition("&&")[2], rtl)
    assert failed.returncode and "PASS" not in failed.stdout
    assert f"a wrong beat (line {line} of the vectors)" in failed.stdout


def test_fusesoc_lints_and_simulates(shell, rtl):
    def fusesoc(target):
        command = f"ulimit -v {CAP_KB}; fusesoc --cores-root . run --target {target} ::spinal"
        return shell(command, rtl)

    for target in "lint", "lint_encoder":
        assert (linted := fusesoc(target)).returncode == 0, linted.stdout
    assert "PASS" in fusesoc("sim_encoder").stdout
    corrupt(rtl / "encoder.hex")
    shutil.rmtree(rtl / "build")
    assert fusesoc("sim_encoder").returncode
