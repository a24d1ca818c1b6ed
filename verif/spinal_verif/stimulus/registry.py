"""The named sequences, and the sequences, bins and knobs that users' files add."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from spinal_golden.support.errors import SpinalError
from spinal_verif.stimulus.constraints import USERS_KNOBS
from spinal_verif.stimulus.kit import Kit

Generator = TypeVar("Generator", bound=Callable[[Any], Iterator[Any]])
Sampler = TypeVar("Sampler", bound=Callable[[Any], object])


@dataclass(frozen=True)
class Sequence:
    """A generator of steps for the encoder, the decoder or the link."""

    core: str
    generate: Callable[[Kit], Iterator[Any]]


@dataclass(frozen=True)
class Point:
    """A user's bins, and the function that sorts each scored answer of a core into them."""

    core: str
    bins: tuple[str, ...]
    sample: Callable[[Any], object]


SEQUENCES: dict[str, Sequence] = {}
POINTS: dict[str, Point] = {}
_before_files: list[dict[str, Any]] = []  # what `load_sequences` found in the registers


def _check_core(core: str) -> None:
    if core not in ("encoder", "decoder", "link"):
        raise ValueError(f'this is for "encoder", "decoder" or "link", not {core!r}')


def sequence(core: str) -> Callable[[Generator], Generator]:
    """Make a generator function the test `<core>_<function name>`."""
    _check_core(core)

    def register(generate: Generator) -> Generator:
        SEQUENCES[f"{core}_{generate.__name__}"] = Sequence(core, generate)
        return generate

    return register


def cover(core: str, bins: Iterable[object]) -> Callable[[Sampler], Sampler]:
    """Make a function the coverage point `<core>.user.<function name>`.

    It is given each answer that has been scored, and returns one of `bins`, or None.
    """
    _check_core(core)
    names = tuple(map(str, bins))
    if not names or isinstance(bins, str):
        raise ValueError(f"cover needs a list of bins, not {bins!r}")

    def register(sample: Sampler) -> Sampler:
        POINTS[f"{core}.user.{sample.__name__}"] = Point(core, names, sample)
        return sample

    return register


def load_sequences(files: Mapping[str, str]) -> None:
    """Run users' files, by name, in place of any that were loaded before."""
    registers: list[dict[str, Any]] = [SEQUENCES, POINTS, USERS_KNOBS]
    for register, before in zip(registers, _before_files, strict=False):
        register.clear()
        register.update(before)
    _before_files[:] = map(dict, registers if files else ())
    for name, text in files.items():
        try:
            exec(compile(text, name, "exec"), {"__name__": "user_sequences"})
        except Exception as error:
            raise SpinalError(f"{name}: {type(error).__name__}: {error}") from error
