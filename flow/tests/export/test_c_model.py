"""The exported C model gives exactly what the golden codec gives, and refuses bad arguments."""

import json
import re
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from spinal_flow.export.c_model import model_files
from spinal_golden.code.config import MAX_WEIGHT, PRESETS, Config
from spinal_golden.code.constellation import sent_points, unit_points
from spinal_golden.code.frame import frame
from spinal_golden.codec import reference
from spinal_golden.codec.metric import quantise, sample_range
from spinal_golden.support.process import run

SEEDS = [*range(3), *(pytest.param(seed, marks=pytest.mark.signoff) for seed in range(3, 100))]
STRICT = ["-Wall", "-Wextra", "-Werror", "-pedantic", "-Wshadow", "-Wconversion"]
SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
AVR = "for an AVR, and not for this machine"
NULL_POINTER, BAD_LENGTH, BAD_COUNT, BAD_LABEL, BAD_SAMPLE, BAD_WEIGHT = range(-1, -7, -1)
INT_MAX = 2**31 - 1


def write_model(config, folder, prefix="spinal"):
    for name, text in model_files(config, prefix).items():
        (folder / name).write_text(text)


def succeed(command, folder, **options):
    result = run(command, cwd=folder, **options)
    assert result.returncode == 0, result.stdout
    return result.stdout


def on_an_avr(folder, source, given=""):
    """What a program prints on a processor whose int has 16 bits."""
    (folder / "input.h").write_text(json.dumps(given))
    sources = "spinal_model.c", source, Path(__file__).with_name("avr_console.c")
    flags = "-mmcu=atmega1284p", "-std=gnu99", "-O2", "-Wall", "-Wextra", "-Werror", "-I."
    succeed(["avr-gcc", *flags, *sources], folder)
    said = succeed(["simavr", "-m", "atmega1284p", "-f", "16000000", "a.out"], folder, timeout=600)
    return bytes.fromhex("".join(re.findall(r"=([0-9a-f]{2})", said))).decode()


def check_calls(config, folder, flags, calls):
    """Build the model with the driver. Each call is a line for it, and the numbers to get back."""
    write_model(config, folder)
    driver = Path(__file__).with_name("model_driver.c")
    lines = [" ".join(map(str, words)) for words, _ in calls]
    if flags == AVR:
        answers = on_an_avr(folder, driver, "\n".join(lines))
    else:
        succeed(["gcc", "-std=c99", *STRICT, *flags, "-I.", "spinal_model.c", driver], folder)
        (folder / "calls").write_text("\n".join(lines))
        # The leak checker needs ptrace, which containers often forbid, and the model has no heap.
        answers = succeed(["sh", "-c", "ASAN_OPTIONS=detect_leaks=0 ./a.out < calls"], folder)
    for line, answer, (_, wanted) in zip(lines, answers.splitlines(), calls, strict=True):
        assert list(map(int, answer.split())) == list(wanted), f"{config}\n{line}"


def random_config(random, search, metric):
    def pick(*choices):
        return choices[random.integers(len(choices))]

    keys = {
        "k": pick(1, 2, 3, 4, 5, 6, 7, 8),
        "nu": pick(16, 17, 32, 45, 63, 64),
        "c": pick(1, 2, 3, 5) if metric == "table" else pick(1, 2, 3, 6, 8, 12),
        "mapping": pick("gaussian", "uniform"),
        "code_seed": int(random.integers(2**63)),
        "screen": 1,
        "block_bytes": pick(1, 2, 5),
        "crc": pick(16, 24, 32) if search == "stack" else pick(0, 16, 24, 32),
        "tail": pick(0, 0, 1, 3),
        "subpasses": pick(1, 2, 4, 8),
        "max_passes": pick(1, 3, 8, 13),
        "beam": pick(1, 2, 3, 4, 7, 16, 300),
        "stack": pick(1, 2, 5, 8, 9, 32, 200),
        "sample_bits": pick(6, 9, 12),
        "error_bits": pick(4, 5, 6),
        "path_bits": pick(0, 0, 4, 7, 16),
    }
    if metric == "table":
        rows = random.random((2 ** keys["c"], pick(2, 3, 7, 32))) ** 8
        rows[:, 1:] *= random.random(rows[:, 1:].shape) < 0.8
        keys["transitions"] = (rows / rows.sum(axis=1, keepdims=True)).tolist()
    config = Config(search=search, metric=metric, **keys)
    return replace(config, effort=pick(0, 0, config.levels(config.block_bytes) + pick(1, 9)))


