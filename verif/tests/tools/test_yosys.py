"""The start of the yowasp tools."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from spinal_golden.support.errors import SpinalError
from spinal_golden.support.process import run
from spinal_verif.tools import yosys


@pytest.fixture(autouse=True)
def never_started(monkeypatch, tmp_path):
    monkeypatch.setenv("YOWASP_CACHE_DIR", str(tmp_path / "yowasp"))
    monkeypatch.setenv("SPINAL_CACHE", str(tmp_path / "spinal"))
    monkeypatch.setattr(yosys, "prepare", yosys.prepare.__wrapped__)


def test_two_first_starts_compile_a_tool_once(monkeypatch, tmp_path):
    said = []

    def listen(*arguments, **options):
        result = run(*arguments, **options)
        said.append(result.stdout)
        return result

    def start(_):
        return yosys.yowasp("nextpnr-ice40", ["--version"], tmp_path)

    monkeypatch.setattr(yosys, "run", listen)
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(start, range(2))) == [None, None]
    assert "".join(said).count("Preparing to run") == 1


def test_a_cache_that_is_no_folder_is_named(tmp_path):
    (tmp_path / "yowasp").touch()
    with pytest.raises(SpinalError, match=r"cannot compile yosys into .*YOWASP_CACHE_DIR"):
        yosys.yosys("", tmp_path)
