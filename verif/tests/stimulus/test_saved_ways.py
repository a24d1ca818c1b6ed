"""Every kind of text file, saved in every way that people save them, gives the clean result."""

import re
from contextlib import ExitStack

import pytest

from spinal_golden import SpinalError, load_config, parse_channel
from spinal_golden.symbols import csv_file
from spinal_verif.stimulus.constraints import load_constraints


def read_config(path):
    config = load_config(path)
    return config.k, config.beta, config.mapping, config.max_passes


def read_constraints(path):
    given = load_constraints(path).given
    channels = [channel.level for channel in given["stimulus", "channel"].values]
    return channels, given["stimulus", "cut"].values, given["config", "beta"].values


def read_trace(path):
    return [round(snr, 4) for snr in parse_channel(f"trace:{path}").snrs]


def read_dmc(path):
    return parse_channel(f"dmc:{path}").matrix.tolist()


def read_transitions(path):
    settings = ["c=1", "metric=table", f"transitions={path}"]
    return [list(row) for row in load_config("fast", settings).transitions]


def read_symbols(path):
    with ExitStack() as stack:
        return csv_file.read(path, stack, path.parent).read(0, 100).tolist()


CONFIG = 'k = 3\nbeta = 1.5\nmapping = "uniform"\nmax_passes = 12\n'
CONSTRAINTS = '[stimulus]\nchannel = "awgn:-5"\ncut = "pass"\n[config]\nbeta = [1.5, 2.5]\n'
MATRIX, ROWS = "0.9,0.09,1e-2\n0.25,0.25,0.5\n", [[0.9, 0.09, 0.01], [0.25, 0.25, 0.5]]
SNRS = [10, 0.1, 1.122, 100]
KINDS = {
    "configuration": (read_config, CONFIG, (3, 1.5, "uniform", 12)),
    "constraints": (read_constraints, CONSTRAINTS, ([-5], ("pass",), (1.5, 2.5))),
    "trace": (read_trace, "time_s,snr_a,snr_b\n0.0,10.0,-10\n0.1,0.5,20\n", SNRS),
    "trace of one column": (read_trace, "snr_db\n10.0\n-10\n0.5\n20\n", SNRS),
    "trace without header": (read_trace, "10.0,-10\n0.5,20\n", SNRS),
    "dmc": (read_dmc, MATRIX, ROWS),
    "dmc with header": (read_dmc, "zero,one,erased\n" + MATRIX, ROWS),
    "transitions": (read_transitions, MATRIX, ROWS),
    "real symbols": (read_symbols, "value\n0.5\n-1.25\n2\n", [0.5, -1.25, 2]),
    "paired symbols": (read_symbols, "i,q\n0.5,-1.25\n2,0.125\n", [0.5, -1.25, 2, 0.125]),
}
WAYS = {
    "clean": lambda text: text,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 big-endian": lambda text: ("\ufeff" + text).encode("utf-16-be"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-le"),
    "Windows code page": lambda text: ("# Mesure à Orléans\n" + text).encode("cp1252"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "no last line end": lambda text: text.rstrip(),
    "semicolons": lambda text: text.replace(",", ";"),
    "semicolons at line ends": lambda text: text.replace(",", ";").replace("\n", ";\n"),
    "semicolons and decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "tabs": lambda text: text.replace(" ", "\t") if "=" in text else text.replace(",", "\t"),
    "spaces": lambda text: text.replace(" ", "") if "=" in text else text.replace(",", "  "),
    "upper case": str.upper,
    "title case": str.title,
    "stray spaces": lambda text: "  " + text.replace(",", " , ").replace("\n", "  \n "),
    "no-break spaces": lambda text: text.replace(" ", "\xa0").replace(",", ",\xa0"),
    "empty rows": lambda text: "\n" + text.replace("\n", "\n\n"),
    "rows of empty cells": lambda text: text.replace("\n", "\n,,\n", 1),
    "title": lambda text: "Bench run of 3 May\n\n" + text,
    "title like a header": lambda text: "SNR and beam study of May\n" + text,
    "Unicode minus": lambda text: text.replace("-", "\u2212"),
    "curly quotes": lambda text: re.sub(r'"(.*?)"', "\u201c\\1\u201d", text),
    "as Excel saves Unicode text": lambda text: (
        (text if "=" in text else text.replace(",", "\t")).replace("\n", "\r\n").encode("utf-16")
    ),
}


@pytest.fixture
def saved(tmp_path):
    def save(contents):
        path = tmp_path / "données du banc.txt"
        path.write_bytes(contents if isinstance(contents, bytes) else contents.encode())
        return path

    return save


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("kind", KINDS)
def test_each_way_gives_the_clean_result(saved, kind, way):
    read, text, expected = KINDS[kind]
    assert read(saved(WAYS[way](text))) == expected


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("contents", "cause"),
    [
        ("", "is empty"),
        ("\ufeff \r\n\n", "is empty"),
        (bytes(range(256)), "binary file"),
        (b"PK\x03\x04rest", "workbook"),
        ("k = 1\n1\n".encode("utf-16")[:-1], "not valid utf-16"),
    ],
)
def test_a_file_without_text_is_named(saved, kind, contents, cause):
    with pytest.raises(SpinalError, match=f"données du banc.txt.*{cause}"):
        KINDS[kind][0](saved(contents))


