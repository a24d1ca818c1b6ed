"""Registers and delay lines. Only flags that say "valid" are reset: data flushes itself."""

from myhdl import always, concat

from spinal_rtl.blocks.hierarchy import Processes, block
from spinal_rtl.blocks.wires import Domain, Wire, Wires, bus, like, named_wires, wires
from spinal_rtl.blocks.wiring import connect, extract


@block
def _register(domain: Domain, source: Wire, target: Wire, reset: bool) -> Processes:
    @always(domain.clk.posedge)
    def registers() -> None:
        target.next = 0 if reset and not domain.rstn else source

    return registers


@block
def _shift_register(
    domain: Domain, source: Wire, target: Wire, clocks: int, reset: bool
) -> Processes:
    line = bus(clocks * len(source))  # a shift register, with the newest value lowest
    kept = (clocks - 1) * len(source)
    extract(line, kept, len(source), target)

    @always(domain.clk.posedge)
    def registers() -> None:
        line.next = 0 if reset and not domain.rstn else concat(line[kept:], source)

    return registers


def delay(
    domain: Domain, source: Wires, target: Wires, clocks: int = 1, *, reset: bool = False
) -> None:
    """Delay a wire or a record by any number of clocks, none included.

    A reset empties the line of a field named `valid`, and with `reset` every line.
    """
    if clocks < 0:
        raise ValueError(f"nothing can be delayed by {clocks} clocks")
    for (name, early), late in zip(named_wires(source), wires(target), strict=True):
        is_reset = reset or name == "valid"
        if clocks == 0:
            connect(early, late)
        elif clocks == 1:
            _register(domain, early, late, is_reset)
        else:
            _shift_register(domain, early, late, clocks, is_reset)


def delayed(domain: Domain, source: Wires, clocks: int = 1, *, reset: bool = False) -> Wires:
    """The result of `delay`. The export leaves out the fields that nothing reads."""
    if clocks == 0:
        return source
    late = like(source)
    delay(domain, source, late, clocks, reset=reset)
    return late


@block
def _enabled_register(domain: Domain, enable: Wire, source: Wire, target: Wire) -> Processes:
    @always(domain.clk.posedge)
    def registers() -> None:
        if enable:
            target.next = source

    return registers


def hold(domain: Domain, enable: Wire, source: Wires, target: Wires) -> None:
    """Load a wire or a record in each clock with `enable`, and keep it in the others."""
    for offered, kept in zip(wires(source), wires(target), strict=True):
        _enabled_register(domain, enable, offered, kept)


def held(domain: Domain, enable: Wire, source: Wires) -> Wires:
    """The result of `hold`."""
    kept = like(source)
    hold(domain, enable, source, kept)
    return kept
