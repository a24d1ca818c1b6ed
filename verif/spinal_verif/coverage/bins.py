"""The functional coverage model. A configuration has only the bins that it can reach."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from itertools import product

from spinal_golden.code.config import MAX_WEIGHT, Config
from spinal_golden.code.frame import frame
from spinal_rtl.ports import CORES, SUBPASSES_WIDTH, id_width
from spinal_verif.coverage.searches import reachable_stack_events
from spinal_verif.stimulus.blocks import flat_symbol, spare_length_bits, worst_symbol
from spinal_verif.stimulus.registry import POINTS

Hits = dict[str, dict[str, int]]  # by point or cross, then by bin


@dataclass(frozen=True)
class Group:
    """Points that are sampled together, and their crosses, each with a test of what can occur."""

    points: dict[str, list[str]]
    crosses: dict[tuple[str, str], Callable[[str, str], bool]] = field(default_factory=dict)


def _some(**bins: object) -> list[str]:
    return [name for name, reachable in bins.items() if reachable]


def _always(first: str, second: str) -> bool:
    return True


def _lengths(config: Config) -> list[str]:
    return _some(one=True, between=config.block_bytes > 2, longest=config.block_bytes > 1)


def _has_spare_tids(config: Config) -> bool:
    return config.contexts < 2 ** id_width(config)


def _blocks_at_once(config: Config) -> int:
    """How many short blocks that decode fit the pool together."""
    passes = config.k // config.c + 3
    return min(config.contexts, config.pool_pages // config.pages(1, passes * config.levels(1)))


def _pools(config: Config) -> dict[str, Group]:
    found, pool, most = {}, config.store_pages, config.contexts * config.block_pages
    if 0 < pool <= most:
        by_others = pool <= most - config.block_pages  # the other contexts can take every page
        seen = _some(
            last_page=True,
            last_page_after_decoded=config.crc,
            last_page_after_exhausted=config.crc,
            last_page_after_starved=pool < most and config.block_pages > 1,
            last_page_after_replaced=True,
            last_page_after_reset=True,
            full_at_once=by_others,
            full_later=pool < most and config.block_pages > 1,
            beside_a_full_block=pool < most,
            raced=pool < most and config.crc,
        )
        found["pages"] = Group({"seen": seen})
    if config.seats < _blocks_at_once(config):
        found["seats"] = Group({"attempt": ["seated_at_once", "waited"]})
    return found


def _common(core: str, config: Config, corners: list[str]) -> dict[str, Group]:
    streams = CORES[core](config)
    blocked = [f"{name}_blocked" for name, stream in streams.items() if not stream.is_input]
    handshakes = ["at_once", "after_gap", "after_stall", "after_long_stall"]
    can_brim = core == "encoder" or _blocks_at_once(config) == config.contexts
    outputs = [name for name, stream in streams.items() if not stream.is_input]
    return {
        "corner": Group({"seen": corners}),
        "recovery": Group({"after": [*corners, "reset"]}),
        "reset": Group({"state": ["idle", "within_packet", "busy", *blocked]}),
        **({"brim": Group({"behind": outputs})} if can_brim else {}),
        **{name: Group({"transfer": handshakes}) for name in streams},
    }


def _sweeps(config: Config, bits: list[str]) -> dict[str, Group]:
    """A bin for each index of the cores' tables, and for each of some bits of the inputs."""
    lengths = range(1, config.block_bytes + 1)
    indices: dict[str, Iterable[object]] = {
        "every_length": lengths,
        "every_length_exhausted": lengths,
        "every_pass": range(config.max_passes),
        "every_subpass": range(len(frame(config, config.block_bytes).ends)),
        "every_context": range(config.contexts),
        "every_bit": bits,
    }
    return {name: Group({"used": list(map(str, some))}) for name, some in indices.items() if some}


def _decoder_corners(config: Config) -> list[str]:
    checked, worst = config.crc > 0, worst_symbol(config)[1]
    beam = config.beam if config.search == "beam" else 0
    return _some(
        no_symbols=True,
        all_erased=True,
        all_tied=flat_symbol(config),
        all_saturated=beam and worst * config.max_passes >= 2**config.path_width - 1,
        full_scale=True,
        second_survivor=checked and beam > 1,
        last_survivor=checked and beam > 2,
        excess_dropped=True,
        symbols_after_delivery=checked,
        restart_within_burst=True,
        restart_after_attempt=True,
        no_block=True,
        length_zero=True,
        length_too_long=True,
        no_context=_has_spare_tids(config),
    )


def _searches(config: Config) -> dict[str, Group]:
    """The groups for what happens inside an attempt."""
    found = {}
    if config.crc:
        accepted = [
            "none",
            "at_limit",
            "level_pinned_down",
            "overflow_made_up",
            "few_bits_to_spare",
        ]
        refused = [
            "refused",
            "one_symbol",
            "crc_held_in_vain",
            "just_over_limit",
            "no_bits_to_spare",
        ]
        found["doubt"] = Group({"seen": accepted + refused})
    if config.search == "stack":
        found["stack"] = Group({"seen": reachable_stack_events(config)})
    side_by_side = min(config.seats, _blocks_at_once(config)) > 1
    if side_by_side and (config.search == "stack" or config.block_bytes > 2):
        found["order"] = Group({"answer": ["in_turn", "overtaking"]})
    return found


def _can_store(outcome: str, stored: str) -> bool:
    if outcome == "exhausted":
        return stored == "all"
    return {"retry": stored != "all", "decoded": stored != "none"}.get(outcome, True)


