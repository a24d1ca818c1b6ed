"""Registers and delay lines. Only `valid` flags are reset: data flushes itself."""

from myhdl import always, always_comb, block, concat

from spinal_rtl.blocks.wiring import Instances, Record, Wire, bus, connect, named


@block
def delay(clk: Wire, d: Wire, q: Wire, clocks: int = 1, rstn: Wire = None) -> Instances:
    """Delay a value by any number of clocks, none included. With `rstn`, reset empties the line."""
    if not clocks:
        return named({"now": connect(d, q)})
    kept, whole = (clocks - 1) * len(d), clocks * len(d)
    line, shifted, ends = q, d, []
    if clocks > 1:
        line, shifted = bus(whole), bus(whole)

        @always_comb
        def tap() -> None:
            shifted.next = concat(line[kept:], d)
            q.next = line[whole:kept]

        ends = [tap]
    if rstn is None:

        @always(clk.posedge)
        def shift() -> None:
            line.next = shifted

    else:

        @always(clk.posedge)
        def shift() -> None:
            if not rstn:
                line.next = 0
            else:
                line.next = shifted

    return shift, ends


@block
def carry(clk: Wire, rstn: Wire, early: Record, late: Record, clocks: int = 1) -> Instances:
    """Fill each field of `late` with the field of that name in `early`, `clocks` later."""
    parts = {}
    for name, wire in vars(late).items():
        reset = rstn if name == "valid" else None
        parts[f"{name}_by"] = delay(clk, getattr(early, name), wire, clocks, reset)
    return named(parts)


@block
def load(clk: Wire, enable: Wire, d: Wire, q: Wire) -> Instances:
    @always(clk.posedge)
    def keep() -> None:
        if enable:
            q.next = d

    return keep


@block
def hold(clk: Wire, enable: Wire, offered: Record, held: Record) -> Instances:
    """Load each field of `held` from the field of that name in `offered`."""
    parts = {}
    for name, wire in vars(held).items():
        parts[name] = load(clk, enable, getattr(offered, name), wire)
    return named(parts)
