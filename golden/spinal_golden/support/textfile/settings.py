"""TOML as people type it.

A line is repaired only after the TOML parser has refused it, so valid TOML keeps its meaning.
"""

import json
import math
import re
import tomllib
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from spinal_golden.support.errors import SpinalError
from spinal_golden.support.textfile.decoding import read_text
from spinal_golden.support.textfile.words import NUMBER, folded, plain, quoted, suggestion

_MAX_REPAIRS = 300
_STRING_OR_COMMENT = re.compile(r"""("(?:[^"\\]|\\.)*"|'[^']*'|#.*)""")
_PAIR = re.compile(r"([\w-]+)[\s:;,]+([^\s=]+)")


@dataclass(frozen=True)
class Settings:
    """A TOML file's values, with plain keys in lower case and underscores, at every depth."""

    path: Path | str
    values: dict[str, Any]
    lines: tuple[str, ...]

    def where(self, key: str) -> str:
        """Name the file and, if it can be found, the line of a key, to begin a message."""
        pattern = re.compile(rf"(^|[\[{{,.])[_\"']*{re.escape(folded(key))}[_\"']*[=.\]]")
        for index, line in enumerate(self.lines, 1):
            if pattern.search(folded(line.partition("#")[0])):
                return f"{self.path}, line {index}"
        return str(self.path)

    def check_keys(self, keys: Iterable[str], known: Collection[str]) -> None:
        """Refuse the first of `keys` that is not known, and suggest the nearest."""
        for key in keys:
            if key not in known:
                hint = suggestion(key, known)
                raise SpinalError(f"{self.where(key)}: unknown key {quoted(key)}; {hint}")


def read_toml(path: Path | str, keys: Collection[str] = ()) -> Settings:
    """Read a TOML file. Its top-level `keys` tell a setting that lacks its `=` from a title."""
    lines = read_text(path).split("\n")
    for _ in range(_MAX_REPAIRS):
        try:
            values = tomllib.loads("\n".join(lines))
            break
        except tomllib.TOMLDecodeError as error:
            _repair(path, lines, str(error), keys)
        except (RecursionError, ValueError):
            raise SpinalError(f"{path} has a value that is too long or too deep") from None
    else:
        raise SpinalError(f"{path} is not TOML: it has over {_MAX_REPAIRS} faults")
    if not values:
        raise SpinalError(f"{path} has no settings; write them as key = value")
    for index, line in enumerate(lines, 1):
        for items in re.findall(r"\[[^\[\]]*\]", _STRING_OR_COMMENT.sub("", line)):
            if re.search(r"\d,\d", items) and re.search(r",\s+[-+\d]", items) and "." not in items:
                raise SpinalError(
                    f"{path}, line {index}: {quoted(items)} may hold decimal commas; "
                    "write decimal points, or a space after every comma"
                )
    source = Settings(path, {}, tuple(lines))
    values = _normalised(source, "", values)
    if version := re.fullmatch(r"\s*(\d{1,9})(\.0+)?\s*", str(values.get("format"))):
        values["format"] = int(version[1])  # as a tool that quotes or widens numbers leaves it
    return Settings(path, values, source.lines)


def _repair(path: Path | str, lines: list[str], fault: str, keys: Collection[str]) -> None:
    found = re.search(r" \(at (?:line (\d+).*|end of document)\)", fault)
    assert found
    index = int(found[1]) - 1 if found[1] else len("\n".join(lines).rstrip().split("\n")) - 1
    at_top = not any(line.strip()[:1] not in ("", "#") for line in lines[:index])
    repaired = _repaired(lines[index], at_top, keys)
    if repaired == lines[index]:
        cause = fault[: found.start()].lower().replace("cannot overwrite a value", "a repeated key")
        raise SpinalError(f"{path}, line {index + 1}: {cause} in {quoted(repaired.strip())}")
    lines[index] = repaired


def _repaired(line: str, at_top: bool, keys: Collection[str]) -> str:
    """Mend one fault of a line, or return it unchanged if none is known."""
    if plain(line) != line:
        return plain(line)
    parts = _STRING_OR_COMMENT.split(line)
    code = "".join(part for part in parts if not part.startswith("#")).strip()
    if not code.strip(";,") or code.startswith((";", "//", "```")):
        return ""
    if code.endswith(";"):
        return code.rstrip("; ")
    key, equals, value = (part.strip() for part in code.partition("="))
    if not equals and not code.startswith("["):
        pair = _PAIR.fullmatch(code.rstrip(","))
        if pair and (folded(pair[1]) in keys or NUMBER.fullmatch(pair[2])):
            return f"{pair[1]} = {pair[2]}"
        starts_like_key = folded(re.split(r"[\s:;,]", code)[0]) in keys and len(code.split()) < 4
        return "" if at_top and not starts_like_key else line
    if re.fullmatch(r"\w+( +\w+)+", key):
        return f"{folded(key)} = {value}"
    if re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", value):
        return line  # thousands, or a decimal comma
    if NUMBER.fullmatch(value):
        whole = re.fullmatch(r"[+-]?\d{1,30}", value)
        decimal = value.replace(",", ".").replace("∞", "inf")
        return f"{key} = {int(value) if whole else float(decimal)}"
    if value.lower() in ("true", "false"):
        return f"{key} = {value.lower()}"
    if re.fullmatch(r"[^\W\d][^\"'\[\]{}=;]*", value):
        return f"{key} = {json.dumps(value, ensure_ascii=False)}"
    if any(";" in part for part in parts[::2]) and "[" in code and code.count("=") < 2:
        parts[::2] = [re.sub(r"(?<=\d),(?=\d)", ".", part).replace(";", ",") for part in parts[::2]]
        return "".join(parts)
    return line


def _normalised(source: Settings, key: str, value: Any) -> Any:
    if isinstance(value, list):
        return [_normalised(source, key, item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        raise SpinalError(f"{source.where(key)}: {key} is {value}, not a finite number")
    if not isinstance(value, dict):
        return value
    table = {}
    for typed, item in value.items():
        name = folded(typed) if re.fullmatch(r"\s*[A-Za-z][\w\s-]*", typed) else typed
        if name in table:
            raise SpinalError(f"{source.where(name)}: {name} is given twice")
        table[name] = _normalised(source, name, item)
    return table
