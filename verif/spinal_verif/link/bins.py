"""The link's coverage bins, and the names of what the model is about to do with a word."""

from collections import Counter

from spinal_golden.code.config import Config
from spinal_golden.protocol.constants import TURN_BITS, Carries, Protocol, Says
from spinal_golden.protocol.receiver import Receiver
from spinal_golden.protocol.sender import Sender
from spinal_golden.protocol.words import Feedback, Header

Samples = Counter[tuple[str, str]]  # by point and bin
MOST_WRAPPED = 256  # a run that takes more blocks than this to wrap their numbers is too slow


def wraps_soon(config: Config) -> bool:
    return 2 ** Protocol(config).number_bits <= MOST_WRAPPED


def link_bins(config: Config) -> dict[str, list[str]]:
    """Each point's bins. A configuration has only those that it can reach."""
    several, protocol = config.contexts > 1, Protocol(config)
    extends = protocol.subpasses(config.block_bytes) > 1
    points = {
        "packet.length": "one_byte one_block many_blocks",
        "stall.stream": "m_axis_data m_axis_air m_axis_feedback",
        "stall.effect": "window_full word_lost air_refused",
        "feedback.is": "welcome welcome_again decoded more missed old_session old_block old_turn",
        "visit.does": "ask_session ask_base poll find_decoded end_silence",
        "burst.is": "first first_again restart" + " next next_again" * extends,
        "aim.does": "rise leap_up fall leap_down reach_top",
        "header.is": "new_session while_closing while_offered old_block while_decoding repeated "
        "missed burst" + " held_block" * several,
        "block.is": "in_order" + " out_of_order" * several + " last_number" * wraps_soon(config),
        "symbol.is": "erased" + " highest lowest" * (config.metric == "euclid"),
        "reset.of": "idle_sender busy_sender idle_receiver busy_receiver",
        "reset.effect": "packet_cut packet_spoiled packet_dropped",
        "idle.end": "sender receiver",
    }
    return {f"link.{point}": bins.split() for point, bins in points.items()}


def hits_of(config: Config, samples: Samples) -> dict[str, dict[str, int]]:
    return {
        point: {name: samples[point.removeprefix("link."), name] for name in bins}
        for point, bins in link_bins(config).items()
    }


def feedback_kind(sender: Sender, word: Feedback) -> str:
    flight = sender.flights.get(word.context)
    if word.says == Says.WELCOME:
        return "welcome_again" if word.session == sender.session else "welcome"
    if word.session != sender.session:
        return "old_session"
    if flight is None or flight.number != word.number:
        return "old_block"
    if word.says != Says.DECODED and word.turn != flight.turn:
        return "old_turn"
    return Says(word.says).name.lower()


def header_kind(receiver: Receiver, header: Header) -> str:
    protocol, block = receiver.protocol, receiver.listening.get(header.context)
    if receiver.closing:
        return "while_closing"
    if header.session != receiver.session or not header.session:
        return "while_offered" if receiver.offered else "new_session"
    if header.number in receiver.held:
        return "held_block"
    if protocol.distance(receiver.base, header.number) >= protocol.window:
        return "old_block"
    if block and block.answer is None:
        return "while_decoding"
    if block and header.turn != (block.header.turn + 1) % 2**TURN_BITS:
        return "repeated"
    return "missed" if header.carries == Carries.NOTHING else "burst"