def through_channel(config, labels, random):
    """Samples and weights from a channel of random quality that suits the metric."""
    count = len(labels)
    if config.metric == "euclid":
        snr = 10 ** random.uniform(-0.5, 3) * random.exponential(size=count)
        values = unit_points(config)[labels] + random.normal(size=count) / snr**0.5
        return quantise(config, values, snr)
    if config.metric == "hamming":
        hit = random.random(count) < random.uniform(0, 0.2)
        samples = labels ^ random.integers(2**config.c, size=count) * hit
    else:
        below = np.cumsum(config.transitions, axis=1)[labels, :-1]
        samples = (below < random.random((count, 1))).sum(axis=1)
    return samples, random.choice([1, 1, 1, 1, 2, MAX_WEIGHT], count)


def received(config, labels, shape, corner, random):
    samples, weights = through_channel(config, labels, random)
    low, high = sample_range(config)
    if corner == "erasures":
        weights *= random.random(len(labels)) < 0.7
    elif corner == "deaf end":
        # The last levels go unheard, where the search can guess right but must often not accept.
        weights *= np.resize(shape.order, len(labels)) < shape.levels - random.integers(1, 5)
    elif corner == "ties":
        samples, weights = np.zeros_like(samples), np.ones_like(weights)
    elif corner == "full scale":
        samples, weights = random.choice([low, high], len(labels)), weights * 0 + MAX_WEIGHT
    elif corner == "rubbish":
        samples = random.integers(low, high + 1, len(labels))
        weights = random.integers(MAX_WEIGHT + 1, size=len(labels))
    return samples, weights


def decode_call(length, samples, weights, count=None):
    symbols = np.column_stack([samples, weights]).ravel().tolist()
    return ["decode", length, len(samples) if count is None else count, len(samples), *symbols]


def answer_of(attempt):
    return [0, attempt.crc_holds, attempt.cost, attempt.rank, *attempt.payload]


def random_calls(config, random):
    """Calls of every function, with the golden codec's answers."""
    calls = [(["point", label], [0, point]) for label, point in enumerate(sent_points(config))]
    corners = [None] * 5 + ["erasures", "ties", "full scale", "rubbish"] + ["deaf end"] * 3
    for number, corner in enumerate(corners):
        length = int(random.integers(1, config.block_bytes + 1)) if number else config.block_bytes
        shape, payload = frame(config, length), random.bytes(length)
        calls.append((["levels", length], [shape.levels]))
        for subpasses in (*range(10), random.integers(shape.max_subpasses + 2), INT_MAX):
            calls.append((["symbols_after", length, subpasses], [shape.symbols_after(subpasses)]))

        labels = reference.encode(config, payload, config.max_passes)
        first, stop = sorted(random.integers(len(labels) + 1, size=2))
        if number % 3 == 0:
            first, stop = 0, len(labels)
        words = ["encode", length, first, stop - first, length, *payload]
        calls.append((words, [0, *labels[first:stop]]))

        samples, weights = received(
            config, labels[: stop if number != 1 else 0], shape, corner, random
        )
        attempt = reference.decode(config, length, samples, weights)
        calls.append((decode_call(length, samples, weights), answer_of(attempt)))
    return calls


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("search", ["beam", "stack"])
def test_a_random_configuration_under_the_sanitizers(search, seed, tmp_path):
    random = np.random.default_rng([seed, search == "stack"])
    metrics = ["euclid", "table", "hamming" if search == "beam" else "euclid"]
    config = random_config(random, search, metrics[seed % 3])
    check_calls(config, tmp_path, SANITIZERS, random_calls(config, random))


@pytest.mark.parametrize("preset", ["fast", "bsc", "stack"])
def test_a_preset_when_optimised(preset, tmp_path):
    calls = random_calls(PRESETS[preset], np.random.default_rng(1))
    accepted = Counter(answer[1] for words, answer in calls if words[0] == "decode")
    assert accepted[True] and accepted[False]
    check_calls(PRESETS[preset], tmp_path, ["-O2"], calls)


@pytest.mark.parametrize(
    "keys",
    [
        {"beam": 2, "crc": 32, "sample_bits": 12, "error_bits": 6, "path_bits": 16},
        {"beam": 2, "crc": 24, "metric": "hamming", "c": 3, "nu": 64},
        {"search": "stack", "stack": 8, "effort": 24, "crc": 16, "sample_bits": 12},
        {"search": "stack", "stack": 2, "effort": 24, "crc": 16, "metric": "table", "c": 1}
        | {"transitions": [[0.9, 0.0999, 0.0001], [0.0001, 0.0999, 0.9]]},
    ],
    ids=["beam", "hamming", "stack", "table"],
)
def test_with_an_int_of_16_bits(keys, tmp_path):
    config = Config(k=2, block_bytes=1, max_passes=2, screen=1, **keys)
    check_calls(config, tmp_path, AVR, random_calls(config, np.random.default_rng(1)))


