"""Checkers that hold the blocks inside a core to their contracts, in every clock.

A queue that counts wrongly, or a merge that misplaces a poor key, can pass many tests before a port
shows it. Each checker is plain Verilog, and sees only the ports of one instance. Some queues hardly
ever fill inside a core, so a copy of each is also driven alone, from empty to its brim and back.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from spinal_rtl.decoder.speller import SPELLER_LATENCY
from spinal_verif.diagnosis.probes import INSTANCE, read_modules
from spinal_verif.model.scoreboard import Failure
from spinal_verif.tools.render import render

_PORT = re.compile(r"\b(?:in|out)put\s+(?:wire|reg)\s+(?:\[(\d+):0\]\s*)?(\w+)")
_MOST_USED = re.compile(r"\bMOST_USED = \d+'d(\d+);")
_COUNT = re.compile(r"\[(\d+):0\] (?:used|fifo_written);")
_QUEUE = "rstn", "push", "out_valid", "out_ready"
_ROUND_ROBIN = "rstn", "waiting", "can_start", "starts", "taken"
_ARBITER = "rstn", "room", "message_tvalid", "message_tready", "request_tvalid", "request_tready"
_SPELLER = "rstn", "run_valid", "payload_enable"
_VACANCIES = "rstn", "leaves", "free_valid", "free_ready"
_RULES = {
    "queue": "`out_valid` and `room` must follow the words inside, which must fit",
    "round_robin": "`taken` must serve those who wait in turn",
    "arbiter": "the two inputs must be taken in turn",
    "merge": "`best` must be the lowest of `left` and `right`, in order",
    "vacancies": "`free_valid` must be high just when a seat is free",
    "speller": "`payload_enable` must follow `run_valid`",
}
_BREACH = re.compile(r"the (\w+)'s (u_\w+)\S* broke its contract: first at ([\d,]+) ns")


@dataclass(frozen=True)
class Contract:
    """One checker, on one instance."""

    kind: str
    instance: str  # its path under the core
    pins: dict[str, list[str]]  # for each port of the checker, the instance's that make it up
    parameters: dict[str, int] = field(default_factory=dict)
    module: str = ""

    @property
    def rule(self) -> str:
        return _RULES[self.kind]

    def failure(self, core: str, time_ns: int, copy: str = "") -> Failure:
        """A breach by the instance, or by the `copy` of it that the harness drives alone."""
        where = f", in its copy {copy}" if copy else ""
        cause = f"the {core}'s {self.instance} broke its contract"
        return Failure(cause, f"first at {time_ns:,} ns{where}; {self.rule}")


def read_breach(failure: str) -> tuple[str, str, int] | None:
    """If a failure is a breach: the core, the instance directly under it, and the time in ns."""
    found = _BREACH.match(failure)
    return (found[1], found[2], int(found[3].replace(",", ""))) if found else None


def _same(ports: tuple[str, ...]) -> dict[str, list[str]]:
    return {port: [port] for port in ports}


def _queue(instance: str, widths: dict[str, int], body: str) -> Contract:
    is_buffer = " u_words (" in body  # a count round a plain queue, which has its own checker
    parameters = {"LATENCY": 3 if is_buffer or "fifo_has_fetched" in body else 2}
    pins, count = _same(_QUEUE), _COUNT.search(body)
    if "room" in widths and (most_used := _MOST_USED.search(body)):
        parameters |= {"MOST_USED": int(most_used[1]), "IS_BUFFER": int(is_buffer)}
        pins["room"] = ["room"]
    parameters["DEPTH"] = 2 ** int(count[1]) if count else 2
    return Contract("queue", instance, pins, parameters)


def _lengths(lists: dict[str, list[str]]) -> dict[str, int]:
    return {side.upper(): len(keys) for side, keys in lists.items()}


def _merge(instance: str, widths: dict[str, int], body: str, index_bits: int) -> Contract:
    pins = {
        side: [port for port in reversed(widths) if re.fullmatch(rf"{side}\d+", port)]
        for side in ("left", "right", "best")
    }
    parameters = _lengths(pins) | {
        "IN": widths["left0"],
        "OUT": widths["best0"],
        "INDEX": index_bits,
    }
    # The export leaves out keys that cannot be among the best, so the ports do not tell the depth.
    parameters["LATENCY"] = len(set(re.findall(r"\blayer(\d+)_", body)))
    return Contract("merge", instance, pins, parameters)


def _contract(instance: str, header: str, body: str) -> Contract | None:
    """Tell a block by its ports. A module's name changes with the design and the user's prefix."""
    widths = {name: int(high or 0) + 1 for high, name in _PORT.findall(header)}
    name = instance.rpartition(".")[2]
    if widths.keys() >= set(_QUEUE) and ("fifo_" in body or " u_words (" in body):
        return _queue(instance, widths, body)
    if widths.keys() >= set(_ROUND_ROBIN):
        return Contract("round_robin", instance, _same(_ROUND_ROBIN), {"KINDS": widths["waiting"]})
    if name == "u_arbiter" and widths.keys() >= set(_ARBITER):
        return Contract("arbiter", instance, _same(_ARBITER))
    if name == "u_speller" and widths.keys() >= set(_SPELLER):
        return Contract("speller", instance, _same(_SPELLER), {"LATENCY": SPELLER_LATENCY})
    if widths.keys() >= set(_VACANCIES) and (seats := re.search(r" SEATS = \d+'d(\d+);", body)):
        return Contract("vacancies", instance, _same(_VACANCIES), {"SEATS": int(seats[1])})
    depth = re.fullmatch(r"u_merge(?:(\d+)_\d+)?", name)
    if depth and widths.keys() >= {"left0", "right0", "best0"}:
        return _merge(instance, widths, body, int(depth[1] or 0))
    return None


def find_contracts(source: str, top: str) -> list[Contract]:
    """List the checkers for an exported core. A netlist, or any other flat design, has none.

    The codec inside a link core is left out, as it has tests of its own.
    """
    modules = read_modules(source, top)

    def under(module: str, path: str) -> Iterator[Contract]:
        for child, name, _ in INSTANCE.findall(modules[module][1]):
            if child in modules and name not in ("u_encoder", "u_decoder"):
                if contract := _contract(path + name, *modules[child]):
                    yield replace(contract, module=child)
                yield from under(child, f"{path}{name}.")

    return list(under(top, "")) if top in modules else []


def _less_unused_keys(merge: Contract, wires: set[str]) -> Contract:
    """Yosys drops the highest keys of a list if nothing reads them, as before a short stack."""
    pins = {
        side: [key for key in keys if f"{merge.instance}.{key}" in wires]
        for side, keys in merge.pins.items()
    }
    return replace(merge, pins=pins, parameters=merge.parameters | _lengths(pins))


def with_contracts(flattened: str, contracts: list[Contract], core: str) -> str:
    """Put the checkers into a core that Yosys has flattened. They print FAIL, and stop it."""
    head, wires = flattened.removesuffix("endmodule\n"), set(re.findall(r"\\(\S+) ", flattened))
    kept = [_less_unused_keys(one, wires) if one.kind == "merge" else one for one in contracts]
    return head + render(__package__, "flat_contracts.v", contracts=kept, core=core)