@pytest.mark.parametrize("kind", KINDS)
def test_a_missing_file_is_named(tmp_path, kind):
    with pytest.raises(SpinalError, match=r"gone\.txt: No such file"):
        KINDS[kind][0](tmp_path / "gone.txt")


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("word", ["nan", "NaN", "inf", "-Infinity", "1e999"])
def test_what_is_not_finite_is_refused_with_its_line(saved, kind, word):
    read, text, _ = KINDS[kind]
    spot = re.search(r"[01]\.5", text)
    line = text[: spot.start()].count("\n") + 1
    with pytest.raises(SpinalError, match=rf"line {line}\b.*(finite|invalid value)"):
        read(saved(text[: spot.start()] + word + text[spot.end() :]))


@pytest.mark.parametrize(
    ("read", "text", "message"),
    [
        (read_trace, "1,5\n2,25\n", "line 1: '1,5' may be two numbers or have a decimal comma"),
        (read_trace, "snr;snr\n1,5;2\n1.234;3\n", "line 3: '1.234' has another decimal mark"),
        (read_trace, "time,level\n0.0,1.5\n", "line 1: the header .* starts with snr"),
        (read_trace, "snr_a,snr_b\n1,5,2,5\n", "line 2: expected 2 cells"),
        (read_trace, "snr_db\n1.5\nlost\n2.5\n", "line 3, column 1: 'lost' is not a number"),
        (read_trace, "snr_db\n#N/A\n2.5\n", "line 2, column 1: '#N/A' is not a number"),
        (read_trace, "snr_db\n", "no rows of numbers"),
        (read_dmc, "0.9,0.1\n0.3,0.6\n", "line 2: the row sums to 0.9, not 1"),
        (read_dmc, "1.5,-0.5\n0.5,0.5\n", "line 1: 1.5 is not a probability"),
        (read_dmc, "0.9,0.1\n0.1,0.9\n1.0\n", "line 3, column 2: a number is missing"),
        (read_dmc, "#DIV/0!,#DIV/0!\n0.9,0.1\n0.1,0.9\n", "line 1, column 1: '#DIV/0!'"),
        (read_symbols, "".join(f"{n},0.5\n" for n in range(20)), "first column that counts up"),
        (read_symbols, "1.5,2.5,3.5\n", "line 1: 3 columns"),
        (read_symbols, "q\n1.5\n", "has q, but needs"),
        (read_config, "k = 3\nbeem = 8\n", "line 2: unknown key 'beem'; did you mean beam"),
        (read_config, "k = 3\nk = 4\n", "line 2: a repeated key"),
        (read_config, "k = 3\nK = 4\n", "k is given twice"),
        (read_config, "\nk = 9\n", "line 2: k must be an integer from 1 to 8"),
        (read_config, "k = 2,5\n", "line 1: k must be an integer"),
        (read_config, "screen = 2,000\n", "line 1: .*'screen = 2,000'"),
        (read_config, "screen = 2.000\n", "line 1: screen must be an integer"),
        (read_config, "k = 3\nsome words\n", "line 2: .*'some words'"),
        (read_config, "# nothing\n", "has no settings"),
        (read_config, "format = 2\nnew_key = 1\n", "has format 2, .* install a newer release"),
        (read_constraints, "[config]\nbeta = [1,5, 2,5]\n", "line 2: .* may hold decimal commas"),
        (read_constraints, "[stimulus]\nstal = 0\n", "line 2: .* did you mean stall"),
    ],
)
def test_a_doubtful_file_gets_its_line_and_the_cause(saved, read, text, message):
    with pytest.raises(SpinalError, match=message):
        read(saved(text))


@pytest.mark.parametrize(
    ("read", "text", "expected"),
    [
        (
            read_trace,
            "when,SNR (dB),note\n2024-05-03 10:00,10,ok\n2024-05-03 10:01,20,\n",
            [10, 100],
        ),
        (read_trace, "# time snr_db\n0.0 10\n0.1 20\n", [10, 100]),
        (read_trace, "Run,3\nsnr_a,snr_b\n10,20\n", [10, 100]),
        (read_trace, 'sep=,\n"t","snr"\n"0,1","10,0"\n', [10]),
        (read_trace, "10\n20\n", [10, 100]),
        (read_dmc, "1,0\n0,1\n", [[1, 0], [0, 1]]),
        (read_dmc, "0,75 0,25\n0,5 0,5\n", [[0.75, 0.25], [0.5, 0.5]]),
        (read_symbols, "n,Q (V),I (V)\n0,2.5,1.5\n", [1.5, 2.5]),
        (read_symbols, "i,q\n1.5,2.5\n3.", [1.5, 2.5]),
        (
            read_config,
            "k: 3\nBeta 1.5\nmapping = uniform\nmax passes = 12",
            (3, 1.5, "uniform", 12),
        ),
    ],
)
def test_other_habits(saved, read, text, expected):
    assert read(saved(text)) == expected


def test_a_fault_deep_in_a_long_file_has_the_right_line(saved):
    with pytest.raises(SpinalError, match="line 150002, column 1: 'x'"):
        read_trace(saved("snr_db\n" + "10.5\n" * 150_000 + "x\n" + "10.5\n" * 10))
