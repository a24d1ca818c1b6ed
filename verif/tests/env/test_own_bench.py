"""The benches on a user's wrapper: other names, an active-high reset, and register slices."""

import subprocess
import sys
from pathlib import Path

from cocotb_tools.runner import get_results, get_runner

from spinal_golden.code.config import Config
from spinal_golden.code.config_file import config_text
from spinal_rtl.export import verilog
from spinal_verif.coverage.results import load_results
from spinal_verif.replay.harness import ports_of, streams_of

HERE = Path(__file__).parent
CONFIG = Config(
    k=2, nu=16, screen=10, block_bytes=2, crc=16, max_passes=4, beam=1, lanes=4, contexts=3
)
CORES = {"encoder": "rst", "sender": "rst", "receiver": "receiver_rst"}


def wrapper():
    ports, body = ["input clk", "input rst", "input receiver_rst"], []
    for core, reset in CORES.items():
        pins = [".aclk(clk)", f".aresetn(!{reset})"]
        for name, way, width in ports_of(CONFIG, core)[2:]:
            ports.append(f"{way} [{width - 1}:0] {core}_{name}")
            body.append(f"wire [{width - 1}:0] inner_{core}_{name};")
            pins.append(f".{name}({'inner_' * ('_axis_' in name)}{core}_{name})")
        for name, stream in streams_of(CONFIG, core).items():
            sides = [f"{core}_{name}_", f"inner_{core}_{name}_"][:: 1 if stream.is_input else -1]
            wires = [
                f"{at}tvalid, {at}tready, {{{', '.join(at + one for one in stream.payload)}}}"
                for at in sides
            ]
            width = sum(stream.payload.values())
            body.append(f"slice #({width}) {core}_{name} (clk, {reset}, {', '.join(wires)});")
        body.append(f"spinal_{core} {core} ({', '.join(pins)});")
    return f"module wrapper ({', '.join(ports)});\n" + "\n".join(body) + "\nendmodule\n"


def test_a_wrapper_passes_and_its_results_are_saved(tmp_path, monkeypatch):
    texts = {f"{core}.v": verilog(CONFIG, core) for core in CORES}
    texts |= {"wrapper.v": wrapper(), "config.toml": config_text(CONFIG)}
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
    monkeypatch.syspath_prepend(HERE)
    runner, sources = get_runner("icarus"), [HERE.parents[2] / "examples" / "receiver.v"]
    sources += tmp_path.glob("*.v")
    runner.build(sources=sources, hdl_toplevel="wrapper", build_dir=tmp_path)
    config = {"CONFIG": str(tmp_path / "config.toml")}
    tests, failures = get_results(runner.test("own_bench", "wrapper", extra_env=config))
    cases = load_results(tmp_path).cases
    assert (len(cases), failures) == (tests - 2, 0) and not any(one.problem for one in cases)


def test_the_environment_loads_no_runner():
    code = "import sys, spinal_verif.env; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "spinal_verif.env.link_bench" in loaded
    assert not any(f"spinal_verif.{one}" in loaded for one in ("regress", "suites", "mutation"))
