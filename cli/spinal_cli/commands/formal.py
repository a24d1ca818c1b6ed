"""Prove selection, costs, queues, the stream rules, and that the export is what MyHDL writes."""

import argparse
from dataclasses import asdict

from spinal_cli.common import Report, add_out, table

EXAMPLES = """\
  spinal formal
  spinal formal --proof merge-4 --proof path-cost
  spinal formal --proof myhdl"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--proof", action="append", default=[], metavar="NAME", help="only this one; repeatable"
    )
    add_out(parser, "build/formal")


def run(args: argparse.Namespace) -> Report:
    from spinal_verif.formal.run import run_proofs

    results = run_proofs(args.proof, args.out)
    rows = [
        [
            result.name,
            "unbounded" if result.unbounded else f"{result.depth} clocks",
            "holds" if result.holds else "FAILS",
            "reached" if result.covered else "NOT REACHED",
            "caught" if result.fault_found else "NOT CAUGHT",
            result.seconds,
        ]
        for result in results
    ]
    failed = sum(not result.passed for result in results)
    proved = len(results) - failed
    text = table(["proof", "depth", "claim", "covers", "planted fault", "seconds"], rows)
    text += f"\n\n{proved} proved, {failed} failed; logs and traces are in {args.out}"
    data = {"proved": proved, "failed": failed, "proofs": [asdict(result) for result in results]}
    return Report(data, text, not failed)
