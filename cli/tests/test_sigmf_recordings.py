"""SigMF as its specification allows it, and as recorders really write it."""

import io
import json
import random
import tarfile
import zipfile
from pathlib import Path

import numpy as np
import pytest

from spinal_golden.symbols.formats import SymbolFile
from spinal_golden.symbols.sigmf_metadata import EXTENSION

DATA = random.Random(5).randbytes(150)
START, INDEX, HEADER = "core:sample_start", "core:global_index", "core:header_bytes"


@pytest.fixture
def sent(cli):
    """The samples of DATA, at three passes, with their metadata in sent.sigmf-meta."""
    Path("in.bin").write_bytes(DATA)
    assert cli("encode", "in.bin", "--to", "sent.sigmf-meta", "--passes", 3).status == 0
    return np.fromfile("sent.sigmf-data", "<c8")


def record(data, captures=({START: 0},), name="r.sigmf-data", top=(), **keys):
    """Write r.sigmf-meta: our metadata with other captures, and core keys changed."""
    document = json.loads(Path("sent.sigmf-meta").read_text())
    document["global"] |= {f"core:{key}": value for key, value in keys.items()}
    Path("r.sigmf-meta").write_text(json.dumps(document | {"captures": captures} | dict(top)))
    Path(name).write_bytes(bytes(data))


def samples(name="r.sigmf-meta", **picked):
    with SymbolFile(Path(name), "sigmf", **picked).open(Path()) as opened:
        return opened.read(0, opened.count).view(complex)


def decoded(cli, name="r.sigmf-meta", *options):
    ran = cli("decode", name, "--to", "out", "--json", *options)
    assert ran.status == 0 and Path("out").read_bytes() == DATA
    return ran


@pytest.mark.parametrize(
    ("offset", "counter"), [(0, 0), (0, 7_000_000_000), (4000, 4000), (4000, 0)]
)
def test_declared_gaps_are_erasures(cli, sent, offset, counter):
    captures = [
        {START: offset, INDEX: counter},
        {START: offset + 40, INDEX: counter + 47},
        {START: offset + 100},  # retuned, with nothing lost
        {START: offset + 293.0, INDEX: counter + 321},
    ]
    record(np.r_[sent[:40], sent[47:300], sent[321:]], captures, offset=offset)
    sent[40:47] = sent[300:321] = 0
    assert np.array_equal(samples(), sent)
    assert decoded(cli).err == ""


def test_a_gap_stays_erased_through_a_channel(cli, sent):
    record(np.delete(sent, range(9, 30)), [{START: 0}, {START: 9, INDEX: 30}])
    assert cli("channel", "r.sigmf-meta", "--to", "b.sigmf", "--channel", "awgn:25").status == 0
    assert np.flatnonzero(samples("b.sigmf") == 0).tolist() == list(range(9, 30))
    decoded(cli, "b.sigmf")


def test_a_gap_is_an_erasure_under_a_table_too(cli):
    Path("in.bin").write_bytes(DATA)
    Path("matrix.csv").write_text("0.999,0.001\n0.001,0.999\n")
    table = ["--set=c=1", "--set=metric=table", "--set=transitions=matrix.csv", "--datatype=ri16"]
    cli("encode", "in.bin", "--to", "sent.sigmf-meta", "--passes", 16, *table)
    labels = np.fromfile("sent.sigmf-data", "<i2")
    record(np.delete(labels, range(100, 1400)), [{START: 0}, {START: 100, INDEX: 1400}])
    decoded(cli)


@pytest.mark.parametrize("offset", [0, 900])
def test_what_precedes_the_first_capture_is_skipped(cli, sent, offset):
    record(np.r_[np.full(200, np.nan, "<c8"), sent], [{START: offset + 200}], offset=offset)
    assert np.array_equal(samples(), sent)
    assert decoded(cli).data["offset"] == 0


@pytest.mark.parametrize(
    ("lost", "captures", "keys"),
    [
        (101, [{START: 0, INDEX: 101}], {}),
        (101, [{START: 101}], {"offset": 101}),
        (101, [{START: 0}], {"offset": 101}),
        (0, [{START: 101}], {}),
    ],
)
def test_the_sender_may_have_begun_before_the_first_capture(cli, sent, lost, captures, keys):
    record(sent[lost:], captures, **keys)
    assert decoded(cli).data["offset"] == -101


def test_headers_and_a_trailer_in_a_dataset_of_another_name(cli, sent):
    data = b"HEAD!" + bytes(sent[:77]) + b"\xff" * 13 + bytes(sent[77:]) + b"\xff" * 21
    captures = [{START: 0, HEADER: 5}, {START: 77, HEADER: 13}]
    record(data, captures, "radio.dat", dataset="radio.dat", trailing_bytes=21)
    assert np.array_equal(samples(), sent)
    with tarfile.open("r.sigmf", "w") as archive:
        for name in "radio.dat", "r.sigmf-meta":
            archive.add(name, f"day/{name}")
    assert np.array_equal(samples("r.sigmf"), sent)


