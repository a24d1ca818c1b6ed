"""One test's link: the cores, the modem, both scoreboards and the end-to-end check."""

import random
from collections.abc import Callable

import numpy as np

from spinal_golden.channel.models import Awgn, Bec, Channel, Dmc
from spinal_golden.code.config import Config
from spinal_golden.protocol.constants import Protocol
from spinal_golden.protocol.words import Header
from spinal_verif.link.bins import Samples
from spinal_verif.link.modem import Modem
from spinal_verif.link.pair import STREAMS, Line, LinkFailure, Pair
from spinal_verif.link.promise import Promise
from spinal_verif.link.receiver_board import ReceiverBoard
from spinal_verif.link.sender_board import SenderBoard

GOOD_SNR = 25
_PATIENCE = 200  # time-outs that a wait may last with no block decoded
_ATTEMPTS = (0, 20, 24, 32, 32, 47, 64, 100, 255)


def _good_channel(config: Config) -> Channel:
    if config.metric == "table":
        return Dmc("dmc:transitions", 0.0, np.array(config.transitions))
    return Awgn("awgn", GOOD_SNR) if config.metric == "euclid" else Bec("bec:0", 0.0)


class Trial:
    """What a test drives. `blocks` is its effort, and a broken rule raises `LinkFailure`."""

    def __init__(self, config: Config, pair: Pair, seed: int, blocks: int, name: str) -> None:
        self.config, self.pair, self.blocks = config, pair, blocks
        self.protocol, self.rng = Protocol(config), random.Random(f"{seed}/{name}")
        self.modem = Modem(config, pair, _good_channel(config), self.rng.getrandbits(31))
        self.samples, self.promise = Samples(), Promise()
        self.attempts = self.decoded = self._false_accepts = 0

    def start(self, attempts: int | None = None, timeout: int | None = None) -> None:
        """Set the sender's inputs, which are otherwise drawn, and begin to score."""
        attempts = self.rng.choice(_ATTEMPTS) if attempts is None else attempts
        usual = self.protocol.timeout
        timeout = self.rng.randint(usual // 4, usual) if timeout is None else timeout
        self.pair.set(attempts, timeout)
        self.sender = SenderBoard(self.config, self.samples, attempts, timeout)
        self.receiver = ReceiverBoard(self.config, self.samples, self._decoded)
        self.modem.watchers += [self.sender, self.receiver, self.promise, self._count]

    def restart(self, attempts: int, timeout: int) -> None:
        """Reset the sender of a link that is at rest, and give it other settings."""
        self.sender.settings = attempts, timeout
        self.pair.set(attempts, timeout)
        self.pair.reset("sender")
        self.reach("feedback.is", "welcome")

    def _count(self, line: Line) -> None:
        self.attempts += line.name == "decoder_status"
        if line.name == "stalled":
            self.samples["stall.stream", STREAMS[line.values[0]]] += 1

    def _decoded(self, header: Header, payload: bytes) -> None:
        """Excuse a false accept, as long as there are no more than the CRC can explain."""
        self.decoded += 1
        if payload != self.sender.payloads.get((header.session, header.number)):
            self._false_accepts += 1
            self.promise.wrong_blocks += 1
            likely = self.attempts * self.config.paths / 2**self.config.crc
            if likely < 1e-4 or self._false_accepts > 2 + 4 * likely:
                raise LinkFailure(f"wrong block: {header} decoded as {payload.hex()}")

    def set_snr(self, decibels: int) -> None:
        """Change the channel. One that has no SNR loses a like share of its symbols."""
        if self.config.metric == "euclid":
            self.modem.channel = Awgn("awgn", decibels)
        else:
            self.modem.erasures = min(1, (GOOD_SNR - decibels) / 32)

    def send(self, *lengths: int) -> None:
        for length in lengths:
            self.pair.queue_packet(self.rng.randbytes(length))

    def send_blocks(self, blocks: int) -> None:
        """Queue packets of mixed lengths that make at least so many blocks."""
        size = self.config.block_bytes
        while blocks > 0:
            lengths = 1, size, size + 1, 3 * size, self.rng.randint(1, 4 * size)
            self.send(length := self.rng.choice(lengths))
            blocks += -length // size

    def wait(self, clocks: int) -> None:
        end = self.pair.clock + clocks
        while self.pair.clock < end:
            self.modem.step(end - self.pair.clock)

    def until(self, reached: Callable[[], object], what: str, stride: int = 256) -> None:
        """Run until something holds, which is looked at every `stride` clocks or sooner."""
        modem, blocks, since = self.modem, -1, 0
        patience = _PATIENCE * (self.protocol.timeout + 2 * (modem.delay + modem.jitter) + 1000)
        while not reached():
            if blocks != self.receiver.model.blocks:
                blocks, since = self.receiver.model.blocks, self.pair.clock
            if self.pair.clock - since > patience:
                raise LinkFailure(f"no progress: waited {patience} clocks for {what}")
            modem.step(stride)

    def until_more(self, count: Callable[[], int], more: int, what: str, stride: int = 256) -> None:
        """Run until a count has grown by `more`."""
        goal = count() + more
        self.until(lambda: count() >= goal, what, stride)

    def reach(self, point: str, name: str, stride: int = 256) -> None:
        """Run until a bin is hit once more."""
        self.until_more(lambda: self.samples[point, name], 1, name.replace("_", " "), stride)

    def settle(self) -> None:
        """Run until nothing is under way, and both cores say that they are idle."""
        pair = self.pair

        def at_rest() -> bool:
            return not pair.pending and all(pair.idle.values())

        # A word that was queued after the last pause shows only at the next one.
        while True:
            self.until(at_rest, "both cores to be idle")
            words = self.modem.headers + self.modem.words
            self.wait(2)
            if at_rest() and words == self.modem.headers + self.modem.words:
                return

    def finish(self) -> None:
        """Carry packets that end any session that a reset has left open, and check the totals."""
        for stream in STREAMS:
            self.pair.stall(stream, 0)
        for _ in range(2):
            self.send(1)
            self.wait(2)
            self.settle()
        counts = self.pair.counts
        self.check_counts(counts)
        self.promise.finish(counts["sender"]["delivered"], counts["sender"]["dropped"])

    def check_counts(self, counts: dict[str, dict[str, int]]) -> None:
        """Hold both ends' counts to the models', in a link that is at rest."""
        self.sender.finish(counts["sender"])
        self.receiver.finish(counts["receiver"])
