"""The golden encoder."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np
from numpy.typing import NDArray

from spinal_golden.code.config import RANGES, Config
from spinal_golden.support.errors import SpinalError


@lru_cache(maxsize=256)
def _plan(config: Config, length: int) -> tuple[Callable[..., None], int]:
    # Imported here, so that only those who encode wait for Numba.
    from spinal_golden.codec.kernels.chain import fill_labels
    from spinal_golden.codec.kernels.tables import block_tables, linear

    settings, layout, crc_table = block_tables(config, length)
    return partial(fill_labels, settings, layout, crc_table, *linear(config)[:2]), len(layout)


def _bytes(payload: object) -> bytes:
    if isinstance(payload, np.ndarray):
        if payload.dtype == np.uint8 and payload.ndim == 1:
            return payload.tobytes()
        found = f"an array of {payload.dtype} with shape {payload.shape}"
    elif isinstance(payload, bytearray | memoryview):
        return bytes(payload)
    else:
        found = type(payload).__name__
    raise SpinalError(f"a payload is bytes or one row of uint8, not {found}")


def encode(config: Config, payload: bytes | NDArray[np.uint8], passes: int) -> NDArray[np.int64]:
    """Encode a block into the labels of its first `passes` passes, in transmit order."""
    if not 0 <= passes <= config.max_passes:
        most = RANGES["max_passes"][1]
        if not 0 <= passes <= most:
            raise SpinalError(f"passes must be from 0 to {most}, not {passes}")
        config = replace(config, max_passes=int(passes))
    data = np.frombuffer(payload if isinstance(payload, bytes) else _bytes(payload), np.uint8)
    return encode_batch(config, data[None], passes)[0]


def encode_batch(config: Config, payloads: NDArray[np.uint8], passes: int) -> NDArray[np.int64]:
    """Encode each row of `payloads`. The caller keeps `passes` within `max_passes`."""
    fill_labels, levels = _plan(config, payloads.shape[1])
    labels = np.empty((len(payloads), passes * levels), np.int64)
    fill_labels(payloads, labels)
    return labels
