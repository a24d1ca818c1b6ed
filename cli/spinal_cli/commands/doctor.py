"""Show which tools were found, and how to get the rest."""

import argparse
from dataclasses import asdict

from spinal_cli.common import Report

EXAMPLES = """\
  spinal doctor
  spinal doctor --json"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """There are no flags but `--json`."""


def run(args: argparse.Namespace) -> Report:
    from spinal_cli.doctor import examine
    from spinal_golden.support.cache import cache_root

    findings = examine()
    lines = [f"{'tool':<22}{'version':<20}needed for"]
    lines += [f"{f.name:<22}{f.version or 'missing':<19} {f.used_by}" for f in findings]
    lines += ["", f"build cache: {cache_root()}"]
    for remedy in dict.fromkeys(finding.remedy for finding in findings if finding.remedy):
        names = ", ".join(finding.name for finding in findings if finding.remedy == remedy)
        lines.append(f"to get {names}: {remedy}")
    data = {"tools": [asdict(finding) for finding in findings], "cache": str(cache_root())}
    return Report(data, "\n".join(lines))
