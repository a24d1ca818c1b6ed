"""The golden codec for spinal codes.

The names in `__all__` are the public API; submodules are not. Each is imported on first use, so
that importing the package loads neither NumPy nor Numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from spinal_golden.channel.parse import parse_channel
    from spinal_golden.code.config import Config
    from spinal_golden.code.config_file import load_config
    from spinal_golden.code.constellation import unit_points
    from spinal_golden.codec.decoder import Attempts, decode, decode_batch
    from spinal_golden.codec.encoder import encode
    from spinal_golden.codec.metric import quantise
    from spinal_golden.codec.reference import Attempt
    from spinal_golden.link.link import Delivery, Link
    from spinal_golden.link.policy import Policy
    from spinal_golden.support.errors import SpinalError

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
    "Attempt": "codec.reference",
    "Attempts": "codec.decoder",
    "Config": "code.config",
    "Delivery": "link.link",
    "Link": "link.link",
    "Policy": "link.policy",
    "SpinalError": "support.errors",
    "decode": "codec.decoder",
    "decode_batch": "codec.decoder",
    "encode": "codec.encoder",
    "load_config": "code.config_file",
    "parse_channel": "channel.parse",
    "quantise": "codec.metric",
    "unit_points": "code.constellation",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return __all__
