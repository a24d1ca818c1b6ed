"""The files that a regression or a merge leaves in its folder."""

from pathlib import Path

from spinal_golden.support.errors import SpinalError
from spinal_golden.support.files import check_output, write_text
from spinal_verif.coverage.results import RESULTS
from spinal_verif.regress.coverage_files import lcov, ucis
from spinal_verif.regress.junit import junit
from spinal_verif.regress.report import html_report
from spinal_verif.regress.summary import Summary

_NAMES = ("results.xml", "report.html", RESULTS, "coverage.xml", "lcov.info")


def clear_outputs(out: Path, *inputs: Path | str | None) -> None:
    """A run that is cut short must not leave an earlier run's verdict to be read as its own."""
    for name in _NAMES:
        check_output(out / name, *inputs)
    try:
        out.mkdir(parents=True, exist_ok=True)
        for name in _NAMES:
            (out / name).unlink(missing_ok=True)
    except OSError as error:
        raise SpinalError(f"cannot write in {out}: {error.strerror}") from error


def write_outputs(summary: Summary, out: Path, coverage: bool) -> None:
    """With `coverage`, also write it for other tools, with the Verilog that its lines are of."""
    write_text(out / RESULTS, summary.results.text())
    texts = {"results.xml": junit(summary), "report.html": html_report(summary)}
    if coverage:
        texts["coverage.xml"] = ucis(summary)
    if coverage and summary.sources:
        paths = {core: out / "verilog" / f"{core}.v" for core in summary.sources}
        for core, path in paths.items():
            write_text(path, summary.sources[core])
        texts["lcov.info"] = lcov(summary, paths)
    for name, text in texts.items():
        write_text(out / name, text)
    summary.files[:0] = [str(out / name) for name in _NAMES if name in (*texts, RESULTS)]
