"""The steps of the sign-off. Each is sized to take under 40 minutes on two cores.

Most faults have been found by small designs, in which queues and pools run full within a test, so
those get the hours. The presets show that the same holds at full size.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from signoff import verdicts
from signoff.runs import Run, mutants, netlist, proofs, regress, script, soak
from spinal_golden.code.config import PRESETS
from spinal_rtl.link_ports import LINK_CORES
from spinal_rtl.ports import CORES

# Stimulus is never written against this sample. Once it has been, take another seed.
MUTANT_SEED = 2029
_LINKS = "link", "link25"
_ICARUS = "--sim icarus --blocks 1"
_FEW_TESTS = "--test encoder_random,decoder_random,decoder_ties,decoder_delivered,closed_loop"
_FEW_LINK_TESTS = "--test link_packets,link_losses,link_pages,link_receiver_reset"
_BUSY = "--attempts 1.2 --channel awgn:10,20 --channel rayleigh:15"
_PYTEST = "pytest -q -m signoff"


@dataclass(frozen=True)
class Step:
    name: str
    what: str  # for the page
    runs: list[Run]
    verdict: Callable[[verdicts.Counts], verdicts.Verdict] = verdicts.tests


def _drawn(name: str, flags: str, count: int) -> Iterator[Run]:
    """Random configurations, five to a run."""
    for seed in range(1, 1 + count, 5):
        seeds = f"--seed {seed} --seeds {min(5, 1 + count - seed)}"
        yield regress(f"{name}-{seed}", f"--random-config {flags} {seeds}")


def _presets(scale: int) -> Iterator[Run]:
    for name, config in PRESETS.items():
        yield regress(name, f"--codecs --config {name} --seeds {scale}")
        if config.crc and name not in _LINKS:
            yield regress(f"{name}-link", f"--link --config {name} --blocks {2 * scale}")
        is_whole = scale > 1 or name == "small"
        tests = "" if is_whole else _FEW_TESTS
        yield regress(f"{name}-icarus", f"--codecs --config {name} {_ICARUS} {tests}")


def _closure(scale: int) -> Iterator[Run]:
    cores = "--codecs" if scale == 1 else ""  # a preset's link takes twice as long as its codecs
    designs = {name: f"{cores} --config {name}" for name in ("fast", "stack")}
    designs |= {"pools": "--codecs --config ci/pooled.toml"}
    designs |= {name: f"--link --config ci/{name}.toml" for name in ("link", "groups")}
    if scale > 1:  # its usual effort is too low for the sequences to try every length
        designs["deep"] = "--codecs --config deep --blocks 16"
    for name, flags in designs.items():
        yield regress(name, f"{flags} --closure --seeds {2 * scale}")


def _random(scale: int) -> Iterator[Run]:
    yield from _drawn("any", "", 15 * scale)
    yield from _drawn("stack", "--constraints ci/stack.toml", 10 * scale)
    yield from _drawn("pools", "--constraints ci/pools.toml", 10 * scale)
    yield from _drawn("icarus", f"--constraints ci/icarus.toml {_ICARUS}", 3 * scale)
    yield from _drawn("pools-icarus", f"--constraints ci/pools.toml {_ICARUS}", 2 * scale)


def _doubt(scale: int) -> Iterator[Run]:
    flags = f"--codecs --set crc=16 --blocks 64 --test *almost_nothing,*doubt --seeds {scale}"
    return (regress(name, f"--config {name} {flags}") for name in ("fast", "stack"))


def _link(scale: int) -> Iterator[Run]:
    for name in _LINKS:
        for shard in 1, 2:
            part = f"--seeds {scale} --shard {shard}/2"
            yield regress(f"{name}-{shard}", f"--link --config {name} {part}")
    yield from _drawn("drawn", "--link --constraints ci/links.toml", 10 * scale)


def _link_on_icarus(scale: int) -> Iterator[Run]:
    yield from _drawn("drawn", f"--link --constraints ci/links.toml {_ICARUS}", 3 * scale)
    yield regress("link25", f"--link --config link25 {_ICARUS} --seeds {scale}")
    tests = "" if scale > 1 else _FEW_LINK_TESTS
    yield regress("link", f"--link --config link {_ICARUS} {tests}")


def _traffic() -> Iterator[Run]:
    for part in "losses", "errors", "rates":
        yield script(part, f"python ci/link_tables.py {part}", ["link"])


def _netlists(scale: int) -> Iterator[Run]:
    yield netlist("groups", "ci/groups.toml", "ecp5", LINK_CORES, f"--link --blocks {2 * scale}")
    yield netlist("stack", "ci/stacked.toml", "ecp5", CORES, f"--seeds {scale}")
    yield netlist("pools", "ci/pooled.toml", "ice40", CORES, f"{_ICARUS} {_FEW_TESTS}")
    if scale > 1:
        yield netlist("small", "small", "ice40", CORES, _ICARUS)
        yield from (netlist(f"whole-{one}", one, "ecp5", CORES, "") for one in ("fast", "stack"))


def _mutants(scale: int) -> Iterator[Run]:
    for seed in range(MUTANT_SEED, MUTANT_SEED + scale):
        for name, flags in (
            ("codecs", "--mutants 360 --seeds 8"),
            ("link-groups", "--link --config ci/groups.toml --mutants 100 --seeds 2"),
            ("link", "--link --mutants 100 --seeds 2"),
            ("pools", "--pools --mutants 60 --seeds 8"),
        ):
            yield mutants(f"{name}-{seed}", f"{flags} --seed {seed}")


def _soaks(blocks: dict[str, int], flags: str, scale: int) -> Iterator[Run]:
    for design, count in blocks.items():
        name = design.removeprefix("ci/").removesuffix(".toml")
        for seed in range(1, 1 + scale):
            yield soak(f"{name}-{seed}", design, f"--blocks {count} --seed {seed} {flags}")


def _targets(scale: int) -> Iterator[Run]:
    for name in PRESETS:
        chosen = f"on_a_preset[{name}-"
        if scale == 1 and name not in ("small", *_LINKS):  # synthesis takes most of the time
            chosen = f"'{chosen} and not synth'"
        tests = f"flow/tests/export/test_targets.py -k {chosen}"
        yield script(name, f"{_PYTEST} {tests}", [name])


def _slow_tests() -> Iterator[Run]:
    for folder in "cli", "flow", "verif", "golden", "hdl":
        tests = f"{folder}/tests -k 'not test_a_target_on_a_preset'"
        yield script(folder, f"{_PYTEST} {tests}", list(PRESETS))


def steps(scale: int) -> list[Step]:
    """The steps in order, with `scale` times the usual counts."""
    busy = {"fast": 300_000, "stack": 150_000, "link": 50_000}
    busy |= {"ci/stacked.toml": 200_000, "ci/pooled.toml": 300_000}
    poor = {"fast": 7000, "stack": 7000, "link25": 1400, "ci/pooled.toml": 28_000, "bsc": 200}
    links = "`link`, `link25` and {} random links, on {}"

    def step(name: str, what: str, runs: Iterable[Run], *verdict: Callable) -> Step:
        return Step(name, what, list(runs), *verdict)

    return [
        step("presets", "every preset on Verilator, and its codecs on Icarus", _presets(scale)),
        step(
            "closure",
            f"{2 * scale} seeds on `fast`, `stack`, a pooled decoder and two links",
            _closure(scale),
            verdicts.closed,
        ),
        step("random", f"{40 * scale} random codecs, {5 * scale} on Icarus", _random(scale)),
        step("doubt", "CRC-16, with an attempt after every symbol", _doubt(scale)),
        step("link", links.format(10 * scale, "Verilator"), _link(scale)),
        step("link-icarus", links.format(3 * scale, "Icarus"), _link_on_icarus(scale)),
        step("traffic", "`link`'s rates, lost words and wrong words", _traffic(), verdicts.met),
        step("netlists", "small designs of each kind, as FPGA cells", _netlists(scale)),
        step("formal", "[the proofs](#proofs)", proofs(), verdicts.proved),
        step("mutate", f"{620 * scale} [mutants](#mutants)", _mutants(scale), verdicts.killed),
        step(
            "soak",
            "[a soak](#soak) at 10 and 20 dB and on fading",
            _soaks(busy, _BUSY, scale),
            verdicts.soaked,
        ),
        step(
            "channels",
            "a soak on every channel, down to 0 dB",
            _soaks(poor, "", scale),
            verdicts.soaked,
        ),
        step("targets", "the FuseSoC targets of every preset", _targets(scale)),
        step("tests", "the other tests marked `signoff`", _slow_tests()),
    ]
