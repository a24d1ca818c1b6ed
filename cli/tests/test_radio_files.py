"""The raw forms that radios write, WAV, and GNU Radio's File Meta Sink."""

import random
import struct
import wave
from pathlib import Path

import numpy as np
import pytest

from spinal_golden.symbols.formats import SymbolFile

DATA = random.Random(6).randbytes(100)


@pytest.fixture
def sent(cli):
    """The values of DATA, at four passes."""
    Path("in.bin").write_bytes(DATA)
    cli("encode", "in.bin", "--to", "sent.f32", "--passes", 4)
    return np.fromfile("sent.f32", "<f4")


def values(name):
    with SymbolFile.named(Path(name)).open(Path()) as opened:
        return opened.read(0, opened.count)


def decoded(cli, name, *options):
    ran = cli("decode", name, "--to", "out", "--length", len(DATA), "--json", *options)
    assert ran.status == 0 and Path("out").read_bytes() == DATA
    return ran.data


@pytest.mark.parametrize(
    ("ending", "dtype", "scale", "zero"),
    [("cs16", "<i2", 4096, 0), ("cs8", "i1", 32, 0), ("cu8", "u1", 32, 127.5)],
)
def test_raw_integers_in_both_directions(cli, sent, ending, dtype, scale, zero):
    cli("encode", "in.bin", "--to", f"a.{ending}", "--passes", 4)
    assert np.abs(np.fromfile(f"a.{ending}", dtype) - zero - scale * sent).max() < 0.51
    cli("channel", f"a.{ending}", "--to", f"b.{ending}", "--channel", "awgn:18")
    found = decoded(cli, f"b.{ending}")
    assert (found["gain"], found["snr_db"]) == pytest.approx((scale, 18), rel=0.04)
    np.rint(11 * sent + zero).astype(dtype).tofile("radio.bin")
    assert decoded(cli, "radio.bin", "--format", ending)["gain"] == pytest.approx(11, rel=0.02)


@pytest.mark.parametrize("datatype", ["cs8", "cu8"])
def test_sigmf_in_eight_bits(cli, sent, datatype):
    cli("encode", "in.bin", "--to", "a.sigmf", "--passes", 4, "--datatype", datatype)
    assert np.abs(values("a.sigmf") - 32 * sent).max() < 0.51