@pytest.mark.parametrize("shape", "rc")
@pytest.mark.parametrize(
    "kind",
    ["i8", "u8", *(f"{t}_{e}e" for t in ["f32", "f64", "i32", "i16", "u32", "u16"] for e in "lb")],
)
def test_every_datatype(sent, shape, kind):
    size = int(kind[1:3]) // 8
    dtype = np.dtype(f"{'>' if kind.endswith('be') else '<'}{kind[0]}{size}")
    values = np.array([-100.5, 3.5, 0.5, 77.5]) + (kind[0] == "i") / 2
    middle = 2 ** (8 * size - 1) - 0.5 if kind[0] == "u" else 0
    record((values + middle).astype(dtype), datatype=shape + kind)
    assert np.array_equal(samples().view(float), values)


def test_channels(cli, refused, sent):
    record(sent, datatype="rf32_le", num_channels=2)
    assert np.array_equal(samples(), sent)
    record(np.column_stack([sent[::-1], sent, -sent]).tobytes()[:-3], num_channels=3)
    assert np.array_equal(samples(channel=1), sent[:-1])
    decoded(cli, "r.sigmf-meta", "--recording-channel", 1)
    for options in [], ["--recording-channel", 3]:
        assert "3 channels" in refused("decode", "r.sigmf-meta", "--to", "out", *options)


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({"captures": [{START: 0, "core:datetime": 12.5}]}, "core:datetime"),
        ({"captures": [{START: 0, "core:frequency": "2.4 GHz"}]}, "core:frequency"),
        ({"captures": [{START: 0, INDEX: 0}, {START: 50, INDEX: 0}]}, INDEX),
        ({"captures": [{START: 50}, {START: 0}]}, START),
        ({"top": {"annotations": [{"core:label": "burst"}]}}, "annotations"),
        ({"top": {"annotations": None}}, "annotations"),
        ({"sample_rate": "fast"}, "core:sample_rate"),
        ({"sample_rate": 0}, "core:sample_rate"),
        ({"version": 1}, "core:version"),
        ({"sha512": "none"}, "core:sha512"),
        ({"geolocation": [1, 2]}, "core:geolocation"),
        ({"extensions": {"antenna": "optional"}}, "core:extensions"),
        ({"datatype": "cf32"}, "core:datatype"),
        ({"dataset": "C:\\captures\\r.sigmf-data"}, "core:dataset"),
    ],
)
def test_a_harmless_fault_is_a_warning_that_names_its_key(cli, sent, changes, key):
    record(sent, **changes)
    ran = decoded(cli, "r.sigmf-meta", "--gain", 1, "--snr", 30)
    [warning] = ran.data["warnings"]
    assert key in warning and ran.err == f"spinal: warning: {warning}\n"
    assert key in cli("channel", "r.sigmf-meta", "--to", "b.sigmf", "--channel", "awgn:9").err


def test_whole_numbers_may_have_a_point(cli, sent):
    path = Path("sent.sigmf-meta")
    path.write_text(json.dumps(json.loads(path.read_text(), parse_int=float)))
    assert decoded(cli, path).err == ""


def test_other_extensions_are_passed_over(cli, sent):
    others = [("lab", True), ("antenna", False), ("spinal", False)]
    listed = [{"name": name, "version": "1.0.0", "optional": flag} for name, flag in others]
    record(sent, [], top={"lab:rig": {"bench": 2}}, extensions=listed)
    assert decoded(cli).err == ""


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"datatype": "cf16_le"}, "core:datatype must be"),
        ({"num_channels": 0}, "core:num_channels must be"),
        ({"offset": -1}, "core:offset must be"),
        ({"trailing_bytes": "4"}, "core:trailing_bytes must be"),
        ({"captures": [{START: 0.5}]}, f"{START} must be"),
        ({"captures": [{START: 0}, {}]}, f"{START} must be"),
        ({"captures": [{START: 10**6}]}, f"before its first {START}"),
        ({"captures": [{START: 0, INDEX: True}]}, f"{INDEX} must be"),
        ({"captures": [{START: 0}, {START: 5, INDEX: 10**15}]}, "declares gaps"),
        ({"captures": [{START: 0, HEADER: float("nan")}]}, f"{HEADER} must be"),
        ({"captures": {START: 0}}, "captures must be"),
        ({"dataset": "gone.dat"}, "core:dataset, gone.dat"),
        ({"dataset": 3}, "core:dataset must be"),
        ({"name": "elsewhere", "metadata_only": True}, "core:metadata_only"),
        ({"extensions": [{"name": "packed", "version": "1", "optional": False}]}, '"packed"'),
    ],
)
def test_a_fault_in_what_we_use_is_refused_by_its_key(refused, sent, changes, cause):
    record(sent, **changes)
    assert cause in refused("channel", "r.sigmf-meta", "--to", "b.cf32", "--channel", "awgn:9")
    assert not Path("b.cf32").exists()


