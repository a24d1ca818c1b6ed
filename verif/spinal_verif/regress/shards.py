"""Cutting a run into parts of about equal time, in the same way on every machine."""

from collections.abc import Sequence

Unit = tuple[int, str]  # a seed and a test

# A test's time, relative to the others', which count 1.
_COSTS = {
    **{"link_numbers": 16, "link_lengths": 7, "link_channel": 6, "closed_loop": 6},
    **{"link_burst_rule": 5, "decoder_random": 4, "decoder_doubt": 4, "link_short_packets": 3},
    **{"link_losses": 3, "link_random": 3, "link_flood": 3, "link_blocked": 3},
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
    return _COSTS.get(unit[1], 1)
