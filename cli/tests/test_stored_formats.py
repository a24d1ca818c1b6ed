"""Files that earlier releases wrote still open. Add a folder for a new format; change none."""

from pathlib import Path

import pytest

from spinal_golden import load_config
from spinal_verif.stimulus.constraints import load_constraints

FIRST = Path(__file__).parent / "stored" / "format-1"
MESSAGE = FIRST / "message.txt"


@pytest.mark.parametrize("ending", ["sigmf-meta", "sigmf", "cf32", "f32", "npy", "csv"])
def test_stored_symbols_decode(cli, ending):
    options = [] if "sigmf" in ending else ["--length", MESSAGE.stat().st_size]
    assert cli("decode", FIRST / f"symbols.{ending}", "--to", "out", *options).status == 0
    assert Path("out").read_bytes() == MESSAGE.read_bytes()


@pytest.mark.parametrize(
    ("ending", "datatype"),
    [("sigmf-data", "ci16"), ("cf32", "cf32"), ("f32", "rf32"), ("npy", "cf32"), ("csv", "cf32")],
)
def test_a_file_still_gives_the_same_symbols(cli, ending, datatype):
    name = f"symbols.{ending}"
    cli("encode", MESSAGE, "--to", name, "--passes", 2, "--datatype", datatype)
    assert Path(name).read_bytes() == (FIRST / name).read_bytes()


def test_a_stored_configuration_opens():
    config = load_config(FIRST / "config.toml")
    assert (config.k, config.c, config.crc, config.beam, config.code_seed) == (3, 1, 16, 5, 7)
    assert (config.beta, config.transitions) == (1.5, ((0.9, 0.1), (0.2, 0.8)))


def test_stored_constraints_open():
    constraints = load_constraints(FIRST / "constraints.toml")
    length = constraints.knob("stimulus", "length")
    assert (length.values, length.weights) == ((range(1, 2), range(2, 5)), (2, 1))
    assert constraints.knob("stimulus", "cut").values == ("pass",)
