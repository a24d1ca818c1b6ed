"""Each fault of `slips.toml` fails a default regression, which names the right module or none."""

import tomllib
from pathlib import Path

import pytest

from spinal_golden.code.config_file import load_config
from spinal_rtl.export import verilog

SLIPS = tomllib.loads(Path(__file__).with_name("slips.toml").read_text())
SETTINGS = {"small": [], "stack": ["search=stack", "stack=16", "contexts=3"]}


@pytest.mark.signoff
@pytest.mark.parametrize("name", SLIPS)
def test_a_slip_fails_a_default_run(cli, name):
    slip = SLIPS[name]
    settings = [word for one in SETTINGS[slip["design"]] for word in ("--set", one)]
    assert cli("export", "--config", "small", *settings, "--out", "rtl").status == 0
    source = verilog(load_config("rtl/config.toml"), slip["core"])
    before, opening, rest = source.partition(f"module {slip['module']} (")
    assert slip["right"] in rest.partition("endmodule")[0]
    wrong = before + opening + rest.replace(slip["right"], slip["wrong"], 1)
    Path(f"rtl/spinal_{slip['core']}.v").write_text(wrong)
    half = "--link" if slip["core"] in ("sender", "receiver") else "--codecs"
    failures = cli("regress", "--rtl", "rtl", half, "--json").data["failures"]
    named = {(one["diagnosis"] or {}).get("suspect") for one in failures}
    assert failures and named <= {None, slip["instance"].removeprefix("u_")}
