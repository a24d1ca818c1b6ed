"""Fixtures that the tests of every package share."""

import signal

import pytest


@pytest.fixture
def ctrl_c():
    """Lets the processes that a test starts heed Ctrl-C, which a shell's background job ignores."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def _flip(path, at):
    data = bytearray(path.read_bytes())
    data[at] ^= 0x10
    path.write_bytes(data)


def _hollow(path, at):
    data = path.read_bytes()
    path.write_bytes(data[:at] + bytes(len(data[at : at + 4096])) + data[at + 4096 :])


_DAMAGE = {
    "cut short": lambda path, at: path.write_bytes(path.read_bytes()[:at]),
    "emptied": lambda path, at: path.write_bytes(b""),
    "deleted": lambda path, at: path.unlink(),
    "a bit flipped": _flip,
    "a block zeroed": _hollow,
}


@pytest.fixture(scope="session")
def damage():
    """Damages a file, in a way and at a place that are drawn from Hypothesis's `data`."""
    from hypothesis import strategies

    def spoil(data, path):
        way = data.draw(strategies.sampled_from(list(_DAMAGE)), label=f"damage to {path.name}")
        size = path.stat().st_size
        from_middle = data.draw(strategies.integers(-500, 499), label="thousandths from the middle")
        at = (500 + from_middle) * size // 1000
        _DAMAGE[way if size else "deleted"](path, at)

    return spoil
