import errno
import os

import pytest

from spinal_golden import SpinalError
from spinal_golden.support.files import check_output, whole_file, write_text


@pytest.mark.parametrize(
    ("fault", "raised"),
    [
        (KeyboardInterrupt(), KeyboardInterrupt),
        (OSError(errno.ENOSPC, "No space left on device"), SpinalError),
    ],
)
def test_a_write_that_fails_leaves_the_old_file_and_nothing_else(tmp_path, fault, raised):
    path = tmp_path / "out"
    path.write_text("old")
    with pytest.raises(raised), whole_file(path) as scratch:
        scratch.write_text("half")
        raise fault
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "old")


def test_a_link_and_a_mode_survive(tmp_path):
    real, link = tmp_path / "real", tmp_path / "link"
    real.touch(0o600)
    link.symlink_to(real)
    write_text(link, "new")
    assert (link.is_symlink(), real.read_text(), real.stat().st_mode & 0o777) == (
        True,
        "new",
        0o600,
    )


@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_an_input_is_known_under_another_name(tmp_path, link):
    (tmp_path / "in").touch()
    link(tmp_path / "in", tmp_path / "out")
    with pytest.raises(SpinalError, match="is an input"):
        check_output(tmp_path / "out", None, "no such file", tmp_path / "in")


def test_what_cannot_be_a_file_is_refused(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    (tmp_path / "file").touch()
    for name, cause in (".", "a folder"), ("pipe", "a pipe"), ("file/a/b", "not a folder"):
        with pytest.raises(SpinalError, match=cause):
            write_text(tmp_path / name, "text")
