"""The named sequences."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

from spinal_verif.stimulus.kit import Kit
from spinal_verif.stimulus.steps import Step

Generator = TypeVar("Generator", bound=Callable[[Any], Iterator[Step]])


@dataclass(frozen=True)
class Sequence:
    """A generator of steps for one core."""

    core: str
    generate: Callable[[Kit], Iterator[Step]]


SEQUENCES: dict[str, Sequence] = {}


def sequence(core: str) -> Callable[[Generator], Generator]:
    """Make a generator function the test `<core>_<function name>`."""
    if core not in ("encoder", "decoder"):
        raise ValueError(f'a sequence is for "encoder" or "decoder", not {core!r}')

    def register(generate: Generator) -> Generator:
        SEQUENCES[f"{core}_{generate.__name__}"] = Sequence(core, generate)
        return generate

    return register
