"""A point's tally on disk, so that an interrupted sweep can go on."""

import hashlib
import json
import logging
from collections import Counter
from dataclasses import fields
from functools import cache
from pathlib import Path

import numpy as np

from spinal_golden.link.tally import Tally
from spinal_golden.support.errors import check_format
from spinal_golden.support.files import write_text
from spinal_golden.sweep.points import Point

FORMAT = 1

_log = logging.getLogger(__name__)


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
    """Load a point's tally, or start its checkpoint if it has no sound one. Returns its path."""
    path = out / "checkpoints" / _name(point)
    if path.exists():
        if (tally := _load(path)) is not None:
            point.tally = tally
            return path
        _log.warning("%s is damaged, so that point starts again", path)
    save(path, point.tally)
    return path


def _load(path: Path) -> Tally | None:
    try:
        stored = json.loads(path.read_bytes())
        counts = stored["tally"]
        if stored["format"] > FORMAT:
            check_format(path, stored["format"], FORMAT)
        if stored["check"] != _check(path, counts):
            return None
        return Tally(**counts | {"needed": Counter(dict(counts["needed"]))})
    except (OSError, ValueError, KeyError, TypeError):
        return None


def save(path: Path, tally: Tally) -> None:
    counts = vars(tally) | {"needed": sorted(tally.needed.items())}
    write_text(path, json.dumps({"format": FORMAT, "tally": counts, "check": _check(path, counts)}))


def _check(path: Path, counts: object) -> str:
    return hashlib.sha256(json.dumps([path.name, counts], sort_keys=True).encode()).hexdigest()[:16]
