"""Cached builds: one recipe for each simulator, for plain testbenches and for cocotb."""

import shutil
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from pathlib import Path

from spinal_golden.support.cache import cache_root, cached
from spinal_golden.support.cluster import cores
from spinal_golden.support.process import run
from spinal_verif.tools.simulators import Simulator, check_build_folder, find_simulator

_VERILATE = (
    *("--cc", "--exe", "--prefix", "Vtop", "--Mdir", ".", "--timescale", "1ns/1ps"),
    *("-Wno-fatal", "-Wno-lint", "-Wno-style"),
)
_PLAIN, _COCOTB = ("--main", "--timing"), ("--vpi", "--no-timing")
_HEADERS = "".join(f'#include "verilated{part}.h"\n' for part in ("", "_dpi", "_syms", "_vpi"))
_RUNTIME_RULES = """\
runtime: $(VK_GLOBAL_OBJS)
headers.h.gch: ; $(CXX) $(CXXFLAGS) $(CPPFLAGS) -O0 -x c++-header headers.h -o $@
"""
# The least that makes Verilator list every part of its library that such a build needs.
_EMPTY = {
    _PLAIN: "module top; initial #1 $finish; endmodule\n",
    _COCOTB: "module top (input a /* verilator public_flat_rw */); endmodule\n",
}


def plain_program(sim: str, top: str, files: Mapping[str, str]) -> list[str]:
    """The command that runs a plain Verilog testbench, given its sources by name."""
    if sim == "icarus":
        return ["vvp", "-n", str(_icarus(top, files, []))]
    # Registers start at random, so that a missing reset shows as it would in silicon.
    return [str(_verilator(top, files, _PLAIN, [], "-O1")), "+verilator+rand+reset+2"]


def cocotb_program(
    sim: str, top: str, files: Mapping[str, str], waves: bool, coverage: bool, level: str
) -> list[str]:
    """The command that runs a top level under cocotb. `level` is the C++ compiler's."""
    if sim == "icarus":
        from cocotb_tools.config import lib_entry

        program = _icarus(top, files, ["-DWAVES"] * waves)
        return ["vvp", "-n", "-m", lib_entry("vpi", "icarus"), str(program)]
    more = ["--trace"] * waves + ["--coverage-line", "--coverage-toggle"] * coverage
    return [str(_verilator(top, files, _COCOTB, more, level)), *["--trace"] * waves]


def _write(folder: Path, files: Mapping[str, str]) -> None:
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8")


def _icarus(top: str, files: Mapping[str, str], flags: list[str]) -> Path:
    tool = find_simulator("icarus")
    sources = [name for name in files if name.endswith(".v")]

    def build(folder: Path) -> None:
        _write(folder, files)
        run([tool.program, "-o", "sim.vvp", "-s", top, *flags, *sources], cwd=folder, check=True)

    return cached("icarus", [tool.identity, top, *flags, *files.values()], build) / "sim.vvp"


def _make(tool: Simulator, folder: Path, *arguments: str) -> None:
    command = ["make", f"-j{cores()}", "-f", "Vtop.mk", *arguments]
    run(command, cwd=folder, env=tool.environment, check=True)


def _verilate(tool: Simulator, folder: Path, *arguments: str) -> None:
    run([tool.program, *_VERILATE, *arguments], cwd=folder, env=tool.environment, check=True)


def _runtime(tool: Simulator, kind: tuple[str, str], more: Sequence[str]) -> Path:
    """Compile Verilator's library and its headers once: they take longer than a small design."""

    def build(folder: Path) -> None:
        _write(folder, {"top.v": _EMPTY[kind], "headers.h": _HEADERS, "more.mk": _RUNTIME_RULES})
        _verilate(tool, folder, *kind, *more, "top.v")
        if more:  # waves and coverage add objects to the library, and change none of the others
            for plain in _runtime(tool, kind, []).glob("verilated*.o"):
                shutil.copy(plain, folder)
        headers = ["headers.h.gch"] * (kind == _COCOTB)
        _make(tool, folder, "-f", "more.mk", "runtime", *headers, "OPT_GLOBAL=-O1")

    key = [tool.identity, _HEADERS, _RUNTIME_RULES, *_VERILATE, *kind, *more]
    return cached("verilator-runtime", key, build)


def _link_to_cocotb(folder: Path) -> None:
    """Copies and links keep the path of the Python environment, whatever it is, away from make."""
    from cocotb_tools import config

    shutil.copyfile(config.share_dir / "lib" / "verilator" / "verilator.cpp", folder / "main.cpp")
    (folder / "libs").symlink_to(config.libs_dir)


def _verilator(
    top: str, files: Mapping[str, str], kind: tuple[str, str], more: list[str], level: str
) -> Path:
    tool, for_cocotb = find_simulator("verilator"), kind == _COCOTB
    check_build_folder(cache_root())

    def build(folder: Path) -> None:
        _write(folder, files)
        if for_cocotb:
            _link_to_cocotb(folder)
        _verilate(
            tool, folder, *kind, *more, "--top-module", top, *files, *["main.cpp"] * for_cocotb
        )
        runtime = _runtime(tool, kind, more)
        libraries = [*map(str, sorted(runtime.glob("verilated*.o")))]
        libraries += ["-Llibs", "-lcocotbvpi_verilator"] * for_cocotb
        make = ["VM_GLOBAL_FAST=", "VM_GLOBAL_SLOW=", f"USER_LDLIBS={' '.join(libraries)}"]
        if level == "-O0":
            make += ["VM_PARALLEL_BUILDS=0", f"USER_CPPFLAGS=-include {runtime / 'headers.h'}"]
        elif for_cocotb:
            make += ["VM_PARALLEL_BUILDS=1"]
        _make(tool, folder, *make, f"OPT_FAST={level}", "OPT_SLOW=-O0")
        for pattern in "libs", "*.o", "*.a", "*.gch", "*.cpp":
            for leftover in folder.glob(pattern):
                leftover.unlink()

    key = [tool.identity, version("cocotb") if for_cocotb else "", top, level, *kind, *more]
    return cached("verilator-build", [*key, *_VERILATE, *files.values()], build) / "Vtop"
