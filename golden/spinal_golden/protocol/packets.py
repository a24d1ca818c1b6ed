"""From packets to the blocks that are coded, and back."""

from spinal_golden.code.crc import crc_bytes
from spinal_golden.protocol.constants import CHECK, CHECK_BYTES, SESSION_SHIFT, Protocol


def sealed(packet: bytes, session: int, number: int) -> bytes:
    """A packet with its check, which also vouches for its session and its first group's number."""
    return packet + crc_bytes(packet, CHECK.width, session << SESSION_SHIFT | number)


def opened(data: bytes, session: int, number: int) -> tuple[bytes, bool]:
    """Undo `sealed`, and tell whether the check fails. No packet is empty, not even a bad one."""
    packet = data[:-CHECK_BYTES]
    return packet or b"\0", not packet or sealed(packet, session, number) != data


def scrambled(payload: bytes, round: int) -> bytes:
    """A payload as a round sends it. Scrambling it again restores it."""
    return bytes(byte ^ round for byte in payload)


def coded_block(protocol: Protocol, group: bytes, place: int, round: int) -> bytes:
    """What the encoder is given for one block of a group."""
    size = protocol.config.block_bytes
    block = group[place * size : (place + 1) * size]
    return scrambled(block.ljust(protocol.coded(len(block)), b"\0"), round)
