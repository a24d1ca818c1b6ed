"""The widths and the packing of the two control words."""

import pytest

from spinal_golden.code.config import PRESETS
from spinal_golden.protocol.constants import Protocol, Says
from spinal_golden.protocol.words import Feedback, Header, pack, unpack

FAST, LINK = Protocol(PRESETS["fast"]), Protocol(PRESETS["link"])


@pytest.mark.parametrize(
    ("word", "widths", "bits"),
    [
        (Header(2, 7, 41, 4095, 5, 3, 32, 1), FAST.header_widths, 36),
        (Feedback(Says.MISSED, 1, 0, 9, 7, 2049), FAST.feedback_widths, 38),
        (Header(2, 7, 15, 511, 5, 3, 32, 1, 15, 0x8001, 255, 256, 200), LINK.header_widths, 77),
        (Feedback(Says.MORE, 1, 15, 9, 7, 257, 0x8001, 16, 31, 200), LINK.feedback_widths, 64),
    ],
)
def test_words_have_the_bits_that_the_manual_counts(word, widths, bits):
    assert (tuple(widths), sum(widths.values())) == (word._fields[: len(widths)], bits)
    assert pack(word, widths) & 3 == word[0]
    assert type(word)(*unpack(pack(word, widths), widths)) == word
