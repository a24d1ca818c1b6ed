"""Cached builds of both cores for cocotb."""

import os
import shutil
from importlib.metadata import version
from pathlib import Path

from cocotb_tools import config as cocotb_config

from spinal_golden.support.cache import cache_root, cached
from spinal_golden.support.process import run
from spinal_rtl.ports import CORES
from spinal_verif.model.deadlines import lanes_in_use
from spinal_verif.regress.harness import TOP, harness
from spinal_verif.regress.job import Design, Job
from spinal_verif.tools.simulators import Simulator, check_build_folder, find_simulator

_VERILATE = (
    *("--cc", "--exe", "--vpi", "--no-timing", "--prefix", "Vtop", "--top-module", TOP),
    *("--Mdir", ".", "--timescale", "1ns/1ps", "-Wno-fatal", "-Wno-lint", "-Wno-style"),
)
# Below this many symbols scored in a clock, optimising the C++ takes longer than it saves.
_WIDE_DATAPATH = 64
_NETLIST_CHARACTERS = 1_500_000  # so much Verilog is slow to run, but too large for -O1
_HEADERS = "".join(f'#include "verilated{part}.h"\n' for part in ("", "_dpi", "_syms", "_vpi"))
_RUNTIME_RULES = """\
runtime: $(VK_GLOBAL_OBJS) headers.h.gch
headers.h.gch: ; $(CXX) $(CXXFLAGS) $(CPPFLAGS) -O0 -x c++-header headers.h -o $@
"""


def design_of(job: Job) -> Design:
    if job.design:
        return job.design
    from spinal_rtl.export import verilog

    return Design("spinal", {core: verilog(job.config, core) for core in CORES})


def simulation_command(job: Job) -> list[str]:
    """Build a job's design unless it is cached, and return the command that simulates it."""
    simulator, design = find_simulator(job.sim), design_of(job)
    files = {f"{TOP}.v": harness(job.config, design)}
    files |= {f"{core}.v": text for core, text in design.sources.items()}
    if job.sim == "icarus":
        flags, level = ["-DWAVES"] * job.waves, ""
    else:
        check_build_folder(cache_root())
        flags, level = [*_VERILATE, *["--trace"] * job.waves], _optimisation(job, files)
        flags += ["--coverage-line", "--coverage-toggle"] * job.code_coverage

    def build(folder: Path) -> None:
        for name, text in files.items():
            (folder / name).write_text(text, encoding="utf-8")
        if job.sim == "icarus":
            _compile_icarus(simulator, folder, flags, files)
        else:
            _compile_verilator(simulator, folder, flags, files, level)

    key = [simulator.identity, version("cocotb"), level, *flags, *files.values()]
    folder = cached("regress", key, build)
    if job.sim == "icarus":
        module = cocotb_config.lib_entry("vpi", "icarus")
        return ["vvp", "-n", "-m", module, str(folder / "sim.vvp")]
    # Registers start at random, so that a missing reset shows. Toggle coverage would count that.
    start = [f"+verilator+rand+reset+{0 if job.code_coverage else 2}"]
    start.append(f"+verilator+seed+{job.seed % (2**31 - 1) + 1}")
    return [str(folder / "Vtop"), *start, *["--trace"] * job.waves]


def _optimisation(job: Job, files: dict[str, str]) -> str:
    """The C++ compiler's level. It does not depend on the effort, so a replay needs no build."""
    if sum(map(len, files.values())) >= _NETLIST_CHARACTERS:
        return "-Og"
    is_wide = lanes_in_use(job.config) * job.config.batch >= _WIDE_DATAPATH
    return "-O1" if is_wide else "-O0"


def _compile_icarus(tool: Simulator, folder: Path, flags: list[str], files: dict[str, str]) -> None:
    run([tool.program, "-o", "sim.vvp", "-s", TOP, *flags, *files], cwd=folder, check=True)


def _make(tool: Simulator, folder: Path, *arguments: str) -> str:
    command = ["make", f"-j{os.cpu_count() or 1}", "-f", "Vtop.mk", *arguments]
    return run(command, cwd=folder, env=tool.environment, check=True).stdout


def _runtime(tool: Simulator, flags: list[str]) -> Path:
    """Compile Verilator's library and its headers once: they take longer than a small design."""

    def build(folder: Path) -> None:
        port = "input a /* verilator public_flat_rw */"
        (folder / "empty.v").write_text(f"module {TOP} ({port}); endmodule\n")
        (folder / "headers.h").write_text(_HEADERS)
        (folder / "runtime.mk").write_text(_RUNTIME_RULES)
        run([tool.program, *flags, "empty.v"], cwd=folder, env=tool.environment, check=True)
        if flags != list(_VERILATE):
            # Waves and coverage add objects to the library, and change none of the others.
            for plain in _runtime(tool, list(_VERILATE)).glob("verilated*.o"):
                shutil.copy(plain, folder)
        _make(tool, folder, "-f", "runtime.mk", "runtime", "OPT_GLOBAL=-O1")

    return cached("regress-runtime", [tool.identity, _HEADERS, _RUNTIME_RULES, *flags], build)


def _compile_verilator(
    tool: Simulator, folder: Path, flags: list[str], files: dict[str, str], level: str
) -> None:
    # Copies and links keep the path of the Python environment, whatever it is, away from make.
    main = cocotb_config.share_dir / "lib" / "verilator" / "verilator.cpp"
    (folder / "main.cpp").write_bytes(main.read_bytes())
    (folder / "libs").symlink_to(cocotb_config.libs_dir)
    run([tool.program, *flags, "main.cpp", *files], cwd=folder, env=tool.environment, check=True)
    runtime = _runtime(tool, flags)
    objects = " ".join(map(str, sorted(runtime.glob("verilated*.o"))))
    link = (
        "VM_GLOBAL_FAST=",
        "VM_GLOBAL_SLOW=",
        f"USER_LDLIBS={objects} -Llibs -lcocotbvpi_verilator",
    )
    if level == "-O0":
        headers = f"USER_CPPFLAGS=-include {runtime / 'headers.h'}"
        _make(tool, folder, *link, "VM_PARALLEL_BUILDS=0", "OPT_FAST=-O0", headers)
    else:
        _make(tool, folder, *link, "VM_PARALLEL_BUILDS=1", f"OPT_FAST={level}", "OPT_SLOW=-O0")
    for pattern in "libs", "*.o", "*.a", "*.gch", "*.cpp":
        for leftover in folder.glob(pattern):
            leftover.unlink()
