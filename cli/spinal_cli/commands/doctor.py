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
    from spinal_golden.support.cache import cache_limit, cache_root
    from spinal_golden.support.eviction import cache_size

    findings = examine()
    lines = [f"{'tool':<22}{'version':<20}needed for"]
    lines += [f"{f.name:<22}{f.version or 'missing':<19} {f.used_by}" for f in findings]
    used, limit = cache_size(cache_root()) / 1e6, cache_limit() / 1e6
    lines += ["", f"build cache: {cache_root()} ({used:,.0f} MB, of at most {limit:,.0f} MB)"]
    for remedy in dict.fromkeys(finding.remedy for finding in findings if finding.remedy):
        names = ", ".join(finding.name for finding in findings if finding.remedy == remedy)
        lines.append(f"to get {names}: {remedy}")
    data = {"tools": [asdict(finding) for finding in findings], "cache": str(cache_root())}
    return Report(data, "\n".join(lines))
