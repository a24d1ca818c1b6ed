"""Recordings pass between us and the sigmf package, in both directions."""

from pathlib import Path

import numpy as np
import pytest
import sigmf
import sigmf.validate

DATA = b"Rateless codes need no rate. " * 3


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("size", [0, 1, len(DATA)])
@pytest.mark.parametrize("datatype", ["rf32", "cf32", "ri16", "ci16"])
@pytest.mark.parametrize("ending", ["sigmf-meta", "sigmf"])
def test_the_validator_accepts_our_recordings(cli, ending, datatype, size):
    Path("in.bin").write_bytes(DATA[:size])
    cli("encode", "in.bin", "--to", f"a.{ending}", "--passes", 3, "--datatype", datatype)
    cli("channel", f"a.{ending}", "--to", f"b.{ending}", "--channel", "awgn:10")
    for name in f"a.{ending}", f"b.{ending}":
        sigmf.validate.main((name,))
        recording = sigmf.fromfile(name)
        assert recording.get_global_field("spinal:length") == size
        assert recording.get_global_field("core:datatype") == f"{datatype}_le"


def test_the_package_reads_the_values_that_we_meant(cli):
    Path("in.bin").write_bytes(DATA)
    cli("encode", "in.bin", "--to", "a.sigmf", "--passes", 2, "--datatype", "ci16")
    cli("encode", "in.bin", "--to", "a.cf32", "--passes", 2)
    theirs = sigmf.fromfile("a.sigmf").read_samples()
    assert np.allclose(8 * theirs, np.fromfile("a.cf32", "<c8"), atol=1e-3)


@pytest.mark.parametrize("name", ["radio.sigmf-meta", "radio.sigmf"])
@pytest.mark.parametrize(
    ("datatype", "convert"),
    [
        ("cf32_le", lambda values: (values / 7).astype("<f4")),
        ("rf64_be", lambda values: values.astype(">f8")),
        ("ci16_be", lambda values: np.rint(values * 900).astype(">i2")),
        ("cu8", lambda values: np.rint(values * 30 + 127.5).astype("u1")),
    ],
)
def test_we_read_what_the_package_wrote(cli, name, datatype, convert):
    Path("in.bin").write_bytes(DATA)
    cli("encode", "in.bin", "--to", "a.f32", "--passes", 4)
    convert(np.fromfile("a.f32", "<f4")).tofile("radio.sigmf-data")
    info = {"core:datatype": datatype, "core:sample_rate": 2e6}
    recording = sigmf.SigMFFile(data_file="radio.sigmf-data", global_info=info)
    recording.add_capture(0, {"core:frequency": 915e6})
    recording.tofile(name)

    assert cli("channel", name, "--to", "b.sigmf-meta", "--channel", "awgn:20").status == 0
    assert sigmf.fromfile("b.sigmf-meta").sample_rate == 2e6
    for source in name, "b.sigmf-meta":
        assert cli("decode", source, "--to", f"{source}.out", "--length", len(DATA)).status == 0
        assert Path(f"{source}.out").read_bytes() == DATA
