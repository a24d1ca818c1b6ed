"""Finding a core's ports on a design that has its own names for them."""

from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any

from spinal_golden.support.errors import SpinalError
from spinal_golden.support.textfile import suggestion


def find_ports(dut: Any, widths: Mapping[str, int], prefix: str, names: Mapping[str, str]) -> Any:
    """Give an entity for cocotb-bus, on which each port has our name for it, after `prefix`.

    `widths` lists our names. A key of `names` is one of them, or a stream's name, which renames
    all the signals of that stream. A design's name is looked for as given, and after `prefix`.
    """
    streams = {port.rpartition("_t")[0] for port in widths if port.endswith("_tvalid")}
    for key in names:
        if key not in widths and key not in streams:
            raise SpinalError(f"names: we have no port {key!r}; {suggestion(key, list(widths))}")
    entity, problems = SimpleNamespace(_name=dut._name, _log=dut._log), []
    for port, width in widths.items():
        stream, _, signal = port.rpartition("_")
        theirs = names.get(port) or (f"{names[stream]}_{signal}" if stream in names else None)
        tried = list(dict.fromkeys([theirs, prefix + theirs] if theirs else [prefix + port]))
        found = [name for name in tried if hasattr(dut, name)]
        if not found:
            problems.append(f"{port} is missing: looked for {' and '.join(tried)}")
        elif (bits := len(handle := getattr(dut, found[0]))) != width:
            problems.append(f"{found[0]} has {bits} bits, and {port} needs {width}")
        else:
            setattr(entity, prefix + port, handle)
    if problems:
        raise SpinalError(f"{dut._name} does not fit the bench: {'; '.join(problems)}")
    for joined in (f"{prefix}{stream}_pins" for stream in streams if stream not in names):
        if hasattr(dut, joined):
            setattr(entity, joined, getattr(dut, joined))
    return entity
