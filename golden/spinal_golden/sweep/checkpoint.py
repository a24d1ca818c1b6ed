"""A point's tally on disk, so that an interrupted sweep can go on."""

import hashlib
import json
from collections import Counter
from dataclasses import fields
from functools import cache
from pathlib import Path

import numpy as np

from spinal_golden.link.tally import Tally
from spinal_golden.support.errors import SpinalError, check_format
from spinal_golden.support.files import write_text
from spinal_golden.sweep.points import Point

FORMAT = 1


@cache
def _source_digest() -> bytes:
    files = sorted(Path(__file__).parent.parent.rglob("*.py"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).digest()


def _name(point: Point) -> str:
    """Name a checkpoint by all that decides its counts, so that no other sweep can pick it up."""
    link, digest = point.link, hashlib.sha256(_source_digest())
    for part in (getattr(link.channel, entry.name) for entry in fields(link.channel)):
        digest.update(part.tobytes() if isinstance(part, np.ndarray) else repr(part).encode())
    options = link.config, link.seed, link.policy, link.stop, link.arith, point.blocks
    digest.update(repr(options).encode())
    return f"{digest.hexdigest()[:32]}.json"


def resume(out: Path, point: Point) -> Path:
    """Load a point's tally, or start its checkpoint if it has none. Give the checkpoint's path."""
    path = out / "checkpoints" / _name(point)
    if not path.exists():
        save(path, point.tally)
        return path
    try:
        stored = json.loads(path.read_bytes())
        check_format(path, stored["format"], FORMAT)
        counts = stored["tally"]
        tally = Tally(**counts | {"needed": Counter(dict(counts["needed"]))})
        if stored["check"] != _check(counts):
            raise ValueError
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise SpinalError(f"{path} is damaged; delete it to run that point again") from error
    point.tally = tally
    return path


def save(path: Path, tally: Tally) -> None:
    counts = vars(tally) | {"needed": sorted(tally.needed.items())}
    write_text(path, json.dumps({"format": FORMAT, "tally": counts, "check": _check(counts)}))


def _check(counts: object) -> str:
    return hashlib.sha256(json.dumps(counts, sort_keys=True).encode()).hexdigest()[:16]
