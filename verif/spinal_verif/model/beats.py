"""Beats, and packing payloads and symbols into them a whole burst at a time."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spinal_rtl.ports import Layout, Stream


class Beat(NamedTuple):
    """One transfer. A signal that the stream lacks is 0."""

    stream: str
    tid: int
    tdata: int
    tuser: int = 0
    tlast: int = 0


def field_of(layout: Layout | None, word: int, name: str) -> int:
    """Read one unsigned field of a word."""
    assert layout
    low, width = layout.span(name)
    return word >> low & (1 << width) - 1


def filled_slots(stream: Stream, beat: Beat) -> int:
    """Count the symbols in a beat."""
    return max(0, stream.data.slots - field_of(stream.user, beat.tuser, "empty"))


def payload_beats(stream: str, tid: int, payload: bytes, tuser: int = 0) -> list[Beat]:
    """Cut a payload into beats, with `tuser` on each."""
    last = len(payload) - 1
    return [Beat(stream, tid, byte, tuser, int(at == last)) for at, byte in enumerate(payload)]


def slot_words(layout: Layout, fields: Mapping[str, NDArray[np.int64]]) -> NDArray[np.uint64]:
    """Pack symbols, given as an array for each field, into a word for each symbol."""
    spans = [(values, *layout.span(name)) for name, values in fields.items()]
    words = [(values & 2**width - 1) << low for values, low, width in spans]
    return np.bitwise_or.reduce(words).astype(np.uint64)


def symbol_beats(
    stream: Stream, tid: int, fields: Mapping[str, NDArray[np.int64]], length: int, first: bool
) -> list[Beat]:
    """Pack symbols, given as an array for each field, into one burst that ends in tlast."""
    assert stream.user
    layout, symbols = stream.data, slot_words(stream.data, fields)
    rows = np.zeros((max(1, -(-len(symbols) // layout.slots)), layout.slots), np.uint64)
    rows.ravel()[: len(symbols)] = symbols
    *words, last = np.bitwise_or.reduce(rows << _slot_starts(layout), axis=1).tolist()
    name, user = stream.name, stream.user.pack(length=length)
    beats = [Beat(name, tid, word, user, 0) for word in words]
    beats.append(Beat(name, tid, last, user | stream.user.pack(empty=rows.size - len(symbols)), 1))
    beats[0] = beats[0]._replace(tuser=beats[0].tuser | stream.user.pack(first=first))
    return beats


def symbol_fields(stream: Stream, beats: Sequence[Beat]) -> dict[str, NDArray[np.int64]]:
    """Unpack the symbols of beats into an array for each field, leaving empty slots out."""
    assert stream.user
    layout, (low, width) = stream.data, stream.user.span("empty")
    words = np.array([beat.tdata for beat in beats], np.uint64)
    empty = np.array([beat.tuser for beat in beats], np.int64) >> low & 2**width - 1
    filled = np.arange(layout.slots) < layout.slots - empty[:, None]
    symbols = (words[:, None] >> _slot_starts(layout))[filled].view(np.int64)
    fields = {}
    for field in layout.fields:
        values = symbols >> layout.span(field.name)[0] & 2**field.width - 1
        sign = 2 ** (field.width - 1) if field.signed else 0
        fields[field.name] = (values ^ sign) - sign
    return fields


def _slot_starts(layout: Layout) -> NDArray[np.uint64]:
    return np.arange(0, layout.width, layout.slot_width, dtype=np.uint64)


def closing_beat(stream: Stream, tid: int) -> Beat:
    """A decoder's input beat that drops a context's block, and so frees its pages."""
    assert stream.user
    return Beat(stream.name, tid, 0, stream.user.pack(first=1, length=0, empty=stream.data.slots))
