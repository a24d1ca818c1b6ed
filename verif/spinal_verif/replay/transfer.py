"""Carry a file through the link cores. It arrives whole and right, or not at all."""

import hashlib
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO, NamedTuple

from spinal_golden.channel.models import Channel
from spinal_golden.code.config import Config
from spinal_golden.link.tally import Tally
from spinal_golden.link.transfer import Transfer
from spinal_golden.protocol.constants import (
    CHECK_BYTES,
    TIMEOUT_BITS,
    Protocol,
    check_linkable,
    sixteenths,
)
from spinal_golden.support.errors import SpinalError
from spinal_golden.support.files import whole_file
from spinal_golden.support.progress import progress_bar
from spinal_verif.model.beats import payload_beats
from spinal_verif.model.link.modem import Conditions, Modem
from spinal_verif.model.scoreboard import Failure
from spinal_verif.replay.pair import ROOM, Pair, build_pair, carry, open_pair

MAX_DELAY = 100_000
# A CRC lets a wrong block through now and then, so each packet is checked, as the software link's
# segments are, and sent again if it differs.
_PACKET_BYTES = 8192
_SENDINGS = 3
_HOPELESS_POLLS = 16
MODEM_CHECK_BITS = 16  # that a modem is taken to add to each control word
MAX_PACKET_BYTES = ROOM // 2


@dataclass(frozen=True)
class Control:
    """What befalls headers and feedback words."""

    loss: float = 0.0
    delay: int = 0  # in clocks, each way

    def __post_init__(self) -> None:
        if not 0 <= self.loss <= 1:
            raise SpinalError(f"the control loss is a probability from 0 to 1, not {self.loss:g}")
        if not 0 <= self.delay <= MAX_DELAY:
            raise SpinalError(f"the control delay is 0 to {MAX_DELAY:,} clocks, not {self.delay}")


