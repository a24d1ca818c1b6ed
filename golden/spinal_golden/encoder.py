"""The golden encoder."""

import numpy as np
from numpy.typing import NDArray

from spinal_golden.affine import affine_hash
from spinal_golden.config import Config
from spinal_golden.frame import frame


def encode(config: Config, payload: bytes, passes: int) -> NDArray[np.int64]:
    """Give the labels of a block's first `passes` passes, in transmit order."""
    shape, code = frame(config, len(payload)), affine_hash(config)
    spines, spine = np.zeros(shape.levels, np.uint64), np.zeros((), np.uint64)
    for level, group in enumerate(shape.groups(payload)):
        spines[level] = spine = code.next_spines(spine, group)
    return code.labels(spines[shape.order], passes).T.ravel()
