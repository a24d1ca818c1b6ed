"""The link's coverage bins. Its scoreboards sample them."""

from spinal_golden.code.config import Config
from spinal_golden.protocol.constants import Protocol
from spinal_verif.coverage.bins import Hits
from spinal_verif.model.link.board import Samples


def _at_ports(config: Config) -> dict[str, str]:
    extends = Protocol(config).subpasses(config.block_bytes) > 1
    return {
        "packet.length": "one_byte one_block many_blocks",
        "block.length": " ".join(map(str, range(1, config.block_bytes + 1))),
        "stall.stream": "m_axis_data m_axis_air m_axis_feedback",
        "stall.effect": "window_full air_refused",
        "poll.for": "session base block",
        "burst.is": "first first_again restart whole_block" + " next next_again" * extends,
        "beat.is": "empty",
        "symbol.is": "erased" + " highest lowest" * (config.metric == "euclid"),
        "reset.of": "idle_sender busy_sender idle_receiver busy_receiver",
        "idle.end": "sender receiver",
    }


def _inside(config: Config) -> dict[str, str]:
    several = config.contexts > 1
    return {
        "stall.effect": "window_full air_refused word_lost",
        "feedback.is": "welcome welcome_again decoded more missed old_session old_block old_turn",
        "visit.does": "find_decoded end_silence",
        "aim.does": "rise leap_up fall leap_down reach_top",
        "header.is": "new_session while_closing while_offered old_block while_decoding repeated "
        "missed burst" + " held_block" * several,
        "block.is": "in_order last_number" + " out_of_order" * several,
        "reset.effect": "packet_cut packet_spoiled packet_dropped",
    }


def link_hits(config: Config, insides: bool, samples: Samples) -> Hits:
    """Count the bins that a configuration can reach, and without `insides`, that its ports show."""
    points = _at_ports(config) | (_inside(config) if insides else {})
    return {
        f"link.{point}": {name: samples[f"{point}:{name}"] for name in bins.split()}
        for point, bins in points.items()
    }
