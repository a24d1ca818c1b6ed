"""A design kit as the ASIC flow needs it: the Liberty files, and the user's file of RAMs."""

import re
import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from spinal_flow.export.rams import USER_RAM_MODULE
from spinal_golden.support.cache import cached
from spinal_golden.support.errors import SpinalError
from spinal_golden.support.process import run

_PACKAGE = "qflow-tech-osu018"
_OSU018 = Path("usr/share/qflow/tech/osu018/osu018_stdcells.lib")
_COMMENT = re.compile(r"/\*.*?\*/|^\s*//[^\n]*", re.DOTALL | re.MULTILINE)


@dataclass(frozen=True)
class LibraryCell:
    area: float
    is_flip_flop: bool
    is_macro: bool  # it has buses, or no logic function: nothing that Yosys would map to
    is_inverter: bool = False  # and one that synthesis may use


@dataclass(frozen=True)
class Library:
    text: str
    cells: dict[str, LibraryCell]
    wire_loads: dict[float, str]  # its wire-load models, by the least cell area that selects each

    @property
    def has_logic(self) -> bool:
        return not all(cell.is_macro for cell in self.cells.values())


@dataclass(frozen=True)
class Kit:
    libraries: list[Library]  # those with logic first: OpenSTA takes its defaults from the first
    rams: str | None  # the Verilog of `spinal_ram`; without it the RAMs are cut out

    @property
    def cells(self) -> dict[str, LibraryCell]:
        return {name: cell for library in self.libraries for name, cell in library.cells.items()}

    @property
    def weak_driver(self) -> str | None:
        """The smallest inverter, which drives about as much as a flip-flop's output does."""
        inverters = ((cell.area, name) for name, cell in self.cells.items() if cell.is_inverter)
        return min(inverters, default=(0, None))[1]

    def wire_load(self, cell_area: float) -> str | None:
        """The wire-load model that the standard cells' library gives a design of this area."""
        models = next((one.wire_loads for one in self.libraries if one.wire_loads), {})
        reached = [least for least in models if least <= cell_area]
        return models[max(reached, default=min(models))] if models else None


def default_library() -> Path:
    """Debian's OSU 180 nm library. Its package is unpacked alone, as it depends on dozens."""
    if ("/" / _OSU018).exists():
        return "/" / _OSU018

    def fetch(folder: Path) -> None:
        if (
            not shutil.which("apt-get")
            or run(["apt-get", "download", _PACKAGE], cwd=folder).returncode
        ):
            raise SpinalError(
                f"cannot download {_PACKAGE}: run sudo apt-get update, or give --liberty FILE"
            )
        run(["dpkg", "-x", next(folder.glob("*.deb")), folder], check=True)

    return cached("liberty", [_PACKAGE], fetch) / _OSU018


def _read(path: Path) -> str:
    """A file's text. The tools read bytes, so Latin-1 passes any comment through unchanged."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise SpinalError(f"cannot read {path}: {error.strerror}") from error
    if data.startswith((b"\xff\xfe", b"\xfe\xff")):
        data = data.decode("utf-16", errors="replace").encode()
    text = data.removeprefix(b"\xef\xbb\xbf").decode("latin-1")
    return re.sub(r"\r\n?", "\n", text)


def _cell(body: str) -> LibraryCell:
    area = re.search(r'\barea\s*:\s*"?([\d.]+(?:[eE][-+]?\d+)?)', body)
    has_function = re.search(r"\b(state_)?function\s*:", body)
    inverts = re.search(r'\bfunction\s*:\s*"[\s(]*(![\s(]*\w+|\w+[\s)]*\')[\s)]*"', body)
    special = re.search(r'\b(ff|latch)\s*\(|three_state|dont_use\s*:\s*"?true', body)
    return LibraryCell(
        area=float(area[1]) if area else 0.0,
        is_flip_flop=bool(re.search(r"\bff\s*\(", body)),
        is_macro=not has_function or bool(re.search(r"\b(bus|memory)\s*\(", body)),
        is_inverter=bool(inverts and not special),
    )


def _wire_loads(head: str) -> dict[float, str]:
    """The default table of models by area, or else the only table, or else the default model."""
    bare = head.replace('"', "")
    tables = dict(re.findall(r"\bwire_load_selection\s*\(\s*([^\s)]*)\s*\)\s*\{([^}]*)", bare))
    defaults = dict(re.findall(r"\bdefault_(wire_load\w*)\s*:\s*([^\s;]+)", bare))
    table = tables.get(defaults.get("wire_load_selection"), next(iter(tables.values()), ""))
    if rows := re.findall(r"from_area\s*\(\s*([\d.eE+]+)\s*,[^,]+,\s*([^\s)]+)", table):
        return {float(least): name for least, name in rows}
    return {0: defaults["wire_load"]} if "wire_load" in defaults else {}


def _library(path: Path) -> Library:
    text = _read(path)
    bare = _COMMENT.sub("", text)
    head, *parts = re.split(r'\bcell\s*\(\s*"?([^\s")]+)"?\s*\)', bare)
    if not parts or not re.search(r"\blibrary\s*\(", head):
        raise SpinalError(f"{path} is not a Liberty file in plain text: it defines no cell")
    if bare.count("{") > bare.count("}"):
        raise SpinalError(f"{path} is cut short: a group in it never closes")
    cells = dict(zip(parts[::2], map(_cell, parts[1::2]), strict=True))
    return Library(text, cells, _wire_loads(head))


def _libraries(paths: Sequence[Path]) -> list[Library]:
    libraries: list[Library] = []
    homes: dict[str, Path] = {}
    for path in paths:
        if (library := _library(path)) in libraries:
            continue
        if twice := next((name for name in library.cells if name in homes), None):
            raise SpinalError(
                f"{homes[twice]} and {path} both define the cell {twice}; give one corner at a time"
            )
        libraries.append(library)
        homes |= dict.fromkeys(library.cells, path)
    if not any(cell.is_flip_flop for one in libraries for cell in one.cells.values()):
        raise SpinalError("no --liberty file has a flip-flop; add the process's standard cells")
    return sorted(libraries, key=lambda library: (not library.has_logic, min(library.cells)))


def read_kit(liberty: Sequence[Path] = (), rams: Path | None = None) -> Kit:
    """Read and check the user's files. With no Liberty file, the library is OSU 180 nm."""
    text = _read(rams) if rams else None
    if text is not None and not re.search(rf"\bmodule\s+{USER_RAM_MODULE}\b", text):
        raise SpinalError(
            f"{rams} does not define the module {USER_RAM_MODULE}; the datasheet gives its ports"
        )
    return Kit(_libraries(liberty or [default_library()]), text)
