import json
import shutil
from pathlib import Path
from typing import NamedTuple

import pytest
from jinja2 import Template

from spinal_cli.main import main


class Ran(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def data(self):
        return json.loads(self.out)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs `spinal` in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*words):
        status = main([str(word) for word in words])
        return Ran(status, *capsys.readouterr())

    return run


@pytest.fixture
def refused(cli):
    """Runs a command that must be refused in a line or two, and gives the message."""

    def run(*words):
        status, out, err = cli(*words)
        assert (status, out) == (2, "")
        assert err.startswith("spinal: ") and len(err.splitlines()) <= 2
        return err

    return run


@pytest.fixture(scope="session")
def tiny():
    """The flags of a design that builds in a few seconds."""
    settings = "k=2 beam=2 block_bytes=3 crc=16 max_passes=8 lanes=4 contexts=3 screen=10"
    return [word for setting in settings.split() for word in ("--set", setting)]


@pytest.fixture(scope="session")
def original(tiny, tmp_path_factory):
    """An export of `tiny` that no test changes."""
    folder = tmp_path_factory.mktemp("export") / "rtl"
    assert main(["export", *tiny, "--out", str(folder)]) == 0
    return folder


@pytest.fixture
def rtl(original, tmp_path):
    return shutil.copytree(original, tmp_path / "rtl")


@pytest.fixture
def macro_flags():
    """The flags of an ASIC flow with RAM macros: the example's file, on invented macros."""
    from spinal_flow.synth.kit import default_library

    here = Path(__file__).parent
    rams = here.parents[1] / "examples" / "ihp_sg13g2_ram.v"
    return "--liberty", here / "macros.lib", "--liberty", default_library(), "--rams", rams


@pytest.fixture
def stand_in(monkeypatch):
    """Gives the synthesis flows a few gates and a RAM in each core's place."""
    from spinal_flow.synth import asic, fpga
    from spinal_rtl.ports import CORES

    def use(least_words=64):
        def verilog(config, core):
            inputs, outputs = {"aresetn": 1}, {}
            for name, stream in CORES[core](config).items():
                along, back = (inputs, outputs) if stream.is_input else (outputs, inputs)
                along |= {f"{name}_{one}": bits for one, bits in stream.payload.items()}
                along[f"{name}_tvalid"] = back[f"{name}_tready"] = 1
            words = max(least_words, 8 * config.block_bytes)
            text = Path(__file__).with_name("stand_in.v.j2").read_text()
            return Template(text).render(core=core, inputs=inputs, outputs=outputs, words=words)

        for flow in asic, fpga:
            monkeypatch.setattr(flow, "verilog", verilog)

    return use