def test_the_manuals_program_with_an_int_of_16_bits(tmp_path):
    page = (Path(__file__).parents[3] / "docs" / "systemverilog.md").read_text()
    (tmp_path / "hello.c").write_text(re.search(r"(?s)<<'END'\n(.*?)END\n", page)[1])
    write_model(PRESETS["small"], tmp_path)
    assert on_an_avr(tmp_path, "hello.c") == "hello, at cost 0\n"


@pytest.mark.parametrize(
    ("k", "c", "beam", "tail"), [(3, 3, 4, 1), (2, 4, 8, 0), (4, 4, 2, 1), (3, 6, 8, 0)]
)
def test_doubt_refuses_just_the_attempts_that_the_golden_codec_does(k, c, beam, tail, tmp_path):
    config = Config(k=k, c=c, beam=beam, tail=tail, crc=16, block_bytes=3, max_passes=2, screen=1)
    # This payload's CRC is 0, and so is every group after its first 16 bits. As ties fall to zeros,
    # the search finds it however many of those levels are erased, and doubt alone decides.
    payload, shape, random = b"\xff\xff\0", frame(config, 3), np.random.default_rng(k)
    labels = reference.encode(config, payload, 2)
    samples, clean = quantise(config, unit_points(config)[labels], 1000)
    needed = np.tile(shape.order, 2) * k < 16
    calls, found = [], Counter()
    for _ in range(120):
        erased = (random.random(len(labels)) < random.uniform(0, 0.6)) & ~needed
        count = random.choice([shape.levels, len(labels)])
        weights = (clean * ~erased)[:count]
        attempt = reference.decode(config, 3, samples[:count], weights)
        found[attempt.crc_holds] += attempt.payload == payload
        calls.append((decode_call(3, samples[:count], weights), answer_of(attempt)))
    assert min(found[True], found[False]) >= 10
    check_calls(config, tmp_path, [], calls)


def test_a_bad_argument_is_refused_and_nothing_is_written(tmp_path):
    config = Config(block_bytes=2, max_passes=2, screen=1)  # one byte has 8 levels
    no_attempt, no_label = [-1, -1, -1], 0xFFFF
    calls = [(["nulls"], [NULL_POINTER] * 8), (["symbols_after", 1, -1], [BAD_COUNT])]
    calls += [(["point", label], [BAD_LABEL, -1]) for label in (-1, 64)]
    for length, room in (0, 0), (3, 3), (-INT_MAX - 1, 1), (INT_MAX, 1):
        calls += [
            (["levels", length], [BAD_LENGTH]),
            (["symbols_after", length, 1], [BAD_LENGTH]),
            (["encode", length, 0, 1, 0], [BAD_LENGTH, no_label]),
            (decode_call(length, [0], [1]), [BAD_LENGTH, *no_attempt, *[255] * room]),
        ]
    for first, count in (-1, 1), (0, -1), (16, 1), (INT_MAX, 1), (1, INT_MAX), (INT_MAX, INT_MAX):
        calls.append((["encode", 1, first, count, 1, 0], [BAD_COUNT, no_label]))
    for code, call in (
        (BAD_COUNT, decode_call(1, [0], [1], count=-1)),
        (BAD_COUNT, decode_call(1, [0] * 17, [1] * 17)),
        (BAD_SAMPLE, decode_call(1, [0, 256], [1, 1])),
        (BAD_SAMPLE, decode_call(1, [0, -257], [1, 0])),
        (BAD_WEIGHT, decode_call(1, [0, 0], [1, 16])),
    ):
        calls.append((call, [code, *no_attempt, 255]))
    check_calls(config, tmp_path, SANITIZERS, calls)


def test_two_prefixes_link_into_one_program_and_need_no_library(tmp_path):
    write_model(PRESETS["fast"], tmp_path, "down")
    write_model(replace(PRESETS["stack"], k=3, screen=1), tmp_path, "up")
    (tmp_path / "main.cpp").write_text(
        '#include "down_model.h"\n#include "up_model.h"\n'
        "int main() { return down_model_levels(32) != 70 || up_model_levels(32) != 94; }\n"
    )
    bare = ["-ffreestanding", "-fno-stack-protector", "-fno-pic"]
    succeed(["gcc", "-std=c99", *STRICT, *bare, "-c", "down_model.c", "up_model.c"], tmp_path)
    for prefix in "down", "up":
        symbols = [
            line.split()[-2:]
            for line in succeed(["nm", f"{prefix}_model.o"], tmp_path).splitlines()
        ]
        # Code and constants alone: nothing undefined, and nothing that can be written.
        assert {kind for kind, _ in symbols} == {"T", "t", "r"}
        assert all(name.startswith(f"{prefix}_model_") for kind, name in symbols if kind == "T")
    succeed(["g++", "-no-pie", *STRICT, "main.cpp", "down_model.o", "up_model.o"], tmp_path)
    succeed(["./a.out"], tmp_path)
