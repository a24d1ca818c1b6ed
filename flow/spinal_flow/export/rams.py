"""The RAM file that ships with the export, and the define that makes the cores use such a file."""

from spinal_verif.tools.render import render

USER_RAM_DEFINE = "SPINAL_USER_RAM"
USER_RAM_MODULE = "spinal_ram"


def ecp5_ram() -> str:
    """The Verilog of `spinal_ram` for an ECP5, which users and `spinal synth` both build with."""
    return render(__package__, "ecp5_ram.v")
