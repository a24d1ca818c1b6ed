"""Put seeded faults in the cores, and count those that the regression's stimulus exposes."""

import argparse
from dataclasses import asdict
from typing import TYPE_CHECKING

from spinal_cli.common import Report, add_seed, at_least, config_of, table

if TYPE_CHECKING:
    from spinal_golden.code.config import Config

EXAMPLES = """\
  spinal mutate
  spinal mutate --config small --seeds 1 --seed 5
  spinal mutate --link --mutants 100 --seeds 1
  spinal mutate --mutants 30 --seeds 2 --set k=2"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--config", metavar="NAME|FILE", help="preset or TOML (a small one for each search)"
    )
    parser.add_argument(
        "--set", action="append", default=[], metavar="KEY=VALUE", help="override one key"
    )
    part = parser.add_mutually_exclusive_group()
    part.add_argument("--link", action="store_true", help="mutate the link cores' own logic")
    part.add_argument("--pools", action="store_true", help="mutate the decoder's pools alone")
    add_seed(parser)
    parser.add_argument(
        "--mutants", type=at_least(3), default=360, metavar="N", help="over all cores (360)"
    )
    parser.add_argument(
        "--seeds", type=at_least(1), default=8, metavar="N", help="of the regression, from 1 (8)"
    )
    parser.add_argument(
        "--goal", type=at_least(0), default=95, metavar="PERCENT", help="the least to kill (95)"
    )


def designs_of(args: argparse.Namespace) -> "tuple[Config, Config | None]":
    """The design to mutate, and a second one for its stack decoder."""
    from spinal_golden.code.config_file import with_settings
    from spinal_verif.mutation.link_score import MUTATED_LINK
    from spinal_verif.mutation.score import CONFIG, POOLED_CONFIG, STACK_CONFIG

    usual = MUTATED_LINK if args.link else POOLED_CONFIG if args.pools else CONFIG
    config = config_of(args) if args.config else with_settings(usual, args.set)
    # Settings that ask for the stack search, or rule it out, leave one decoder.
    can_stack = config.search == "beam" and config.crc and config.metric != "hamming"
    if args.config or args.link or args.pools or not can_stack:
        return config, None
    return config, with_settings(STACK_CONFIG, [*args.set, "search=stack"])


def run(args: argparse.Namespace) -> Report:
    from spinal_golden.support.progress import progress_bar
    from spinal_verif.mutation.link_score import mutate_link
    from spinal_verif.mutation.score import mutate, mutate_pools

    config, stack_config = designs_of(args)
    with progress_bar(True, args.mutants, "mutant", delay=1) as bar:
        common = config, args.mutants, args.seed, args.seeds, bar.update
        if args.link or args.pools:
            scores = (mutate_link if args.link else mutate_pools)(*common)
        else:
            scores = mutate(*common, stack_config)
    rows = [(core, s.killed, len(s.equivalent), len(s.survived)) for core, s in scores.items()]
    killed, equivalent, survived = map(sum, list(zip(*rows, strict=True))[1:])
    score = killed / max(1, killed + survived)
    data = {"killed": killed, "survived": survived, "equivalent": equivalent, "score": score}
    rows.append(("all", killed, equivalent, survived))
    lines = [
        table(("core", "killed", "proved equivalent", "survived"), rows),
        *(f"{core} survivor: {one}" for core, s in scores.items() for one in s.survived),
        f"killed {score:.1%} of those not proved equivalent; the goal is {args.goal}%",
    ]
    details = {core: asdict(one) for core, one in scores.items()}
    return Report(data | details, "\n".join(lines), ok=100 * score >= args.goal)
