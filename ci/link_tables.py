"""Measure the link cores on Verilator, and print the tables of docs/link.md.

Name any of `rates`, `parts`, `latency`, `losses` and `errors`, or none for all. The exit status is
1 if a target is missed.
"""

import random
import sys
import tempfile
from collections import Counter, deque
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from both_ends import FOR_A_45F
from measuring import header, show

from spinal_golden.channel.parse import parse_channel
from spinal_golden.code.config import PRESETS, Config
from spinal_golden.protocol.constants import sixteenths
from spinal_verif.model.beats import payload_beats
from spinal_verif.model.link.modem import Conditions, Modem
from spinal_verif.replay.pair import build_pair, carry, open_pair
from spinal_verif.replay.transfer import Control, HardwareTransfer, send_through_cores

LINK, ATTEMPTS, SEED, DELAY, FILE_BYTES = PRESETS["link"], 1.2, 1, 1000, 2**18
# By channel and hold: the least net fraction, and the least bits a clock.
RATE_TARGETS = {
    ("awgn:0", 2): (0.42, 0),
    ("awgn:10", 2): (0.58, 1.25),
    ("awgn:15", 2): (0, 1.25),
    ("awgn:20", 2): (0.62, 1.25),
    ("awgn:25", 2): (0, 1.25),
    ("rayleigh:10", 2): (0.49, 0),
    ("rayleigh:10", 2000): (0.45, 0),
    ("rayleigh:10", 20_000): (0.49, 0),
}
FAR_DELAY, FAR_GOODPUT, SMALL_PART_GOODPUT = 10_000, 0.55, 0.35
PACKETS, WRONG_WORDS, FALSE_ACCEPTS = 100_000, 1000, 3
SHORT_TIMEOUT = 2 * DELAY  # a lost word is soon asked for again, at the cost of needless polls
SERIAL_BYTES = 4
HANG_CLOCKS = 2_000_000


def send(
    config: Config,
    channel: str,
    hold: int = 2,
    delay: int = DELAY,
    size: int = FILE_BYTES,
    packet_bytes: int | None = None,
) -> HardwareTransfer:
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, "in"), Path(folder, "out")
        source.write_bytes(random.Random(SEED).randbytes(size))
        sent = send_through_cores(
            *(config, parse_channel(channel, hold), source, target),
            sim="verilator",
            seed=SEED,
            attempts=ATTEMPTS,
            control=Control(delay=delay),
            packet_bytes=packet_bytes,
        )
    if sent.failure:
        sys.exit(f"{channel}: {sent.failure}")
    return sent


def start_rates(first: str) -> None:
    header(first, "attempts a block", "gross fraction", "net fraction", "bits a clock")


def shown(label: str, sent: HardwareTransfer) -> HardwareTransfer:
    tally = sent.tally
    attempts = tally.attempts / tally.blocks
    show(label, attempts, tally.fraction, sent.net_fraction, sent.bits_per_clock)
    return sent


def rates() -> bool:
    met = True
    start_rates("channel")
    for (channel, hold), (net, goodput) in RATE_TARGETS.items():
        label = f"`{channel}`" + f", `--hold {hold}`" * channel.startswith("rayleigh")
        sent = shown(label, send(LINK, channel, hold))
        met &= sent.net_fraction >= net and sent.bits_per_clock >= goodput
    far = shown(f"`awgn:10`, delay {FAR_DELAY:,}", send(LINK, "awgn:10", delay=FAR_DELAY))
    return met and far.bits_per_clock >= FAR_GOODPUT


