"""The branch cost: what one received symbol costs under one label. Each metric has a file.

To add a metric, define it in the golden codec (`code/config.py` and `codec/metric.py`), write a
file here that ends in a `Metric`, and name it in `METRICS`. The lanes take their timing from it.
"""

from spinal_rtl.decoder.metrics.discrete import HAMMING, TABLE
from spinal_rtl.decoder.metrics.euclid import EUCLID
from spinal_rtl.decoder.metrics.interface import Metric

METRICS: dict[str, Metric] = {"euclid": EUCLID, "hamming": HAMMING, "table": TABLE}
