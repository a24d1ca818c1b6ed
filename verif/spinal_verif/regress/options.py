"""What a user asks of a regression, and the commands that ask for a part of it again."""

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from spinal_golden.support.errors import SpinalError
from spinal_verif.diagnosis.block_file import Rerun
from spinal_verif.suites.job import Job, is_link

# The options that decide what a test does, which a failure keeps for `--failed`.
_STIMULUS = (
    *("config", "settings", "rtl", "random_config", "sim", "blocks"),
    *("channels", "attempts", "constraints", "sequences", "block"),
)


@dataclass(frozen=True, kw_only=True)
class Options:
    """The flags of `spinal regress`."""

    config: str | None = None
    settings: Sequence[str] = ()
    rtl: Path | None = None
    random_config: bool = False
    sim: str = "verilator"
    seed: int | Sequence[int] = 1  # the first of `seeds`, or a list of them all
    seeds: int = 1
    blocks: int | None = None
    tests: Sequence[str] = ()
    channels: Sequence[str] = ()
    constraints: Path | None = None
    sequences: Sequence[Path] = ()
    coverage: bool = False
    closure: bool = False
    waves: bool = False
    scheduler: str | None = None
    workers: int | None = None
    out: Path = Path("build/regress")
    attempts: float | None = None
    block: Path | None = None
    link: bool = False
    codecs: bool = False
    shard: tuple[int, int] | None = None
    failed: Path | None = None

    @property
    def given(self) -> set[str]:
        """The options that do not have their defaults."""
        usual = vars(Options())
        return {name for name, value in vars(self).items() if value not in (usual[name], [])}

    @property
    def every_seed(self) -> Sequence[int]:
        if isinstance(self.seed, int):
            return range(self.seed, self.seed + self.seeds)
        return sorted(set(self.seed))

    def replay(self, job: Job, test: str) -> str:
        """The command that runs one test of one job again."""
        if self.block:
            return self.replay_block(self.block)
        flags: dict[str, Sequence[object]] = {
            "config": (self.config,),
            "set": self.settings,
            "rtl": (self.rtl,),
            "constraints": (self.constraints,),
            "sequences": self.sequences,
            "channel": self.channels,
            "attempts": (self.attempts,),
            "sim": (job.sim,),
            "seed": (job.seed,),
            "blocks": (job.blocks,),
            "test": (test,),
        }
        switches = ["--random-config"] * self.random_config + ["--link"] * is_link(test)
        return _command(flags, *switches)

    def block_file(self, job: Job, test: str) -> Path:
        """Where the block of a failed test is kept."""
        return self.block or self.out / f"seed-{job.seed}-{test}.json"

    def replay_block(self, path: Path) -> str:
        """The command that replays a block file on the same design and simulator."""
        return _command({"rtl": (self.rtl,), "sim": (self.sim,), "block": (path,)})

    def rerun(self, job: Job, test: str, place: str) -> Rerun:
        """What a block file needs in order to run one test of one job again."""
        constraints = str(self.constraints.absolute()) if self.constraints else None
        sequences = tuple(str(path.absolute()) for path in self.sequences)
        return Rerun(
            test, job.blocks, place, tuple(self.channels), self.attempts, constraints, sequences
        )

    def stored(self) -> dict[str, Any]:
        """The stimulus's options as JSON, with the folder that their paths start from."""
        flags = {name: getattr(self, name) for name in _STIMULUS if name in self.given}
        for name in flags.keys() & {"rtl", "constraints", "block"}:
            flags[name] = str(flags[name])
        return flags | {"sequences": list(map(str, self.sequences)), "folder": str(Path.cwd())}

    def over(self, stored: Mapping[str, Any]) -> "Options":
        """Take from a failure's `stored` options each one that this run does not give."""

        def found(name: str) -> Path:
            there = Path(stored["folder"], name)
            return there if there.exists() and not Path(name).exists() else Path(name)

        try:
            flags = {name: stored[name] for name in _STIMULUS if name in stored}
            flags |= {
                name: found(flags[name]) for name in flags.keys() & {"rtl", "constraints", "block"}
            }
            flags["sequences"] = list(map(found, flags["sequences"]))
            if "config" in flags:
                flags["config"] = str(found(flags["config"]))
        except (KeyError, TypeError):
            raise SpinalError(f"{self.failed} is damaged: a failure's flags are wrong") from None
        return replace(self, **{name: one for name, one in flags.items() if name not in self.given})


def _command(flags: Mapping[str, Sequence[object]], *switches: str) -> str:
    words = ["spinal", "regress", *switches]
    for flag, values in flags.items():
        for value in map(str, (value for value in values if value is not None)):
            words += [f"--{flag}={value}"] if value.startswith("-") else [f"--{flag}", value]
    return shlex.join(words)
