"""The build cache: nothing damaged is served, and nothing in use is dropped."""

import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from spinal_golden.support import cache
from spinal_golden.support.cache import borrowing, cache_limit, cached
from spinal_golden.support.errors import SettingError
from spinal_golden.support.eviction import cache_size

FILES = {
    "core.v": b"module core;\nendmodule\n" * 400,
    "deep/er/tool": bytes(range(256)),
    "log": b"",
}


@pytest.fixture(autouse=True)
def root(tmp_path, monkeypatch):
    monkeypatch.setenv("SPINAL_CACHE", str(tmp_path / "cache"))
    monkeypatch.delenv("SPINAL_CACHE_SIZE", raising=False)
    return tmp_path / "cache"


class Build:
    calls = 0

    def __call__(self, folder):
        self.calls += 1
        assert not list(folder.iterdir())
        for name, data in FILES.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(data)
        (folder / "deep/er/tool").chmod(0o755)


def use(key):
    """Use an entry of a little under 10 kB, and give it up."""
    with borrowing():
        return cached("kind", [key], Build())


@settings(max_examples=60, deadline=None, suppress_health_check=list(HealthCheck))
@given(data=st.data(), name=st.sampled_from([*FILES, "the seal"]))
def test_any_damage_is_mended_by_one_build(damage, data, name):
    folder, build = use("key"), Build()
    damage(data, folder / name if name in FILES else folder.with_suffix(".seal"))
    assert [cached("kind", ["key"], build) for _ in range(2)] == [folder, folder]
    assert {name: (folder / name).read_bytes() for name in FILES} == FILES
    assert build.calls == 1


@pytest.mark.parametrize("spoil", [shutil.rmtree, lambda at: (at / "deep/er/tool").chmod(0o644)])
def test_a_lost_folder_or_permission_is_damage(spoil):
    spoil(use("key"))
    assert os.access(use("key") / "deep/er/tool", os.X_OK)


def test_a_build_that_failed_or_filled_the_disk_is_not_kept(monkeypatch):
    with pytest.raises(ZeroDivisionError):
        cached("kind", ["key"], lambda folder: (folder / "half").touch() or 1 / 0)
    with monkeypatch.context() as patch, pytest.raises(SettingError, match="disk is full"):
        patch.setattr(cache, "_FULL_DISK_BYTES", 2**70)
        cached("kind", ["key"], lambda folder: (folder / "half").touch())
    assert not (use("key") / "half").exists()


def test_runs_that_meet_build_once():
    build = Build()
    with ThreadPoolExecutor(4) as pool:
        assert len(set(pool.map(lambda _: cached("kind", ["key"], build), range(4)))) == 1
    assert build.calls == 1


def test_the_least_recently_used_go_first(root, monkeypatch):
    monkeypatch.setenv("SPINAL_CACHE_SIZE", "30k")
    folders = [use(key) for key in "abc"]
    for age, folder in enumerate(folders):
        os.utime(folder.with_suffix(".seal"), (age, age))
    use("a")
    folders.append(use("d"))
    assert [folder.exists() for folder in folders] == [True, False, True, True]
    assert 20_000 < cache_size(root) <= 30_000
    assert not list(root.glob(f"kind/{folders[1].name}*"))


def test_what_this_process_uses_stays_until_it_is_given_up(root, monkeypatch):
    monkeypatch.setenv("SPINAL_CACHE_SIZE", "0")
    with borrowing():
        held = cached("kind", ["held"], Build())
        assert not use("other").exists()
        assert (held / "core.v").exists()
    assert cache_size(root) == 0


def test_what_another_process_uses_stays_until_it_dies(root, monkeypatch):
    monkeypatch.setenv("SPINAL_CACHE_SIZE", "0")
    code = (
        "from spinal_golden.support.cache import cached\n"
        "print(cached('kind', ['theirs'], lambda to: (to / 'file').write_text('x')), flush=True)\n"
        "input()"
    )
    with subprocess.Popen([sys.executable, "-c", code], stdin=-1, stdout=-1, text=True) as other:
        theirs = other.stdout.readline().strip()
        use("ours")
        assert os.listdir(theirs) == ["file"]
        other.kill()
    use("ours")
    assert not os.path.exists(theirs)
    assert not list(root.glob(".in-use/*.txt"))


def test_an_older_release_s_entries_go_after_a_day_and_a_user_s_files_never(root, monkeypatch):
    monkeypatch.setenv("SPINAL_CACHE_SIZE", "0")
    names = [f"kind/{'a' * 24}/.finished", f"kind/{'b' * 24}/.finished"]
    names += ["mine/wax.seal", f"mine/{'c' * 32}/notes", "mine/work/.finished"]
    for name in names:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text("data")
        if name != names[1]:
            os.utime(root / name, (0, 0))
    use("key")
    assert [name for name in names if not (root / name).exists()] == names[:1]


@pytest.mark.parametrize(
    ("text", "size"),
    [("", 5e9), ("123", 123), ("500M", 5e8), (" 2.5 GB", 2.5e9), ("1GiB", 2**30), ("3kb", 3000)],
)
def test_sizes_are_read_as_people_write_them(monkeypatch, text, size):
    monkeypatch.setenv("SPINAL_CACHE_SIZE", text)
    assert cache_limit() == size


@pytest.mark.parametrize("text", ["big", "-1", "5X", "1,5G"])
def test_a_size_that_cannot_be_obeyed_is_named(monkeypatch, text):
    monkeypatch.setenv("SPINAL_CACHE_SIZE", text)
    with pytest.raises(SettingError, match="SPINAL_CACHE_SIZE"):
        use("key")
