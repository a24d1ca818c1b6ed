"""Carry a file over the link. It arrives whole and right, or not at all."""

import hashlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from operator import xor
from pathlib import Path
from typing import BinaryIO

from spinal_golden.channel.noise import messages
from spinal_golden.link.link import Delivery, Engine, Link
from spinal_golden.link.tally import Tally
from spinal_golden.support.errors import SpinalError
from spinal_golden.support.files import whole_file
from spinal_golden.support.progress import progress_bar

# A CRC lets a wrong block through now and then, and a large file has many blocks. So the two ends
# compare a SHA-256 of each segment, and a segment that differs is sent again.
_SEGMENT_BLOCKS = 256
_SENDINGS = 3
# A block that is sent again meets new noise, under an index that no file reaches.
_RESENT = 2**48


@dataclass
class Transfer:
    """What a transfer came to. `tally` counts every block sent, and the file's bits once."""

    tally: Tally
    size: int = 0  # bytes that arrived
    sha256: str | None = None
    failed_block: int | None = None
    failure: str | None = None


class _Failed(Exception):
    """Leaves `whole_file` without an output."""


def send_file(
    link: Link, source: Path, target: Path, engine: Engine | None, progress: bool = False
) -> Transfer:
    """Stream `source` to `target`. If the transfer fails, `target` is left as it was.

    With no `engine`, the golden codec carries it.
    """
    result, read, size = Transfer(Tally()), hashlib.sha256(), link.config.block_bytes

    def payloads(stream: BinaryIO) -> Iterator[bytes]:
        while data := _read(stream, size * _SEGMENT_BLOCKS, source):
            read.update(data)
            yield from [data[start : start + size] for start in range(0, len(data), size)]

    try:
        with (
            _opened(source) as stream,
            whole_file(target) as scratch,
            scratch.open("w+b") as output,
            progress_bar(progress, source.stat().st_size or None, "B", delay=2) as bar,
        ):
            deliveries = link.carry(payloads(stream), engine)
            while segment := _decoded(link, islice(deliveries, _SEGMENT_BLOCKS), engine, result):
                data = _verified(link, segment, engine, result)
                result.size += output.write(data)
                bar.update(len(data))
            output.seek(0)
            if hashlib.file_digest(output, "sha256").digest() != read.digest():
                raise _Failed("the checksum of the whole file differs")
            result.sha256 = read.hexdigest()
    except _Failed as failed:
        result.failure = str(failed)
    result.tally.bits = 8 * result.size
    return result


def _opened(source: Path) -> BinaryIO:
    try:
        return source.open("rb")
    except OSError as error:
        raise SpinalError(f"cannot read {source}: {error.strerror}") from error


def _read(stream: BinaryIO, size: int, source: Path) -> bytes:
    try:
        return stream.read(size)
    except OSError as error:
        raise SpinalError(f"cannot read {source}: {error.strerror}") from error


def _decoded(
    link: Link, deliveries: Iterable[Delivery], engine: Engine | None, result: Transfer
) -> list[Delivery]:
    """Collect deliveries. A block that runs out of passes is sent afresh."""
    segment = []
    for delivery in deliveries:
        for sending in range(_SENDINGS):
            if sending:
                delivery = _afresh(link, delivery, engine)
            result.tally.count(delivery)
            if delivery.received is not None:
                break
        else:
            cause = (
                f"did not decode in {_SENDINGS} sendings of {link.config.max_passes} passes; "
                "a poor channel needs a higher max_passes"
            )
            raise _failure(link, delivery, result, cause)
        segment.append(delivery)
    return segment


def _afresh(link: Link, failed: Delivery, engine: Engine | None) -> Delivery:
    """Send a block again, scrambled, as some payloads have symbols that are easy to confuse."""
    block = failed.block + _RESENT
    [mask] = messages(0, range(block, block + 1), len(failed.sent))
    # The engine is free: a link has nothing in flight while it yields.
    [again] = link.carry([bytes(map(xor, failed.sent, mask))], engine, block)
    received = again.received and bytes(map(xor, again.received, mask))
    return again._replace(sent=failed.sent, received=received)


def _verified(
    link: Link, segment: list[Delivery], engine: Engine | None, result: Transfer
) -> bytes:
    """Send a segment again until its checksum is the sender's, and return its bytes."""
    payloads, first = [delivery.sent for delivery in segment], segment[0].block % _RESENT
    expected = hashlib.sha256(b"".join(payloads)).digest()
    for sending in range(_SENDINGS):
        if sending:
            again = link.carry(payloads, engine, first + sending * _SENDINGS * _RESENT)
            segment = _decoded(link, again, engine, result)
        data = b"".join(delivery.received or b"" for delivery in segment)
        if hashlib.sha256(data).digest() == expected:
            return data
    wrong = next(delivery for delivery in segment if delivery.received != delivery.sent)
    cause = (
        f"passed its {link.config.crc}-bit CRC but is wrong, and its segment's checksum "
        f"has now failed {_SENDINGS} times; a wider crc makes that rarer"
    )
    raise _failure(link, wrong, result, cause)


def _failure(link: Link, delivery: Delivery, result: Transfer, cause: str) -> _Failed:
    block = result.failed_block = delivery.block % _RESENT
    start = block * link.config.block_bytes
    return _Failed(f"block {block} (bytes {start} to {start + len(delivery.sent) - 1}) {cause}")
