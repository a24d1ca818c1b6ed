"""A packet's own check, which covers its bytes, its session and its first group's number."""

import pytest

from spinal_golden.protocol.packets import opened, sealed

PACKET, SESSION, NUMBER = b"spinal", 3, 300
SEALED = sealed(PACKET, SESSION, NUMBER)


@pytest.mark.parametrize("packet", [b"\0", PACKET, bytes(range(250)) * 6], ids=len)
def test_a_sealed_packet_is_four_bytes_longer_and_opens_whole(packet):
    data = sealed(packet, SESSION, NUMBER)
    assert (data[:-4], opened(data, SESSION, NUMBER)) == (packet, (packet, False))


def test_a_changed_byte_is_marked_bad():
    for at in range(len(SEALED)):
        for change in range(1, 256):
            data = SEALED[:at] + bytes([SEALED[at] ^ change]) + SEALED[at + 1 :]
            assert opened(data, SESSION, NUMBER) == (data[:-4], True)


def test_any_other_session_or_number_is_marked_bad():
    seeds = [(session, number) for session in range(8) for number in range(512)]
    assert [seed for seed in seeds if not opened(SEALED, *seed)[1]] == [(SESSION, NUMBER)]


@pytest.mark.parametrize("length", range(5))
def test_a_packet_no_longer_than_its_check_is_one_bad_byte(length):
    assert opened(sealed(b"", SESSION, NUMBER)[:length], SESSION, NUMBER) == (b"\0", True)
