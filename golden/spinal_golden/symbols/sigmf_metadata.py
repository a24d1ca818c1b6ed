"""SigMF metadata. A bad value in a key that we use is an error, and in any other a warning."""

import json
import re
from collections.abc import Iterator
from itertools import islice, pairwise
from typing import Any, NamedTuple

import numpy as np

from spinal_golden.code.config_file import stored_config
from spinal_golden.support.errors import SpinalError, check_format
from spinal_golden.support.extras import require
from spinal_golden.symbols.layout import Description
from spinal_golden.symbols.samples import Segment

FORMAT = 1
EXTENSION = {"name": "spinal", "version": "1.0.0", "optional": True}
MAX_CHARACTERS = 2**26

# SigMF's own extensions describe a recording, and never change how its samples are read.
_UNDERSTOOD = ("spinal", "adsb", "antenna", "capture_details", "signal", "spatial", "traceability")
_DATATYPE = re.compile(r"([rc])(f32|f64|[iu](?:8|16|32))(_le|_be)?")
_CHECKED = 100  # captures and annotations that are held to the schema, which is slow
_WARNINGS = 10


class _Capture(NamedTuple):
    start: int  # core:sample_start
    global_index: int | None
    header_bytes: int


class Metadata:
    """One recording's metadata, checked. `where` names it in messages."""

    def __init__(self, where: str, text: str) -> None:
        self.where = where
        try:
            document = json.loads(text)
        except json.JSONDecodeError as error:
            raise SpinalError(f"{where}, line {error.lineno}: not JSON: {error.msg}") from error
        except (ValueError, RecursionError):
            raise SpinalError(f"{where} has a value that is too long or too deep") from None
        if not isinstance(document, dict) or not isinstance(document.get("global"), dict):
            raise SpinalError(f"{where} is not valid SigMF: it has no object named global")
        self.info: dict[str, Any] = document["global"]
        self.warnings: list[str] = []
        self._check_extensions()
        self.dtype, self.paired = self._datatype()
        self.channels = self._whole(self.info, "core:num_channels", 1, least=1)
        self.first_index = self._whole(self.info, "core:offset", 0)
        self.trailing_bytes = self._whole(self.info, "core:trailing_bytes", 0)
        self.captures = self._captures(document.get("captures") or [])
        self.dataset = self._dataset()
        for fault in islice(schema_faults(document), _WARNINGS):
            self._warn(f"{fault}; it is not needed here")

    def _warn(self, text: str) -> None:
        self.warnings.append(f"{self.where}: {text}")

    def _invalid(self, key: str, value: Any, right: str) -> SpinalError:
        found = "missing" if value is None else _shown(value)
        return SpinalError(
            f"{self.where} is not valid SigMF: {key} must be {right}, but is {found}"
        )

    def _whole(self, holder: dict[str, Any], key: str, default: int | None, least: int = 0) -> int:
        value: Any = default if holder.get(key) is None else holder[key]
        if type(value) not in (int, float) or not least <= value < 2**64 or value % 1:
            raise self._invalid(key, value, f"a whole number from {least} up")
        return int(value)

    def _check_extensions(self) -> None:
        listed = self.info.get("core:extensions")
        for entry in listed if isinstance(listed, list) else ():
            required = isinstance(entry, dict) and entry.get("optional") is False
            if required and entry.get("name") not in _UNDERSTOOD:
                raise SpinalError(
                    f"{self.where} needs the extension {_shown(entry.get('name'))}, which we lack; "
                    "if it leaves the samples as they are, make it optional in core:extensions"
                )

    def _datatype(self) -> tuple[np.dtype[Any], bool]:
        name = self.info.get("core:datatype")
        found = _DATATYPE.fullmatch(name.strip().lower()) if isinstance(name, str) else None
        if not found:
            raise self._invalid("core:datatype", name, "a type such as cf32_le, ci16_le or cu8")
        shape, kind, order = found.groups()
        self.info["core:datatype"] = found[0]
        size = int(kind[1:]) // 8
        if size > 1 and not order:
            self._warn(f"core:datatype {name} has no byte order; it is read as little-endian")
        return np.dtype(f"{'>' if order == '_be' else '<'}{kind[0]}{size}"), shape == "c"

    def _captures(self, listed: Any) -> list[_Capture]:
        if not isinstance(listed, list) or not all(isinstance(one, dict) for one in listed):
            raise self._invalid("captures", listed, "a list of objects")
        captures = []
        for one in listed or [{}]:
            start = self._whole(one, "core:sample_start", 0 if len(listed) < 2 else None)
            indexed = one.get("core:global_index") is not None
            index = self._whole(one, "core:global_index", None) if indexed else None
            captures.append(_Capture(start, index, self._whole(one, "core:header_bytes", 0)))
        if any(later.start < earlier.start for earlier, later in pairwise(captures)):
            self._warn("the captures are not in the order of core:sample_start; they were sorted")
        return sorted(captures, key=lambda capture: capture.start)

    def _dataset(self) -> str | None:
        given = self.info.get("core:dataset")
        if given in (None, ""):
            return None
        name = re.split(r"[/\\]", given)[-1] if isinstance(given, str) else ""
        if name in ("", ".", "..") or not name.isprintable():
            raise self._invalid("core:dataset", given, "a file's name")
        if name != given:
            self._warn(f"core:dataset may not name a folder; {name} is sought beside the metadata")
        return name

    @property
    def sample_rate(self) -> float | None:
        rate: Any = self.info.get("core:sample_rate")
        return rate if type(rate) in (int, float) and 0 < rate <= 1e12 else None

    def description(self) -> Description | None:
        """What our extension says of the symbols, if the recording has it."""
        info = {key: _narrowed(one) for key, one in self.info.items() if key.startswith("spinal:")}
        if not info:
            return None
        check_format(self.where, info.get("spinal:format"), FORMAT)
        for key, kind in ("config", dict), ("length", int), ("passes", int), ("sha256", str):
            if not isinstance(info.get(f"spinal:{key}"), kind):
                raise SpinalError(f"{self.where}: spinal:{key} is missing or of the wrong type")
        config = stored_config(info["spinal:config"], f"{self.where}, spinal:config")
        try:
            return Description(
                config, info["spinal:length"], info["spinal:passes"], info["spinal:sha256"].lower()
            )
        except SpinalError as error:
            raise SpinalError(f"{self.where}: {error}") from None

    def layout(self, byte: int, size: int) -> tuple[tuple[Segment, ...], tuple[int, ...]]:
        """Map the captures onto a dataset of `size` bytes that starts at `byte` of its file.

        Place 0 is the first capture's first sample. Also returns the offsets at which the sender
        would have begun if that was with the dataset, or at index 0 of the radio's own count.
        """
        width, first = 1 + self.paired, self.captures[0]
        step, end = self.dtype.itemsize * self.channels, byte + size - self.trailing_bytes
        # Indices count from core:offset, but some recorders count from the file's first sample.
        base = self.first_index if first.start >= self.first_index else 0
        origin = first.start if first.global_index is None else first.global_index
        before = first.start - base  # samples that no capture describes

        segments, place = [], -before
        reversed_at: int | None = None
        captures = [_Capture(base, None, 0), *self.captures]
        for number, (start, index, header) in enumerate(captures):
            # Without an index of its own, a capture follows the one before it.
            if index is not None and index - origin < place:
                origin, reversed_at = index - place, reversed_at or start
            place = place if index is None else index - origin
            byte += header
            count = max(0, end - byte) // step
            count -= count % width if self.channels > 1 else 0
            length = captures[number + 1].start - start if number + 1 < len(captures) else count
            if count := min(count, length * width):
                segments.append(Segment(place * width, byte, count))
            place, byte = place + length, byte + length * width * step
        if reversed_at is not None:
            self._warn(
                f"core:global_index goes back at sample {reversed_at:,}; "
                "the captures are taken to follow one another there"
            )
        starts = {before, first.global_index or 0, before + self.first_index} - {0}
        return tuple(segments), tuple(-start for start in sorted(starts))


def _narrowed(value: Any, depth: int = 1) -> Any:
    """JSON has one kind of number, so a tool that rewrites the file may turn 4 into 4.0."""
    if isinstance(value, dict) and depth:
        return {key: _narrowed(one, depth - 1) for key, one in value.items()}
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _shown(value: Any) -> str:
    text = json.dumps(value)
    return text if len(text) <= 40 else text[:37] + "..."


def schema_faults(document: dict[str, Any]) -> Iterator[str]:
    """What SigMF's schema objects to, once for each key."""
    schema = require("sigmf.schema", "sigmf").get_schema()
    validator = require("jsonschema", "sigmf").Draft202012Validator(schema)
    # An extension may add objects at the top level, so the others are not ours to judge.
    core = {
        key: value[:_CHECKED] if isinstance(value, list) else value
        for key, value in document.items()
        if key in schema["properties"]
    }
    seen = set()
    for error in validator.iter_errors(core):
        names = [part for part in error.absolute_path if isinstance(part, str)]
        key = " in ".join(reversed(names)) or "the metadata"
        if key not in seen:
            seen.add(key)
            yield f"{key} is not valid SigMF ({error.message[:80]})"
