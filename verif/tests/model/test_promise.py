"""The link's end-to-end check can fail."""

import pytest

from spinal_verif.model.link.promise import Promise
from spinal_verif.model.scoreboard import Failure


def played(*steps):
    """A `Promise` that has seen these: ">ab" goes in, "<ab" comes out, "!a" is cut, or an event."""
    promise = Promise()
    for step in steps:
        if step[0] not in "<>!":
            getattr(promise, step if step == "resume" else f"on_{step}")()
            continue
        hear = promise.on_s_axis_data if step[0] == ">" else promise.on_m_axis_data
        for at, byte in enumerate(step[1:].encode(), 2):
            last = at == len(step)
            hear(byte, int(last and step[0] == "!"), int(last))
    return promise


@pytest.mark.parametrize(
    "steps",
    [
        (">ab", "<ab", "<ab"),
        (">ab", ">cd", "<cd"),
        (">abc", "<ab"),
        (">ab", "!a"),
        (">ab", "resume", ">cd", ">ef", "<ef"),
        (">ab", "sender_reset", ">cd", ">ef", "<ef"),
        (">ab", ">cd", "sender_reset", "<cd", "<ab"),
    ],
)
def test_the_promise_is_broken(steps):
    with pytest.raises(Failure, match="broken promise"):
        played(*steps)


def test_a_reset_may_drop_packets_that_the_sender_owns_up_to():
    played(">ab", "sender_reset", "!a", ">cd", "<cd").finish(delivered=1, dropped=0)
    promise = played(">ab", "receiver_reset", ">cd", "resume", ">ef", "<ef")
    promise.finish(delivered=1, dropped=2)
    for delivered, dropped in (1, 1), (2, 1):
        with pytest.raises(Failure, match="the sender took 3"):
            promise.finish(delivered, dropped)
    with pytest.raises(Failure, match="never came out"):
        played(">ab").finish(delivered=0, dropped=1)
