"""What the search of every state and the fair runs both need of a link's two ends."""

from spinal_golden.protocol.constants import Says


def shallow(one):
    """`copy.copy`, several times as fast."""
    twin = object.__new__(type(one))
    twin.__dict__.update(one.__dict__)
    return twin


def copy_ends(ends):
    """A copy of a `World` or a `Run` that has its own sender and receiver."""
    twin, sender, receiver = shallow(ends), shallow(ends.sender), shallow(ends.receiver)
    sender.free, sender.stalled = sender.free.copy(), sender.stalled.copy()
    sender.flights = {at: shallow(one) for at, one in sender.flights.items()}
    sender.pacer, receiver.held = shallow(sender.pacer), dict(receiver.held)
    receiver.listening = {at: shallow(one) for at, one in receiver.listening.items()}
    for group in receiver.listening.values():
        group.decoded = dict(group.decoded)
    twin.sender, twin.receiver = sender, receiver
    return twin


def is_answer(sender, word):
    """Whether the sender will act on a word. If so, it makes a visit before it hears another.

    Safety needs that visit: without it, a group whose answer was lost could stay in flight until
    its number came round again.
    """
    flight = sender.flights.get(word.context)
    if not flight or flight.stalled or word.says == Says.WELCOME:
        return False
    is_current = word.says == Says.DECODED or word.turn == flight.turn
    return is_current and (word.session, word.number) == (sender.session, flight.number)
