"""Received blocks for the decoder's sequences: clean, noisy or made by hand, and their beats."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from spinal_golden.channel.models import Dmc
from spinal_golden.channel.parse import Channel, parse_channel
from spinal_golden.code.affine import affine_hash
from spinal_golden.code.config import MAX_WEIGHT, Config
from spinal_golden.code.constants import decoder_points
from spinal_golden.code.frame import frame
from spinal_golden.codec.encoder import encode
from spinal_golden.codec.metric import fixed_costs, quantise, sample_range
from spinal_rtl.ports import decoder_streams
from spinal_verif.model.beats import Beat, slot_words
from spinal_verif.model.received import Received
from spinal_verif.stimulus.kit import Burst, Dialogue, Kit

_CHANNELS = {
    "euclid": (("awgn:10", "rayleigh:10"), ("awgn:0", "awgn:25", "rayleigh:20", "bec:0.3")),
    "hamming": (("bsc:0.03", "bec:0.2"), ("bsc:0.01", "bsc:0.11", "awgn:10")),
}


def sample_values(config: Config) -> range:
    low, high = sample_range(config)
    return range(low, high + 1)


def spare_length_bits(config: Config) -> range:
    """The bits of a first beat's length that no legal length has set."""
    user = decoder_streams(config)["s_axis_sym"].user
    assert user
    return range(config.block_bytes.bit_length(), user.span("length")[1])


def constant(length: int, count: int, sample: int, weight: int) -> Received:
    return Received(length, np.full(count, sample), np.full(count, weight))


def noise(kit: Kit, length: int, count: int) -> Received:
    """Samples and weights drawn evenly from all that the port can carry."""
    samples = kit.rng.choices(sample_values(kit.config), k=count)
    weights = kit.rng.choices(range(MAX_WEIGHT + 1), k=count)
    return Received(length, np.array(samples, np.int64), np.array(weights, np.int64))


def clean(config: Config, payload: bytes, passes: int) -> Received:
    """Whole passes as they arrive with no noise."""
    return _noiseless(config, len(payload), encode(config, payload, passes))


def _noiseless(config: Config, length: int, labels: NDArray[np.int64]) -> Received:
    if config.metric == "euclid":
        samples = np.array(decoder_points(config))[labels]
    elif config.metric == "table":
        samples = np.argmax(config.transitions, axis=1)[labels]
    else:
        samples = labels
    weight = MAX_WEIGHT if config.metric == "euclid" else 1
    return Received(length, samples, np.full(len(labels), weight))


def decodable(config: Config, payload: bytes, spare: int = 0) -> Received:
    """The fewest clean passes that decode and `spare` more, or all passes if none do."""
    passes = config.k // config.c + 1
    while passes < config.max_passes:
        attempt = clean(config, payload, passes).attempt(config)
        if attempt.payload == payload and (attempt.crc_holds or not config.crc):
            break
        passes += 1 + passes // 4
    return clean(config, payload, min(passes + spare, config.max_passes))


def forged(config: Config, payload: bytes, check: bytes, passes: int | None = None) -> Received:
    """A clean block that carries `check` in the place of its CRC."""
    shape, code = frame(config, len(payload)), affine_hash(config)
    spare = shape.levels * config.k - 8 * len(payload + check)
    bits, spines = int.from_bytes(payload + check) << spare, [np.zeros((), np.uint64)]
    for level in reversed(range(shape.levels)):
        spines.append(code.next_spines(spines[-1], bits >> level * config.k & 2**config.k - 1))
    passes = passes or len(decodable(config, payload, spare=1)) // shape.levels
    labels = code.labels(np.array(spines[1:])[shape.order], passes).T.ravel()
    return _noiseless(config, len(payload), labels)


def through(kit: Kit, channel: Channel, payload: bytes, passes: int) -> Received:
    """Whole passes as they come out of a channel."""
    link = channel.open(kit.config, kit.rng.getrandbits(32), 0)
    carried = link.carry(encode(kit.config, payload, passes))
    return Received(len(payload), *quantise(kit.config, *carried))


def flat_symbol(config: Config) -> tuple[int, int] | None:
    """Find a sample and a weight that cost the same, and not 0, under every label."""
    samples, costs = _extreme_costs(config)
    flat = (costs.min(axis=1) == costs.max(axis=1)) & (costs[:, 0] > 0)
    return (int(samples[np.argmax(flat)]), MAX_WEIGHT) if flat.any() else None


def worst_symbol(config: Config) -> tuple[int, int]:
    """Find the sample whose cheapest label costs most at the top weight, and that cost."""
    samples, costs = _extreme_costs(config)
    worst = np.argmax(costs.min(axis=1))
    return int(samples[worst]), int(costs[worst].min())


def _extreme_costs(config: Config) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    span = sample_values(config)
    samples = np.array(span if config.metric == "table" else [span[0], span[-1]])
    return samples, fixed_costs(config, samples, np.full(len(samples), MAX_WEIGHT))


def burst(
    kit: Kit, tid: int, block: Received, first: bool = True, last: bool = True, ragged: bool = False
) -> Burst:
    """Pack symbols into beats, with noise in every bit that the decoder must ignore.

    `ragged` leaves slots and whole beats empty along the way.
    """
    stream, rng = kit.streams["s_axis_sym"], kit.rng
    assert stream.user
    layout, slots, user = stream.data, stream.data.slots, stream.user
    symbols, used = slot_words(layout, block.fields).tolist(), layout.pack(sample=-1, weight=-1)
    spare, lengths = ~user.pack(first=1, length=-1, empty=-1), user.span("length")
    empties, widths = user.span("empty")[0], (layout.width, user.width)
    beats: Burst = []
    at = 0
    while at < len(symbols) or not beats:
        some = symbols[at : at + (rng.randint(0, slots) if ragged else slots)]
        at += len(some)
        data, flags = rng.getrandbits(widths[0]), rng.getrandbits(widths[1]) & spare
        for slot, symbol in enumerate(some):
            low = slot * layout.slot_width
            data = data & ~(used << low) | symbol << low
        if first and not beats:
            flags |= user.pack(first=1, length=block.length)
        else:
            flags |= rng.getrandbits(lengths[1]) << lengths[0]
        flags |= (slots - len(some) if some else rng.randint(slots, 3)) << empties
        beats.append(Beat(stream.name, tid, data, flags, int(last and at == len(symbols))))
    return beats


def bursts(kit: Kit, block: Received, ends: Sequence[int], ragged: bool = False) -> Dialogue:
    """Ask for an attempt after each count of symbols in `ends`."""
    return [
        burst(kit, 0, block[start:stop], first=not index, ragged=ragged)
        for index, (start, stop) in enumerate(zip([0, *ends], ends, strict=False))
    ]


def next_block(kit: Kit, tid: int = 0) -> Burst:
    """A block that decodes at once, to show that a corner left its context in good order."""
    return burst(kit, tid, decodable(kit.config, kit.payload(kit.short())))


def draw_channel(kit: Kit) -> Channel:
    """Draw from the constraints' channels, or else from a spread that suits the metric."""
    if kit.constraints.knob("stimulus", "channel").values:
        return kit.draw("channel")
    return kit.rng.choice(usual_channels(kit.config, spread=True))


@lru_cache(maxsize=16)
def usual_channels(config: Config, spread: bool = False) -> tuple[Channel, ...]:
    """The channels that a configuration is meant for; `spread` adds better and worse ones."""
    if config.metric == "table":
        return (Dmc("dmc:transitions", 0.0, np.array(config.transitions)),)
    usual, others = _CHANNELS[config.metric]
    return tuple(map(parse_channel, usual + others if spread else usual))
