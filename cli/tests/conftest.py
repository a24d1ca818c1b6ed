import json
from typing import NamedTuple

import pytest

from spinal_cli.main import main


class Ran(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def data(self):
        return json.loads(self.out)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs `spinal` in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*words):
        status = main([str(word) for word in words])
        return Ran(status, *capsys.readouterr())

    return run


@pytest.fixture
def refused(cli):
    """Runs a command that must be refused in a line or two, and gives the message."""

    def run(*words):
        status, out, err = cli(*words)
        assert (status, out) == (2, "")
        assert err.startswith("spinal: ") and len(err.splitlines()) <= 2
        return err

    return run
