"""Sequences for the link's groups, and for its share of the decoder's pool."""

from dataclasses import replace

from spinal_golden.channel.parse import parse_channel
from spinal_golden.protocol.constants import CHECK_BYTES, Protocol
from spinal_verif.model.link.modem import GOOD_SNR, Conditions
from spinal_verif.stimulus.kit import Kit
from spinal_verif.stimulus.link_kit import (
    DECEIVING,
    FULL_EFFORT,
    of_lengths,
    processes,
    settings,
    short,
)
from spinal_verif.stimulus.registry import sequence
from spinal_verif.stimulus.steps import Drain, LinkSteps, Reset, Until

_TOLD_HALVES = range(-8, 48)  # of a decibel: from the longest first burst to the shortest


@sequence("link")
def groups(kit: Kit) -> LinkSteps:
    """Groups of every size, a check that spills into the next group, and fades within a burst."""
    config, protocol = kit.config, Protocol(kit.config)
    size, whole = config.block_bytes, protocol.group_bytes
    if not protocol.has_groups:
        yield from short(kit, 1)
        return
    yield settings(kit, 20)
    sizes = [blocks * size for blocks in kit.sweep(range(1, config.group_blocks + 1))]
    yield from of_lengths(kit, *(max(1, one - CHECK_BYTES) for one in sizes))
    spills = kit.sweep(range(CHECK_BYTES + 1))
    yield from of_lengths(kit, *((whole - 1 - short_by) % whole + 1 for short_by in spills))
    yield Drain()
    for snr_db in [15, 5, 25, 0, 10][: kit.blocks // 6]:
        hold = 3 * config.levels(size)  # about a block's symbols
        is_real = config.metric == "euclid"
        channel = parse_channel(f"rayleigh:{snr_db + 5}", hold) if is_real else None
        yield Conditions(snr_db=snr_db, channel=channel, untidy=True)
        yield from of_lengths(kit, *[max(1, 2 * whole - CHECK_BYTES)] * (1 + 32 // whole))
        yield Until("taken")
    if config.metric == "euclid" and kit.blocks >= 2 * FULL_EFFORT:
        yield from _every_size(kit)


def _every_size(kit: Kit) -> LinkSteps:
    """First and further bursts of all sizes, which come from tables that the worth indexes.

    A receiver that has just been reset believes a poll's SNR, and erasures then leave a lack.
    """
    yield settings(kit, 255)  # the aim then drifts fastest, and fills the gaps between two SNRs
    for halves in _TOLD_HALVES:
        told = Conditions(snr_error_db=halves / 2 - GOOD_SNR)
        yield told
        yield Reset()
        yield Until("session")
        for erasures in 0, 0, 0.2, 0.4, 0.6:
            yield replace(told, erasures=erasures)
            yield from of_lengths(kit, 1)
            yield Until("header", 2)
            yield Conditions()  # at the SNR that was told, some codes would never decode
            yield Drain()


@sequence("link")
def pages(kit: Kit) -> LinkSteps:
    """The pool fills and no block decodes, until every group waits for a page and one yields."""
    config, protocol = kit.config, Protocol(kit.config)
    if not config.store_pages:
        yield from short(kit, 1)
        return
    length = max(1, protocol.group_bytes - CHECK_BYTES) if protocol.has_groups else 1
    count = min(processes(kit) + 1, 1 + config.store_pages // config.group_blocks)
    yield settings(kit, 20)
    # The first bursts are short, as the SNR seems good. Then the groups learn that it is not.
    for truth in [Conditions(snr_db=-40), DECEIVING][: 1 + (count * length < 256)]:
        yield Conditions(snr_db=GOOD_SNR)
        yield from of_lengths(kit, *[length] * 2)
        yield Drain()
        yield truth
        yield from of_lengths(kit, *[length] * (count if kit.is_thorough else 1))
        yield Until("restart", 2 + kit.blocks // 12)
        yield Conditions()
        yield Drain()
