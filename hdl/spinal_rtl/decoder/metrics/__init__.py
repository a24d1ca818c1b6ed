"""The branch cost: what one received symbol costs under one label. Each metric has a file.

A file ends in a `Metric`, from which the lanes take their timing. docs/rtl.md says how to add one.
"""

from spinal_rtl.decoder.metrics.discrete import HAMMING, TABLE
from spinal_rtl.decoder.metrics.euclid import EUCLID
from spinal_rtl.decoder.metrics.interface import Metric

METRICS: dict[str, Metric] = {"euclid": EUCLID, "hamming": HAMMING, "table": TABLE}
