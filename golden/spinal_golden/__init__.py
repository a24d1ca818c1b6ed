"""The golden codec for spinal codes.

The names in `__all__` are the public API; submodules are not. Each is imported on first use, so
that importing the package loads neither NumPy nor Numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from spinal_golden.channels import parse_channel
    from spinal_golden.config import Config
    from spinal_golden.config_file import load_config
    from spinal_golden.constellation import unit_points
    from spinal_golden.encoder import encode
    from spinal_golden.errors import SpinalError
    from spinal_golden.fast import Attempts, decode, decode_batch
    from spinal_golden.link import Delivery, Link
    from spinal_golden.metric import quantise
    from spinal_golden.policy import Policy
    from spinal_golden.reference import Attempt

__all__ = [
    "Attempt",
    "Attempts",
    "Config",
    "Delivery",
    "Link",
    "Policy",
    "SpinalError",
    "decode",
    "decode_batch",
    "encode",
    "load_config",
    "parse_channel",
    "quantise",
    "unit_points",
]

_HOMES = {
    "Attempt": "reference",
    "Attempts": "fast",
    "Config": "config",
    "Delivery": "link",
    "Link": "link",
    "Policy": "policy",
    "SpinalError": "errors",
    "decode": "fast",
    "decode_batch": "fast",
    "encode": "encoder",
    "load_config": "config_file",
    "parse_channel": "channels",
    "quantise": "metric",
    "unit_points": "constellation",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return __all__
