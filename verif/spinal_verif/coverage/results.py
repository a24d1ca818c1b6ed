"""`results.json`: all that a run has found. Every report is drawn from one such file, or many."""

import base64
import binascii
import hashlib
import json
import zlib
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from spinal_golden.code.config import Config
from spinal_golden.support.errors import SpinalError, check_format
from spinal_golden.support.textfile import read_text
from spinal_verif.coverage.bins import Hits
from spinal_verif.tools.typed import typed

RESULTS = "results.json"
FORMAT = 1
_MOST_CHARACTERS = 2**28


def digest_of(*things: object) -> str:
    return hashlib.sha256(json.dumps(things, default=repr).encode()).hexdigest()[:16]


class BlockRecord(NamedTuple):
    """One block of the closed loop."""

    bytes_sent: int
    bytes_delivered: int
    attempts: int
    symbols: int
    capacity: float
    passes: float
    golden_passes: float


@dataclass(frozen=True, slots=True)
class Problem:
    """Why a test failed. `message` reads "cause: detail"."""

    message: str
    replay: str | None = None  # the command that runs the test again
    time_ns: int | None = None
    level: int | None = None
    block_file: str | None = None
    block_replay: str | None = None
    diagnosis: dict[str, Any] | None = None
    explanation: list[str] = field(default_factory=list)  # the diagnosis, in words
    flags: dict[str, Any] | None = None  # of the run, for `--failed`


@dataclass(frozen=True, slots=True)
class Case:
    """One test of one seed."""

    test: str
    seed: int
    sim: str
    place: int = 0  # of the test, among all that its run had
    seconds: float = 0.0
    clocks: int = 0
    counts: dict[str, dict[str, int]] = field(default_factory=dict)  # of what was compared, by core
    links: dict[str, list[BlockRecord]] = field(default_factory=dict)  # by channel
    problem: Problem | None = None


@dataclass(frozen=True)
class Part:
    """Shard `shard` of `shards`. `plan` is the digest of all that the whole run was asked for."""

    plan: str
    shard: int = 1
    shards: int = 1
    closure: bool = False  # it was asked to meet the coverage goals


@dataclass(frozen=True)
class Tested:
    """A configuration, and the digest of each core's Verilog. A user's own bench gives none."""

    config: dict[str, Any]
    digests: dict[str, str]
    seeds: list[int]  # those that drew it, under --random-config


@dataclass
class Results:
    designs: list[Tested] = field(default_factory=list)
    parts: list[Part] = field(default_factory=list)
    simulators: list[str] = field(default_factory=list)
    seconds: float = 0.0
    notes: list[str] = field(default_factory=list)
    cases: list[Case] = field(default_factory=list)
    draws: dict[str, int] = field(default_factory=dict)  # of each knob that a user declared or set
    hits: Hits = field(default_factory=dict)
    code_hits: dict[str, int] = field(default_factory=dict)  # see `code.read_hits`
    # By seed, in hexadecimal: a bit for each bin and then each counter that it hit, lowest first.
    reached: dict[str, str] = field(default_factory=dict)
    sources: dict[str, str] = field(default_factory=dict)  # of the counters' cores; see `packed`

    def add_design(self, config: Config, digests: Mapping[str, str], *seeds: int) -> None:
        """Note a design, or more cores of one. The caller checks that designs may be mixed."""
        keys = json.loads(json.dumps(asdict(config)))
        if not (same := [one for one in self.designs if one.config == keys]):
            self.designs += (same := [Tested(keys, {}, [])])
        same[0].digests.update(digests)
        same[0].seeds[:] = sorted({*same[0].seeds, *seeds})

    def text(self) -> str:
        fields = {"format": FORMAT, **vars(self)}
        lines = (
            f" {json.dumps(key)}: {json.dumps(value, default=asdict)}"
            for key, value in fields.items()
        )
        return "{\n" + ",\n".join(lines) + "\n}\n"


def packed(source: str) -> str:
    return base64.b64encode(zlib.compress(source.encode())).decode()


def unpacked(text: str) -> str:
    try:
        return zlib.decompress(base64.b64decode(text, validate=True)).decode()
    except (binascii.Error, zlib.error) as error:
        raise ValueError(f"its copy of the Verilog cannot be unpacked: {error}") from None


def load_results(where: Path) -> Results:
    """Read a results file, or the one in a folder."""
    path = where / RESULTS if where.is_dir() else where
    if not path.exists():
        raise SpinalError(f"{path} does not exist; give the --out folder of a run")
    try:
        fields = json.loads(read_text(path, _MOST_CHARACTERS))
        if not isinstance(fields, dict) or "format" not in fields:
            raise ValueError("it has no key format")
        check_format(path, fields.pop("format"), FORMAT)
        results = typed(Results, fields, "the file")
        _check(results)
    except (TypeError, ValueError, RecursionError) as error:
        raise SpinalError(f"{path} is damaged, or is no results file: {error}") from None
    return results


def _check(results: Results) -> None:
    """What the types do not say."""
    if not (results.parts and results.designs):
        raise ValueError("it names no run, or no design")
    for part in results.parts:
        if not 1 <= part.shard <= part.shards:
            raise ValueError(f"there is no shard {part.shard} of {part.shards}")
    for design in results.designs:
        try:
            Config(**design.config)
        except SpinalError as error:
            raise ValueError(f"its configuration is wrong: {error}") from None
    for text in results.sources.values():
        unpacked(text)
    counters = len(results.code_hits) + sum(map(len, results.hits.values()))
    if any(int(seed) < 0 or int(bits, 16) >> counters for seed, bits in results.reached.items()):
        raise ValueError("a seed has reached a bin that is not listed")