def parts() -> bool:
    """The links for the smaller parts, and one without groups."""
    start_rates("preset and channel")
    small = shown("`link25`, `awgn:10`", send(PRESETS["link25"], "awgn:10"))
    shown("`link25`, `awgn:-2`, 32 kB", send(PRESETS["link25"], "awgn:-2", size=FILE_BYTES // 8))
    shown("`link` for a 45F, `awgn:10`", send(FOR_A_45F, "awgn:10"))
    speeds = [
        shown(f"`stack`, `awgn:{snr}`", send(PRESETS["stack"], f"awgn:{snr}")).bits_per_clock
        for snr in range(10, 35, 5)
    ]
    return small.bits_per_clock >= SMALL_PART_GOODPUT and min(speeds) == speeds[0]


def latency() -> bool:
    header("traffic at 10 dB", "net fraction", "bits a clock", "median, clocks", "99th percentile")
    for label, size, packet_bytes in (
        ("one packet of 64 bytes, from a reset", 64, 64),
        ("packets of 64 bytes, back to back", FILE_BYTES, 64),
        ("packets of 1,500 bytes, back to back", FILE_BYTES, 1500),
    ):
        sent = send(LINK, "awgn:10", size=size, packet_bytes=packet_bytes)
        clocks = (f"{sent.latency(percent):,}" for percent in (50, 99))
        show(label, sent.net_fraction, sent.bits_per_clock, *clocks)
    return True


class Traffic:
    """Keeps a link busy, and sorts what comes out: right, marked, missing or wrong."""

    def __init__(
        self, config: Config, packet: Callable[[int], bytes], attempts: float = ATTEMPTS
    ) -> None:
        self.config, self.packet, self.attempts = config, packet, attempts
        self.flying: deque[bytes] = deque()
        self.fates: Counter[str] = Counter()
        self.sent = self.longest_silence = 0

    def sort(self, data: bytes, is_marked: bool) -> None:
        if is_marked or data not in self.flying:
            self.fates["marked" if is_marked else "wrong"] += 1
            return
        while self.flying.popleft() != data:
            self.fates["missing"] += 1
        self.fates["right"] += 1

    def run(self, label: str, conditions: Conditions, is_enough: Callable[[Modem], bool]) -> None:
        """Send under `conditions`. Then the modem mends, and one last packet must get through."""
        arriving, last_heard, is_mended = bytearray(), 0, False
        with open_pair(self.config, build_pair(self.config, "verilator"), SEED) as pair:
            modem = Modem(self.config, pair.queue, SEED)
            modem.set(conditions)
            pair.set(sixteenths(self.attempts), SHORT_TIMEOUT + 2 * DELAY)
            while self.flying or not is_mended:
                counts = pair.counts["sender"]
                waiting = self.sent - counts["delivered"] - counts["dropped"]
                if not is_mended and is_enough(modem):
                    modem.set(replace(conditions, wrong=0, snr_db=20, snr_error_db=0))
                    is_mended = True
                # At the end, a packet that was lost shows only once a later one arrives.
                is_lost = is_mended and pair.clock - last_heard > HANG_CLOCKS // 10
                if (waiting < 64 and not is_mended) or (is_lost and waiting <= 0):
                    self.flying.append(self.packet(self.sent))
                    pair.queue(payload_beats("s_axis_data", 0, self.flying[-1]))
                    self.sent += 1
                    continue
                for name, clock, values in carry(pair, modem):
                    if name == "m_axis_data":
                        arriving.append(values[0])
                        if values[2]:
                            self.sort(bytes(arriving), values[1] > 0)
                            self.longest_silence = max(self.longest_silence, clock - last_heard)
                            arriving, last_heard = bytearray(), clock
                if pair.clock - last_heard > HANG_CLOCKS:
                    sys.exit(f"{label}: no packet since clock {last_heard:,}")
        fates = (self.fates[fate] for fate in ("right", "marked", "missing", "wrong"))
        figures = self.sent, *fates, modem.wrong_words, self.longest_silence
        show(label, *(f"{figure:,}" for figure in figures))


def start_fates() -> None:
    fates = "right", "marked", "not delivered right", "wrong and unmarked"
    header("conditions", "packets", *fates, "wrong words", "longest silence, clocks")


def losses() -> bool:
    """Packets of up to 16 bytes, and one in 100 of up to 1,500, with control words lost."""
    rng = random.Random(SEED)
    traffic = Traffic(
        LINK, lambda _: rng.randbytes(rng.randint(1, 1500 if rng.random() < 0.01 else 16))
    )
    start_fates()
    lossy = Conditions(snr_db=20, loss=0.1, delay=DELAY)
    traffic.run("20 dB, a tenth of words lost", lossy, lambda _: traffic.sent == PACKETS)
    return traffic.fates == Counter(right=PACKETS)


def errors() -> bool:
    """Blocks that pass their CRC and are wrong, and control words that arrive changed."""
    rng = random.Random(SEED)

    def numbered(serial: int) -> bytes:
        return serial.to_bytes(SERIAL_BYTES) + rng.randbytes(rng.randint(0, 200))

    start_fates()
    # Short blocks and many attempts put the most wrong paths to the CRC.
    weak = Traffic(replace(LINK, crc=16), lambda serial: serial.to_bytes(SERIAL_BYTES), attempts=8)
    weak.run(
        "`crc = 16`, at 8 dB and 8 attempts",
        Conditions(snr_db=8, delay=DELAY),
        lambda _: weak.fates["marked"] >= FALSE_ACCEPTS or weak.sent == PACKETS,
    )
    misled = Traffic(LINK, numbered)
    garbling = Conditions(snr_db=20, wrong=0.05, delay=DELAY)
    misled.run("20 dB, one word in 20 wrong", garbling, lambda one: one.wrong_words >= WRONG_WORDS)
    return all(one.fates["marked"] and not one.fates["wrong"] for one in (weak, misled))


if __name__ == "__main__":
    known = {part.__name__: part for part in (rates, parts, latency, losses, errors)}
    if not set(sys.argv[1:]) <= set(known):
        sys.exit(__doc__)
    results = [known[name]() for name in sys.argv[1:] or known]
    sys.exit(not all(results))