def pack(name, files):
    if name.endswith("zip"):
        with zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED) as archive:
            for member, data in files.items():
                archive.writestr(member, data)
        return
    with tarfile.open(name, "w:" + name.partition(".sigmf")[2].split(".")[-1]) as archive:
        for member, data in files.items():
            entry = tarfile.TarInfo(member)
            entry.size = len(data)
            archive.addfile(entry, io.BytesIO(data))


@pytest.mark.parametrize("name", ["x.sigmf", "x.sigmf.gz", "x.sigmf.tar.xz", "x.sigmf.zip"])
def test_an_archives_members_are_paired_by_name(cli, refused, sent, name):
    meta = Path("sent.sigmf-meta").read_bytes()
    files = {
        "README": b"two sites",
        "./roof/._roof.sigmf-meta": b"\0\5\26\7",
        "./roof/roof.sigmf-meta": b"\xef\xbb\xbf" + meta,
        "yard.sigmf-data": bytes(-sent),
        "./roof/roof.sigmf-data": bytes(sent),
    }
    pack(name, files)
    assert np.array_equal(samples(name), sent)
    pack(name, files | {"yard.sigmf-meta": meta})
    for command in ["decode"], ["channel", "--channel", "awgn:9"]:
        assert "(roof, yard); pick one with --recording" in refused(*command, name, "--to", "b.npy")
    assert np.array_equal(samples(name, recording="yard"), -sent)
    decoded(cli, name, "--recording", "roof")
    assert "it holds roof, yard" in refused("decode", name, "--to", "b", "--recording", "hall")


def test_recordings_of_one_name_are_told_apart_by_folder(refused, sent):
    meta, files = Path("sent.sigmf-meta").read_bytes(), {}
    for folder, data in ("am", sent), ("pm", -sent):
        files |= {f"{folder}/r.sigmf-meta": meta, f"{folder}/r.sigmf-data": bytes(data)}
    pack("x.sigmf", files)
    assert "(am/r, pm/r)" in refused("decode", "x.sigmf", "--to", "b")
    assert np.array_equal(samples("x.sigmf", recording="pm/r"), -sent)


def test_damaged_archives(cli, refused, sent):
    meta = Path("sent.sigmf-meta").read_bytes()
    for name in "x.sigmf", "x.sigmf.gz", "x.sigmf.zip":
        pack(name, {"r.sigmf-meta": meta, "r.sigmf-data": bytes(sent)})
        whole = Path(name).read_bytes()
        Path(name).write_bytes(
            whole[: whole.find(bytes(sent[-50:])) if name == "x.sigmf" else -200]
        )
    assert np.array_equal(samples("x.sigmf"), sent[:-50])
    pack("lone.sigmf", {"a.sigmf-meta": meta, "b.sigmf-data": bytes(sent)})
    pack("none.sigmf", {"notes.txt": b"nothing"})
    for name, cause in {
        "x.sigmf.gz": "damaged",
        "x.sigmf.zip": "damaged",
        "lone.sigmf": "not its samples, a.sigmf-data",
        "none.sigmf": "no .sigmf-meta",
        "all.sigmf-collection": "only lists recordings",
    }.items():
        assert cause in refused("decode", name, "--to", "b")
    assert "plain .sigmf" in refused("encode", "in.bin", "--to", "b.sigmf.gz", "--passes", 1)
    assert "is none" in refused("decode", "sent.sigmf-meta", "--to", "b", "--recording", "a")


def test_the_extensions_page_defines_every_key_that_we_write(sent):
    page = (Path(__file__).parents[2] / "docs" / "spinal.sigmf-ext.md").read_text()
    keys = json.loads(Path("sent.sigmf-meta").read_text())["global"]
    ours = {key.removeprefix("spinal:") for key in keys if key.startswith("spinal:")}
    assert ours == {line.split("`")[1] for line in page.splitlines() if line.startswith("| `")}
    assert f"v{EXTENSION['version']}" in page.splitlines()[0]


def test_a_beam_search_writes_only_the_keys_that_the_first_readers_know(sent):
    first = Path(__file__).parent / "stored" / "format-1" / "symbols.sigmf-meta"
    old, new = (json.loads(path.read_text())["global"] for path in (first, Path("sent.sigmf-meta")))
    assert new["spinal:config"].keys() == old["spinal:config"].keys()
