"""A table of measured SNRs, and which of its columns and rows are those SNRs."""

import re
from collections.abc import Collection, Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from spinal_golden.support.errors import SpinalError
from spinal_golden.support.textfile import Columns, Table, log_warning, read_table

MAX_DB = 100

_EXPECTED = "a column whose name starts with snr"
# Words that may follow "snr" in a column's name. The first two sets name no SNR in dB.
_RATIO = re.compile(r"lin|linear|ratio")
_NO_SNR = re.compile(
    r"std?|stde?v|stddev|sd|sigma|dev|deviation|var|variance|se|sem|stderr|err|error|rmse|mad|iqr"
    r"|ci|unc|uncertainty|tol|spread|range|delta|diff|count|cnt|num|samples|sum|total"
    r"|valid|ok|flags?|status|units?|source|method|note|time|timestamp|date|id"
    r"|thr|thresh|threshold|target|limit|margin|offset"
)
_EXTREME = re.compile(r"min|minimum|max|maximum|peak|pct|percentile|quantile")
_CENTRE = re.compile(r"mean|avg|average|med|median")


def _words(name: str) -> list[str]:
    """What a name says besides "snr", "dB" and a number: SnrStdDev_dB_3 gives std and dev."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub("dB", " ", name[3:])).lower()
    spaced = re.sub(r"(?<![a-z])(db|decibels?)|\bin\b", " ", spaced)
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<![a-z])[pq](05|\d5|[159]0|99)\b", "pct", spaced))


def _snr_columns(path: str, names: Sequence[str]) -> list[int]:
    """Of the columns that start with snr, keep the SNRs and leave out the statistics of them."""
    words, places = [_words(name) for name in names], range(len(names))

    def having(kind: re.Pattern[str]) -> set[int]:
        return {at for at in places if any(map(kind.fullmatch, words[at]))}

    def listed(some: Collection[int]) -> str:
        return ", ".join(repr(names[at]) for at in sorted(some)[:4]) + "..." * (len(some) > 4)

    usable = set(places) - having(_RATIO) - having(_NO_SNR)
    if not usable:
        what = "a ratio, but a trace is in dB" if 0 in having(_RATIO) else "not an SNR, by its name"
        raise SpinalError(f"the column {names[0]!r} is {what}")
    centres, extremes = usable & having(_CENTRE), usable & having(_EXTREME)
    samples = usable - centres - extremes
    kept = samples or centres or extremes
    if samples:
        # Beside a plain snr or a mean, an unknown word may name a statistic. Without one, columns
        # such as snr_left and snr_right are peers, and so always are snr_1 and snr_b.
        unnumbered = {at for at in samples | centres if not re.search(r"\d", names[at])}
        main = {at for at in unnumbered if at in centres or not words[at]}
        odd = {at for at in unnumbered - main if not re.fullmatch("[^n]", "".join(words[at]))}
        doubtful = main | odd if main and odd else set()
    else:
        statistic = _CENTRE if centres else _EXTREME
        kinds = {next(filter(statistic.fullmatch, words[at])) for at in kept}
        doubtful = kept if len(kinds) > 1 else set()
    if doubtful:
        raise SpinalError(
            f"the columns {listed(doubtful)} may not all be SNRs to read in turn; rename the "
            "others so that they do not start with snr, or number them all"
        )
    if others := set(places) - kept:
        log_warning(f"{path}: reading {listed(kept)}, and leaving out {listed(others)}")
    return sorted(kept)


def _check_unnamed(path: str, table: Table) -> None:
    """Without a header every column is an SNR, so look for an index, or for numbers as names."""
    rows, columns = table.values.shape
    where, steps = f"{path}, line {table.lines[0]}", np.diff(table.values, axis=0)
    counts = rows > 1 and table.values[0, 0] in (0, 1) and (steps[:, 0] == 1).all()
    ticks = rows >= 12 and (steps[:, 0] > 0).all() and not (steps > 0).all()
    if columns > 1 and (counts or ticks):
        raise SpinalError(
            f"{where}: the first column counts up, like an index or a time; add a header "
            f"with {_EXPECTED}"
        )
    if rows > 1 and columns > 1 and (table.values[0] == np.arange(columns)).all():
        log_warning(f"{where} is read as SNRs; if it numbers the columns, delete it")


def read_trace(path: str) -> NDArray[np.float64]:
    """Read the SNRs in dB, row by row."""
    columns = Columns(
        lambda name: name.startswith("snr"), _EXPECTED, "db", partial(_snr_columns, path)
    )
    table = read_table(path, columns)
    if not table.header:
        _check_unnamed(path, table)
    values = table.values
    # A spreadsheet's sum has no label where there is no column for one, or one in any language.
    summed = len(values) > 2 and np.allclose(values[-1], values[:-1].sum(axis=0), 0, 1e-6)
    if summed and (abs(values[-1]) > abs(values[:-1]).max(axis=0)).all():
        where = f"{path}, line {table.lines[-1]}"
        if table.labelled or len(values) == 3:
            log_warning(f"{where} is the sum of those above it; if it is their total, delete it")
        else:
            log_warning(f"{where} is left out, as the total of those above it")
            values = values[:-1]
    rows, places = np.nonzero(abs(values) > MAX_DB)
    if len(rows):
        raise SpinalError(
            f"{path}, line {table.lines[rows[0]]}: an SNR in dB must be from -{MAX_DB} to "
            f"{MAX_DB}, not {values[rows[0], places[0]]:g}"
        )
    return values.ravel()
