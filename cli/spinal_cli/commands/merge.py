"""Add up the results of shards, seeds and your own benches, as if they were one regression."""

import argparse
from pathlib import Path

from spinal_cli.commands.regress import report_of
from spinal_cli.common import Report, add_out

EXAMPLES = """\
  spinal merge shard-1 shard-2 shard-3 --out build/merged
  spinal merge build/regress build/my_bench --closure"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folders", type=Path, nargs="+", metavar="DIR", help="a folder that has a results.json"
    )
    parser.add_argument("--closure", action="store_true", help="fail below the coverage goals")
    add_out(parser, "build/merged")


def run(args: argparse.Namespace) -> Report:
    from spinal_golden.support.plotting import require_matplotlib
    from spinal_verif.coverage.results import RESULTS
    from spinal_verif.regress.merge import merge_files
    from spinal_verif.regress.outputs import clear_outputs, write_outputs
    from spinal_verif.regress.summary import Summary

    require_matplotlib("verif")
    summary = Summary(merge_files(args.folders), asks_closure=args.closure)
    summary.data()  # damaged counters are refused before anything is removed
    clear_outputs(args.out, *args.folders, *(folder / RESULTS for folder in args.folders))
    write_outputs(summary, args.out, coverage=True)
    return report_of(summary)
