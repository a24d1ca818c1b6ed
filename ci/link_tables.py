"""Measure the link cores of `fast` on Verilator, and print the tables of docs/link.md.

Name any of `rates`, `steps` and `packets`, or none for all. The exit status is 1 if a target is
missed.
"""

import random
import sys
import tempfile
from collections import Counter, deque
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path

from measuring import header, show

from spinal_golden.channel.parse import parse_channel
from spinal_golden.code.config import PRESETS
from spinal_golden.link.link import Link
from spinal_golden.link.policy import Policy
from spinal_golden.protocol.constants import Protocol, sixteenths
from spinal_golden.protocol.words import Header, unpack
from spinal_rtl.link_ports import EMPTY_BITS
from spinal_verif.model.beats import payload_beats
from spinal_verif.model.link.modem import Conditions, Modem
from spinal_verif.replay.cycles import bench_link
from spinal_verif.replay.pair import Pair, build_pair, carry, open_pair
from spinal_verif.replay.transfer import Control, HardwareTransfer, send_through_cores

CONFIG, ATTEMPTS, SEED = PRESETS["fast"], 2, 1
PROTOCOL = Protocol(CONFIG)
SPOILED = Control(loss=0.1, delay=1000)
RATE_MARGIN, GOODPUT_SHARE = 0.03, 0.9

FILE_BYTES = 40_000
CHANNELS = "awgn:0", "awgn:10", "awgn:20", "rayleigh:10"

# The SNR holds for so many blocks, which are counted from the first that begins after a step.
SNRS, SPELL_BLOCKS = (10, 20, 10, 0, 10), 800
AT_FIRST, SOON, STEADY = range(100), range(200, 300), range(300, 700)

PACKETS = 100_000


def send(channel: str, control: Control) -> HardwareTransfer:
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, "in"), Path(folder, "out")
        source.write_bytes(random.Random(SEED).randbytes(FILE_BYTES))
        path = CONFIG, parse_channel(channel), source, target
        sent = send_through_cores(
            *path, sim="verilator", seed=SEED, attempts=ATTEMPTS, control=control
        )
    if sent.failure:
        sys.exit(f"{channel}: {sent.failure}")
    return sent


def figures(sent: HardwareTransfer) -> tuple[float, ...]:
    tally = sent.tally
    per_block, per_bit = tally.attempts / tally.blocks, sent.control_bits / tally.bits
    return per_block, per_bit, tally.fraction, tally.bits / sent.clocks


def rates() -> bool:
    """Send a file through the cores, and as many blocks over the software link on their decoder."""
    met, own = True, ("attempts a block", "control bits a payload bit", "of capacity")
    header("channel", *own, "bits a clock", "software link: of capacity", "its bits a clock")
    for channel in CHANNELS:
        link = Link(CONFIG, parse_channel(channel), SEED, Policy(attempts=ATTEMPTS))
        bare = bench_link(link, FILE_BYTES // CONFIG.block_bytes)
        *costs, fraction, goodput = figures(send(channel, Control()))
        show(f"`{channel}`", *costs, fraction, goodput, bare.fraction, bare.goodput_bits_per_clock)
        met &= fraction >= bare.fraction - RATE_MARGIN
        met &= goodput >= GOODPUT_SHARE * bare.goodput_bits_per_clock
    show("`awgn:10`, spoiled control", *figures(send("awgn:10", SPOILED)), "", "")
    return met


@contextmanager
def open_modem(snr: int, control: Control) -> Iterator[tuple[Pair, Modem]]:
    with open_pair(build_pair(CONFIG, "verilator"), SEED) as pair:
        modem = Modem(CONFIG, pair.queue, SEED)
        modem.set(Conditions(snr_db=snr, loss=control.loss, delay=control.delay))
        pair.set(sixteenths(ATTEMPTS), PROTOCOL.timeout + 2 * control.delay)
        yield pair, modem


def symbols_by_block() -> Counter[int]:
    """Step the channel through `SNRS`, and count each block's symbols on the air."""
    symbols: Counter[int] = Counter()
    blocks, rng = SPELL_BLOCKS * len(SNRS), random.Random(SEED)
    assert blocks <= 2**PROTOCOL.number_bits, "block numbers would wrap"
    with open_modem(SNRS[0], Control()) as (pair, modem):
        pair.queue(payload_beats("s_axis_data", 0, rng.randbytes(blocks * CONFIG.block_bytes)))
        while not pair.counts["sender"]["delivered"]:
            for line in carry(pair, modem):
                if line.name == "m_axis_air":
                    word, empty = divmod(line.values[1], 2**EMPTY_BITS)
                    sent = Header(*unpack(word, PROTOCOL.header_widths))
                    if sent.carries:
                        symbols[sent.number] += CONFIG.symbols_per_beat - empty
            snr = SNRS[min(len(symbols), blocks - 1) // SPELL_BLOCKS]
            if snr != modem.channel.level:
                modem.set(Conditions(snr_db=snr))
    return symbols


def steps() -> bool:
    met, symbols, spans = True, symbols_by_block(), (AT_FIRST, SOON, STEADY)
    header("step, dB", *(f"blocks {span.start} to {span.stop}" for span in spans))
    for spell, (before, after) in enumerate(pairwise(SNRS), 1):
        capacity = parse_channel(f"awgn:{after}").capacity(CONFIG)
        fractions = []
        for span in spans:
            sent = sum(symbols[spell * SPELL_BLOCKS + block] for block in span)
            fractions.append(8 * CONFIG.block_bytes * len(span) / sent / capacity)
        show(f"{before} to {after}", *fractions)
        met &= abs(fractions[1] - fractions[2]) <= RATE_MARGIN
    return met


def packets() -> bool:
    """Carry short packets, and one in 20 of up to three blocks, with the control path spoiled."""
    rng, arriving = random.Random(SEED), bytearray()
    flying: deque[bytes] = deque()
    right = wrong = 0
    with open_modem(20, SPOILED) as (pair, modem):
        while pair.counts["sender"]["delivered"] < PACKETS:
            while right + wrong + len(flying) < PACKETS and len(flying) < 4 * PROTOCOL.window:
                longest = 3 * CONFIG.block_bytes if rng.random() < 0.05 else 8
                flying.append(rng.randbytes(rng.randint(1, longest)))
                pair.queue(payload_beats("s_axis_data", 0, flying[-1]))
            for line in carry(pair, modem):
                if line.name == "m_axis_data":
                    byte, cut, last = line.values
                    arriving.append(byte)
                    if last:
                        is_right = bool(flying) and arriving == flying.popleft() and not cut
                        right, wrong, arriving = right + is_right, wrong + 1 - is_right, bytearray()
    counts = pair.counts["receiver"]
    header("packets right and in order", "others", "blocks", "attempts", "clocks")
    show(*(f"{n:,}" for n in (right, wrong, counts["blocks"], counts["attempts"], pair.clock)))
    return right == PACKETS and not wrong


if __name__ == "__main__":
    parts = {part.__name__: part for part in (rates, steps, packets)}
    if not set(sys.argv[1:]) <= set(parts):
        sys.exit(__doc__)
    results = [parts[name]() for name in sys.argv[1:] or parts]
    sys.exit(not all(results))