def test_python_reads_our_wav_files_and_we_read_its(cli, sent):
    cli("encode", "in.bin", "--to", "a.wav", "--passes", 4)
    with wave.open("a.wav") as ours:
        assert ours.getparams()[:4] == (2, 2, 48_000, len(sent) // 2)
        frames = ours.readframes(len(sent))
    assert np.abs(np.frombuffer(frames, "<i2") - 4096 * sent).max() < 0.51
    with wave.open("b.wav", "w") as theirs:
        theirs.setparams((2, 2, 250_000, 0, "NONE", ""))
        theirs.writeframes(frames)
    cli("channel", "b.wav", "--to", "c.wav", "--channel", "awgn:20", "--datatype", "cf32")
    assert struct.unpack_from("<HHI", Path("c.wav").read_bytes(), 20) == (3, 2, 250_000)
    decoded(cli, "c.wav")


def chunk(name, data, size=None):
    return (
        name + struct.pack("<I", len(data) if size is None else size) + data + bytes(len(data) % 2)
    )


def layout(coding, bits, channels=2, more=b"", frame=None):
    frame = channels * bits // 8 if frame is None else frame
    fields = struct.pack("<HHIIHH", coding, channels, 8000, 8000 * frame, frame, bits)
    return chunk(b"fmt ", fields + more)


def riff(*chunks, kind=b"RIFF"):
    Path("r.wav").write_bytes(chunk(kind, b"WAVE" + b"".join(chunks)))


LEVELS = np.array([-100, 7, 0, 127])
SHORTS = LEVELS.astype("<i2").tobytes()


@pytest.mark.parametrize(
    ("head", "data"),
    [
        (layout(1, 8), bytes((LEVELS + 128).tolist())),
        (layout(1, 16, channels=1), SHORTS),
        (layout(1, 24), b"".join(v.to_bytes(3, "little", signed=True) for v in LEVELS.tolist())),
        (layout(1, 32), LEVELS.astype("<i4").tobytes()),
        (layout(3, 64), LEVELS.astype("<f8").tobytes()),
        (
            layout(0xFFFE, 32, more=struct.pack("<HHIH14x", 22, 32, 3, 3)),
            LEVELS.astype("<f4").tobytes(),
        ),
    ],
    ids=["8", "mono", "24", "32", "double", "extensible"],
)
def test_wav_codings_among_other_chunks(cli, head, data):
    riff(head, chunk(b"auxi", b"odd"), chunk(b"data", data), chunk(b"LIST", b"a recorder's notes"))
    assert values("r.wav").tolist() == LEVELS.tolist()


def test_wav_files_of_unusual_size(cli):
    for size in 0, 2**32 - 1, 4000:  # never closed, streamed, and cut short
        riff(layout(1, 16), chunk(b"data", SHORTS, size))
        assert values("r.wav").tolist() == LEVELS.tolist()
    sizes = chunk(b"ds64", struct.pack("<QQQI", 0, len(SHORTS), 2, 0))
    riff(sizes, layout(1, 16), chunk(b"data", SHORTS, 2**32 - 1), b"trailer!", kind=b"RF64")
    assert values("r.wav").tolist() == LEVELS.tolist()


def opened(name):
    with SymbolFile.named(Path(name)).open(Path()) as samples:
        return samples


@pytest.mark.parametrize("stated", [0, 4, 400, 2**31 - 1])
def test_a_stale_wav_size_is_passed_with_a_warning(cli, sent, stated):
    shorts = np.rint(4096 * sent).astype("<i2")
    shorts[200:202] = np.frombuffer(b"Hiya", "<i2")  # samples that spell a chunk's name
    riff(layout(1, 16), chunk(b"data", shorts.tobytes(), stated))
    assert np.array_equal(values("r.wav"), shorts)
    [warning] = decoded(cli, "r.wav")["warnings"]
    assert f"gives {stated:,} bytes of samples; reading the {shorts.nbytes:,}" in warning


@pytest.mark.parametrize("notes", [b"", chunk(b"cue ", b"odd") + chunk(b"LIST", b"notes")])
def test_a_wav_size_that_has_wrapped(cli, notes):
    riff(layout(1, 16), chunk(b"data", b"", len(SHORTS)))
    with open("r.wav", "r+b") as sparse:
        sparse.seek(2**32, 2)
        sparse.write(SHORTS + notes)
    with SymbolFile.named(Path("r.wav")).open(Path()) as samples:
        assert samples.read(2**31, 2**32).tolist() == LEVELS.tolist()
        assert "reading the 4,294,967,304" in samples.warnings[0]
    Path("r.wav").unlink()


@pytest.mark.parametrize(
    "tail", [b"", b"TAG" + bytes(125), b"ID3\3" + bytes(30), b"LIST\xff\0\0\0cut"]
)
@pytest.mark.parametrize("pad", [b"", b"\0"])
def test_tags_after_a_wav_files_samples_are_not_samples(cli, pad, tail):
    riff(layout(1, 8, channels=1), chunk(b"data", b"", 3))
    Path("r.wav").write_bytes(Path("r.wav").read_bytes() + b"\x81\x82\x83" + pad + tail)
    assert values("r.wav").tolist() == [1, 2, 3] and not opened("r.wav").warnings


@pytest.mark.parametrize("scale", [4096, 2**21])
@pytest.mark.parametrize("padding", ["below", "sign above", "zero above"])
def test_24_bits_in_32(cli, sent, scale, padding):
    levels = np.rint(scale * sent).astype("<i4")
    words = {"below": levels << 8, "sign above": levels, "zero above": levels & 0xFFFFFF}[padding]
    riff(layout(1, 24, frame=8), chunk(b"data", words.tobytes()))
    assert np.array_equal(values("r.wav"), levels)
    assert decoded(cli, "r.wav")["gain"] == pytest.approx(scale, rel=0.01)


@pytest.mark.parametrize(
    ("head", "data"),
    [
        (layout(1, 16, frame=8), (LEVELS << 16).astype("<i4").tobytes()),
        (layout(1, 20, frame=8), (LEVELS << 8).astype("<i4").tobytes()),
        (layout(1, 16, frame=0), SHORTS),
        (chunk(b"fmt ", struct.pack("<HHIIHH", 1, 1, 8000, 16000, 4, 16)), SHORTS),
    ],
    ids=["16 in 32", "20 in 32", "no frame size", "a wrong frame size"],
)
def test_other_wav_frame_sizes(cli, head, data):
    riff(head, chunk(b"data", data))
    assert values("r.wav").tolist() == LEVELS.tolist()


@pytest.mark.parametrize(("datatype", "channels"), [("cf32", 2), ("rf32", 1)])
def test_a_float_wav_has_its_extension_size_and_its_fact(cli, sent, datatype, channels):
    cli("encode", "in.bin", "--to", "a.wav", "--passes", 4, "--datatype", datatype)
    frame, data = 4 * channels, chunk(b"data", sent.tobytes())
    fields = struct.pack("<HHIIHH", 3, channels, 48_000, 48_000 * frame, frame, 32)
    fact = chunk(b"fact", struct.pack("<I", len(sent) // channels))
    riff(chunk(b"fmt ", fields + bytes(2)), fact, data)
    assert Path("a.wav").read_bytes() == Path("r.wav").read_bytes()
    riff(chunk(b"fmt ", fields), data)  # as earlier releases wrote it
    assert np.array_equal(values("r.wav"), sent) and not opened("r.wav").warnings


@pytest.mark.parametrize(
    ("chunks", "cause"),
    [
        ([layout(1, 16, channels=4), chunk(b"data", SHORTS)], "4 channels"),
        ([layout(7, 8), chunk(b"data", SHORTS)], "coding 7"),
        ([layout(1, 16)], "without a format chunk and samples"),
        ([layout(1, 16), chunk(b"data", b"")], "is empty"),
    ],
)
def test_wav_files_that_hold_no_symbols(refused, chunks, cause):
    riff(*chunks)
    assert cause in refused("decode", "r.wav", "--to", "out", "--length", 1)


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("decode text.wav --to out --length 9", "not a WAV file"),
        ("decode wav.cs16 --to out --length 9", "header of a .wav"),
        ("decode npy.cf32 --to out --length 9", "header of a .npy"),
        ("decode sent.f32 --to out --length 9 --recording-channel 1", "is for SigMF"),
        ("encode in.bin --to out.wav --passes 2 --datatype cu8", "only raw or as SigMF"),
        ("channel sent.f32 --to out.cu8 --channel bec:0.1", "cannot hold an erasure"),
        ("channel sent.f32 --to out.f32 --channel rayleigh:9 --snr-to out.cs8", "cannot hold"),
    ],
)
def test_a_format_that_does_not_fit_is_refused(cli, refused, sent, command, cause):
    Path("text.wav").write_text("these are words")
    for kind, ending in ("wav", "cs16"), ("npy", "cf32"):
        cli("encode", "in.bin", "--to", f"a.{kind}", "--passes", 1)
        Path(f"a.{kind}").rename(f"{kind}.{ending}")
    assert cause in refused(*command.split())
    assert not list(Path().glob("out*"))


def header(data, seconds=0.0, kind=5, link=b"\x09", extra=b"\x06"):
    """A File Meta Sink's header. GNU Radio 3.10 links its entries with 9, and older ones with 7."""
    entries = {
        "strt": struct.pack(">BQ", 11, 149 + len(extra)),
        "bytes": struct.pack(">BQ", 11, data),
        "cplx": b"\0",
        "type": struct.pack(">Bi", 3, kind),
        "size": struct.pack(">Bi", 3, 8 if kind == 5 else 4),
        "rx_time": struct.pack(">BIBQBd", 12, 2, 11, int(seconds), 4, seconds % 1),
        "rx_rate": struct.pack(">Bd", 4, 1000),
        "version": struct.pack(">Bi", 3, 0),
    }
    pairs = (
        link + struct.pack(">BBH", 7, 2, len(key)) + key.encode() + value
        for key, value in entries.items()
    )
    return b"".join(pairs) + b"\x06" + extra


@pytest.mark.parametrize("link", [b"\x07", b"\x09"])
@pytest.mark.parametrize("name", ["r.cf32", "r.dat"])
def test_a_meta_sinks_headers_are_skipped(cli, sent, name, link):
    tagged = link + b"\x07\x02\x00\x02ok\x00\x06"
    parts = [header(800, link=link), sent[:200], header(0, 0.1, link=link)]
    parts += [header(0, 0.1, link=link, extra=tagged), sent[200:]]  # and then it was killed
    Path(name).write_bytes(b"".join(map(bytes, parts)))
    assert np.array_equal(values(name), sent)
    assert decoded(cli, name)["gain"] == pytest.approx(1, rel=1e-3)


@pytest.mark.parametrize("detached", [False, True])
def test_a_jump_in_a_meta_sinks_time_is_a_gap(cli, sent, detached):
    shorts = np.rint(900 * sent).astype("<i2")
    pieces = {0: shorts[:100], 1e9: shorts[100:300], 1e9 + 0.125: shorts[350:]}
    with open("r.cf32", "wb") as data, open("r.cf32.hdr", "wb") as headers:
        for seconds, piece in pieces.items():
            (headers if detached else data).write(header(piece.nbytes, seconds, kind=1))
            data.write(piece)
    shorts[300:350] = 0
    assert np.array_equal(values("r.cf32"), shorts)
    assert "25 dropped samples" in decoded(cli, "r.cf32")["warnings"][0]


def sink(pieces, relative_rate):
    """Write segments of complex floats, each at the time of the sample that is its key."""
    parts = [
        header(piece.nbytes, start / 1000 / relative_rate) + piece.tobytes()
        for start, piece in pieces
    ]
    Path("r.cf32").write_bytes(b"".join(parts))


@pytest.mark.parametrize(
    ("relative_rate", "segment"),
    [(0.25, 100), (0.25, 300), (1 / 50, 64), (147 / 160, 100), (2 / 3, 300), (4, 100)],
)
def test_a_meta_sink_after_a_resampler(cli, sent, relative_rate, segment):
    pairs = sent.view("<c8")
    sink([(at, pairs[at : at + segment]) for at in range(0, len(pairs), segment)], relative_rate)
    assert np.array_equal(values("r.cf32"), sent)
    assert opened("r.cf32").sample_rate == pytest.approx(1000 * relative_rate)
    [warning] = decoded(cli, "r.cf32")["warnings"]
    assert f"{relative_rate:.6g} times rx_rate" in warning


@pytest.mark.parametrize("relative_rate", [0.25, 1, 4])
def test_a_drop_is_found_at_any_rate_and_among_other_tags(cli, sent, relative_rate):
    pairs = sent.view("<c8")
    # A tag at sample 120 opens a segment, and the sink leaves its time as it was.
    cuts = [(0, 0, 100), (100, 100, 120), (100, 120, 220), (200, 220, 260), (290, 290, None)]
    sink([(time, pairs[start:stop]) for time, start, stop in cuts], relative_rate)
    pairs[260:290] = 0
    assert np.array_equal(values("r.cf32"), sent)
    assert "30 dropped samples" in opened("r.cf32").warnings[0]


def test_a_lone_drop_is_not_taken_for_a_resampler(cli, sent):
    pairs = sent.view("<c8")
    sink([(0, pairs[:300]), (325, pairs[325:])], 1)
    pairs[300:325] = 0
    assert np.array_equal(values("r.cf32"), sent)


def test_a_damaged_meta_sink_file_is_refused_as_one(refused, sent):
    Path("r.cf32").write_bytes(header(80) + bytes(sent))
    assert "File Meta Sink, but its header at byte 230" in refused(
        "decode", "r.cf32", "--to", "out", "--length", 100
    )