def _decoder(config: Config) -> dict[str, Group]:
    searched = ["decoded", "retry", "exhausted"] if config.crc else ["unchecked"]
    several = config.max_passes > 1
    stored = _some(none=True, under_a_pass=True, whole_passes=several, more=several, all=True)
    held, can_starve = (
        _blocks_at_once(config),
        config.pool_pages < config.contexts * config.block_pages,
    )
    load = _some(alone=True, shared=held > 2, every_context=held == config.contexts > 1)
    unsearched = _some(delivered=config.crc, error=True, full=can_starve)
    samples = _some(lowest=True, between=config.sample_width > 1, highest=True)
    filled = [str(count) for count in range(config.symbols_per_beat + 1)]
    return {
        "status": Group({"outcome": searched + unsearched}),
        "attempt": Group(
            {"outcome": searched, "length": _lengths(config), "stored": stored, "load": load},
            {
                ("outcome", "length"): _always,
                # Less than a pass decodes only by luck, as its unsent levels must be guessed.
                ("outcome", "stored"): lambda outcome, stored: (
                    _can_store(outcome, stored) and (outcome, stored) != ("decoded", "under_a_pass")
                ),
                ("outcome", "load"): lambda outcome, load: (
                    (outcome, load) != ("exhausted", "every_context")
                ),
                ("length", "stored"): _always,
            },
        ),
        "symbol": Group(
            {"weight": [str(weight) for weight in range(MAX_WEIGHT + 1)], "sample": samples},
            {("weight", "sample"): _always},
        ),
        "beat": Group(
            {
                "symbols": filled,
                "place": ["only", "first", "middle", "last"],
                "after": _some(same_context=True, open_burst_of_another=held > 1),
            },
            {("symbols", "place"): _always},
        ),
        **_searches(config),
        **_pools(config),
        **_sweeps(config, [f"length[{bit}]" for bit in spare_length_bits(config)]),
        **_common("decoder", config, _decoder_corners(config)),
    }


def _encoder(config: Config) -> dict[str, Group]:
    answers = [
        "burst",
        *_some(too_long=1, empty=1, no_passes=1, no_context=_has_spare_tids(config)),
    ]
    inputs = ["s_axis_msg", "s_axis_req"]
    only = {"too_long": "s_axis_msg", "empty": "s_axis_req", "no_passes": "s_axis_req"}
    several = config.max_passes * config.subpasses
    spans = _some(start=several > 1, middle=several > 2, end=several > 1, whole=True)
    corners = _some(
        no_subpasses=True,
        replaced=True,
        request_within_payload=config.block_bytes > 1,
        payloads_interleaved=config.block_bytes > 1 and config.contexts > 1,
    )
    return {
        "answer": Group(
            {"kind": answers, "input": inputs},
            {("kind", "input"): lambda kind, stream: only.get(kind, stream) == stream},
        ),
        "burst": Group(
            {
                "length": _lengths(config),
                "span": spans,
                "empty_slots": [str(count) for count in range(config.symbols_per_beat)],
            },
            {("length", "span"): _always},
        ),
        **_sweeps(config, [f"{one}[{bit}]" for one in inputs for bit in range(SUBPASSES_WIDTH)]),
        **_common("encoder", config, corners + answers[1:]),
    }


def groups(core: str, config: Config) -> dict[str, Group]:
    return _encoder(config) if core == "encoder" else _decoder(config)


class Collector:
    """Count one core's bins. Equal samples are counted first, and sorted into bins once."""

    def __init__(self, core: str, config: Config) -> None:
        self._core, self._groups = core, groups(core, config)
        self._samples: Counter[tuple[object, ...]] = Counter()

    def sample(self, *group_and_values: object) -> None:
        """Sample a group: give its name, then a value for each of its points in order."""
        self._samples[group_and_values] += 1

    def hits(self) -> Hits:
        found = Hits()
        for name, group in self._groups.items():
            samples = [
                (dict(zip(group.points, map(str, values), strict=False)), times)
                for (sampled, *values), times in self._samples.items()
                if sampled == name
            ]
            items: dict[tuple[str, ...], list[tuple[str, ...]]] = {
                (point,): [(one,) for one in bins] for point, bins in group.points.items()
            }
            for pair, possible in group.crosses.items():
                pairs = product(*(group.points[point] for point in pair))
                items[pair] = [bins for bins in pairs if possible(*bins)]
            for points, bins in items.items():
                counts = Counter[tuple[str, ...]]()
                for values, times in samples:
                    counts[tuple(values[point] for point in points)] += times
                key = f"{self._core}.{name}.{'_x_'.join(points)}"
                found[key] = {", ".join(one): counts[one] for one in bins}
        return found


def users_hits(core: str, sampled: Counter[tuple[str, str]]) -> Hits:
    """The bins that users have declared for a core, counted from samples by point and bin."""
    return {
        name: {one: sampled[name, one] for one in point.bins}
        for name, point in POINTS.items()
        if point.core == core
    }


def no_hits(config: Config) -> Hits:
    """Every bin of a configuration's encoder and decoder, with a count of 0."""
    return merge(Collector(core, config).hits() for core in CORES)


def merge(many: Iterable[Hits]) -> Hits:
    total: Hits = {}
    for hits in many:
        for name, bins in hits.items():
            into = total.setdefault(name, {})
            for key, number in bins.items():
                into[key] = into.get(key, 0) + number
    return total


def holes(hits: Hits) -> list[str]:
    return [f"{name}: {key}" for name, bins in hits.items() for key, n in bins.items() if not n]
