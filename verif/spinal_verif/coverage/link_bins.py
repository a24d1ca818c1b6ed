"""The link's coverage bins. Its scoreboards sample them."""

from spinal_golden.code.config import Config
from spinal_golden.protocol.constants import Protocol
from spinal_verif.coverage.bins import Hits
from spinal_verif.model.link.board import Samples


def _at_ports(config: Config, older: bool) -> dict[str, str]:
    protocol = Protocol(config)
    extends, groups = protocol.most_subpasses > 1, protocol.has_groups
    bursts = "first first_again restart whole_block" + " next next_again" * extends
    bursts += " unanswered" * (not older) + " shortened rest_of_group" * groups
    of_groups = {
        "group.blocks": " ".join(map(str, range(1, config.group_blocks + 1))),
        "block.is": "untried" * extends,
        "packet.is": "bad",
        "worth.is": "hinted measured fading",
    }
    return {
        "packet.length": "one_byte one_block many_blocks" + " check_spills" * groups,
        "block.length": " ".join(map(str, range(1, config.block_bytes + 1))),
        "stall.stream": "m_axis_data m_axis_air m_axis_feedback",
        "stall.effect": "window_full air_refused",
        "poll.for": "session base block",
        "burst.is": bursts + " yield" * _can_deadlock(config),
        "beat.is": "empty",
        "symbol.is": "erased" + " highest lowest" * (config.metric == "euclid"),
        "reset.of": "idle_sender busy_sender idle_receiver busy_receiver",
        "idle.end": "sender receiver",
        **(of_groups if groups else {}),
    }


def _can_deadlock(config: Config) -> bool:
    """Whether blocks that each have a page can all be waiting for another."""
    return config.block_pages > 1 and 0 < config.store_pages < config.contexts * (
        config.block_pages - 1
    )


def _inside(config: Config) -> dict[str, str]:
    protocol = Protocol(config)
    several, groups = protocol.processes > 1, protocol.has_groups
    waits = "new_group rewarded" * (
        several and 0 < config.store_pages < config.contexts * config.block_pages
    )
    return {
        "stall.effect": "word_lost",
        "feedback.is": "welcome welcome_again decoded more missed old_session old_block old_turn",
        "visit.does": "find_decoded end_silence",
        "aim.does": "rise leap_up fall" + " leap_down reach_top" * (not groups),
        "header.is": "new_session while_closing while_offered old_block while_decoding repeated "
        "missed burst malformed contradiction" + " held_block" * several,
        "block.is": "in_order last_number" + " out_of_order" * several,
        "reset.effect": "packet_cut packet_spoiled packet_dropped",
        "pages.wait": waits + " in_vain further_burst" * (several and _can_deadlock(config)),
        "flag.falls": "up progress" * groups,
    }


def link_hits(config: Config, insides: bool, samples: Samples, older: bool = False) -> Hits:
    """Count the bins that a configuration can reach, and without `insides`, that its ports show."""
    points = _at_ports(config, older)
    for point, bins in _inside(config).items() if insides else ():
        points[point] = f"{points.get(point, '')} {bins}"
    return {
        f"link.{point}": {name: samples[f"{point}:{name}"] for name in bins.split()}
        for point, bins in points.items()
        if bins.strip()
    }
