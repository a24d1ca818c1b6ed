"""Cutting a run into parts of about equal time, in the same way on every machine."""

from collections.abc import Sequence

Unit = tuple[int, str]  # a seed and a test

# About the seconds that each longer test takes on `fast`. The others count one.
_SECONDS = {
    "link_numbers": 15,
    "link_lengths": 10,
    **dict.fromkeys(("link_burst_rule", "link_random"), 7),
    **dict.fromkeys(("closed_loop", "decoder_random", "link_channel"), 5),
    **dict.fromkeys(("link_flood", "link_losses", "link_receiver_reset", "link_short_packets"), 4),
    **dict.fromkeys(("link_blocked", "link_sender_reset", "decoder_sweep"), 3),
}


def shard_of(units: Sequence[Unit], shard: int, shards: int) -> set[Unit]:
    """Deal whole seeds while they go round, as each start of a simulator takes time.

    The tests of the other seeds then go, longest first, to the shard that has least.
    """
    seeds = list(dict.fromkeys(seed for seed, _ in units))
    dealt = seeds[: len(seeds) // shards * shards]
    owners = {seed: at % shards for at, seed in enumerate(dealt)}
    mine = {unit for unit in units if owners.get(unit[0]) == shard - 1}
    loads = [0.0] * shards
    for unit in sorted((one for one in units if one[0] not in owners), key=_cost, reverse=True):
        least = loads.index(min(loads))
        loads[least] += _cost(unit)
        mine |= {unit} if least == shard - 1 else set()
    return mine


def _cost(unit: Unit) -> float:
    return _SECONDS.get(unit[1], 1)