@dataclass
class HardwareTransfer(Transfer):
    """What a transfer came to, with what only the cores can tell."""

    clocks: int = 0
    control_bits: int = 0  # of every header and feedback word, each with the modem's check
    latencies: list[int] = field(default_factory=list)  # from a first byte in to its last out

    @property
    def net_fraction(self) -> float:
        """A short word must be sent far below capacity, so its bits are charged double."""
        spent = self.tally.capacity * self.tally.symbols + 2 * self.control_bits
        return self.tally.bits / spent if spent else 0.0

    @property
    def bits_per_clock(self) -> float:
        return self.tally.bits / max(1, self.clocks)

    def latency(self, percent: int) -> int | None:
        """The clocks within which so many of the packets came out."""
        ordered = sorted(self.latencies)
        return ordered[-(-percent * len(ordered) // 100) - 1] if ordered else None


class _Packet(NamedTuple):
    start: int  # in the file
    data: bytes
    sendings: int = 1


class _Failed(Exception):
    """Leaves `whole_file` without an output."""


def _packets(source: Path, size: int) -> Iterator[_Packet]:
    try:
        with source.open("rb") as stream:
            start = 0
            while data := stream.read(size):
                yield _Packet(start, data)
                start += len(data)
    except OSError as error:
        raise SpinalError(f"cannot read {source}: {error.strerror}") from error


class _Carrier:
    """Keeps the sender fed, and checks and writes what the receiver gives."""

    def __init__(self, config: Config, pair: Pair, modem: Modem, result: HardwareTransfer) -> None:
        self._config, self._pair, self._modem, self._result = config, pair, modem, result
        self._flying: deque[_Packet] = deque()
        self._begun: deque[int] = deque()  # the clock of each one's first byte
        self._arrived = bytearray()
        self._blocks = self._restarts = 0  # the sender's counts when a block last decoded
        self.digest = hashlib.sha256()

    def carry(self, packets: Iterator[_Packet], output: BinaryIO) -> Iterator[int]:
        """Run until every packet has arrived right, and yield the size of each."""
        while True:
            while self._pair.bytes_waiting < ROOM // 8:
                if not (packet := next(packets, None)):
                    break
                self.digest.update(packet.data)
                self._send(packet)
            if not self._flying:
                return
            for name, clock, values in carry(self._pair, self._modem):
                if name == "packet_begins":
                    self._begun.append(clock)
                elif name == "m_axis_data":
                    self._arrived.append(values[0])
                    if values[2]:
                        self._result.latencies.append(clock - self._begun.popleft())
                    if values[2] and (packet := self._checked(is_marked=values[1] > 0)):
                        self._result.clocks = clock
                        output.seek(packet.start)
                        yield output.write(packet.data)
            self._check_progress()

    def _send(self, packet: _Packet) -> None:
        self._flying.append(packet)
        self._pair.queue(payload_beats("s_axis_data", 0, packet.data))

    def _checked(self, is_marked: bool) -> _Packet | None:
        """The packet that has just ended, if it is right. If not, it is sent again."""
        packet, size = self._flying.popleft(), self._config.block_bytes
        data, self._arrived = bytes(self._arrived), bytearray()
        if data == packet.data and not is_marked:
            return packet._replace(data=data)
        starts = range(0, max(len(data), len(packet.data)), size)
        wrong = [at for at in starts if data[at : at + size] != packet.data[at : at + size]]
        wrong = wrong or [starts[-1]]  # a false accept has spoiled only the packet's own check
        self._result.tally.false_accepts += len(wrong)
        if packet.sendings == _SENDINGS:
            cause = f"passed its {self._config.crc}-bit CRC but is wrong, and its packet has now"
            cause += f" failed {_SENDINGS} times; a wider crc makes that rarer"
            raise self._failure(packet.start + wrong[0], cause)
        self._send(packet._replace(sendings=packet.sendings + 1))
        return None

    def _check_progress(self) -> None:
        """The cores never give up, so this does, once every block under way has had its tries."""
        if not self._flying:
            return
        modem, config = self._modem, self._config
        counts, oldest = self._pair.counts["sender"], self._flying[0].start + len(self._arrived)
        if modem.conditions.loss == 1 and modem.headers >= _HOPELESS_POLLS:
            raise self._failure(oldest, "was never sent, as every control word is lost")
        if counts["blocks"] != self._blocks:
            self._blocks, self._restarts = counts["blocks"], counts["restarts"]
        left = sum(len(packet.data) for packet in self._flying) - len(self._arrived)
        protocol = Protocol(config)
        under_way = min(
            protocol.processes, max(len(self._flying), -(-left // protocol.group_bytes))
        )
        if counts["restarts"] - self._restarts >= _SENDINGS * under_way:
            cause = f"did not decode in {_SENDINGS} sendings of {config.max_passes} passes; "
            raise self._failure(oldest, f"{cause}a poor channel needs a higher max_passes")

    def _failure(self, start: int, cause: str) -> _Failed:
        block = self._result.failed_block = start // self._config.block_bytes
        return _Failed(f"block {block} (from byte {start}) {cause}")


def send_through_cores(
    config: Config,
    channel: Channel,
    source: Path,
    target: Path,
    *,
    sim: str,
    seed: int,
    attempts: float,
    control: Control,
    packet_bytes: int | None = None,
    progress: bool = False,
) -> HardwareTransfer:
    """Stream `source` to `target`. If the transfer fails, `target` is left as it was."""
    check_linkable(config)
    result, protocol, wanted = HardwareTransfer(Tally()), Protocol(config), sixteenths(attempts)
    # Unless told otherwise, a packet fills its groups, with its check if it has one.
    size = max(1, _PACKET_BYTES // protocol.group_bytes) * protocol.group_bytes
    size = packet_bytes or size - CHECK_BYTES * protocol.has_groups
    if size > MAX_PACKET_BYTES:
        raise SpinalError(f"a packet has 1 to {MAX_PACKET_BYTES:,} bytes here, not {size:,}")
    next(_packets(source, size), None)  # an unreadable file is refused before anything is built
    with open_pair(config, build_pair(config, sim), seed) as pair:
        modem = Modem(config, pair.queue, seed)
        modem.set(Conditions(channel=channel, loss=control.loss, delay=control.delay))
        pair.set(wanted, min(protocol.timeout + 2 * control.delay, 2**TIMEOUT_BITS - 1))
        carrier = _Carrier(config, pair, modem, result)
        try:
            with (
                whole_file(target) as scratch,
                scratch.open("w+b") as output,
                progress_bar(progress, source.stat().st_size or None, "B", delay=2) as bar,
            ):
                for written in carrier.carry(_packets(source, size), output):
                    result.size += written
                    bar.update(written)
                output.seek(0)
                if hashlib.file_digest(output, "sha256").digest() != carrier.digest.digest():
                    raise _Failed("the checksum of the whole file differs")
                result.sha256 = carrier.digest.hexdigest()
        except (_Failed, Failure) as failed:
            result.failure = str(failed)
    counts, tally = pair.counts["receiver"], result.tally
    tally.blocks, tally.attempts = counts["blocks"] + counts["restarts"], counts["attempts"]
    tally.symbols, tally.bits = modem.symbols, 8 * result.size
    tally.offer(modem.capacity)
    for words, widths in (
        (modem.headers, protocol.header_widths),
        (modem.words, protocol.feedback_widths),
    ):
        result.control_bits += words * (sum(widths.values()) + MODEM_CHECK_BITS)
    return result
