"""`--attempts` reaches the policy of each command that takes it."""

import pytest


def test_send_and_sweep_make_the_attempts_asked_for(cli, tmp_path):
    (tmp_path / "in").write_bytes(bytes(range(256)) * 250)
    flags = "--channel", "awgn:10", "--attempts", "1,25", "--json"
    sent = cli("send", tmp_path / "in", "--to", tmp_path / "out", *flags).data
    swept = cli("sweep", "--blocks", 2000, "--workers", 1, *flags).data
    assert (swept["policy"], swept["attempts"]) == ("adaptive", 1.25)
    assert sent["attempts"] / sent["blocks"] == pytest.approx(1.25, abs=0.04)
    assert swept["points"][0]["attempts_mean"] == pytest.approx(1.25, abs=0.04)


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("sweep --channel awgn:10 --attempts 1", "from 1.1 up"),
        ("sweep --channel awgn:10 --attempts 0", "from 1.1 up"),
        ("sweep --channel awgn:10 --attempts nan", "--attempts: 'nan' is not a finite number"),
        ("sweep --channel awgn:10 --attempts few", "--attempts: 'few' is not a number"),
        ("sweep --channel awgn:10 --attempts 2 --policy every", "cannot go with every"),
        ("soak --attempts 1", "from 1.1 up"),
        ("bench rtl --channel awgn:10 --attempts -3", "from 1.1 up"),
        ("bench rtl --attempts 2", "add a channel"),
        ("bench golden --attempts 2", "--attempts is for bench rtl"),
    ],
)
def test_a_bad_mean_is_refused(refused, command, cause):
    assert cause in refused(*command.split())


def test_the_bench_reports_the_rate_that_a_sweep_finds(cli, tiny):
    flags = *tiny, "--channel", "awgn:10", "--blocks", 40, "--attempts", 1.2, "--json"
    [swept] = cli("sweep", *flags).data["points"]
    timed = cli("bench", "rtl", "--sim", "icarus", *flags).data
    assert timed["fraction"] == swept["fraction"] > 0
    assert timed["attempts_mean"] == swept["attempts_mean"] < 2
