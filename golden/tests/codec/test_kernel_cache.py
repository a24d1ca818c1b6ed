"""Numba's cache of the kernels, on a kernel that compiles in a moment."""

import os
import subprocess
import sys

import numba
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from spinal_golden.codec.kernels import kernel


def compiled():
    def triple(number):
        return 3 * number

    triple.__qualname__ = "triple"
    return kernel(numba.int64(numba.int64))(triple)


@settings(max_examples=20, deadline=None, suppress_health_check=list(HealthCheck))
@given(data=st.data(), suffix=st.sampled_from(["nbi", "nbc", "seal"]))
def test_a_damaged_file_is_compiled_again_once(monkeypatch, tmp_path, damage, data, suffix):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    compiled()
    [file] = tmp_path.glob(f"*/*.{suffix}")
    before = file.read_bytes()
    damage(data, file)
    harmed = not file.exists() or file.read_bytes() != before
    first, second = compiled(), compiled()
    assert (first(5), second(5)) == (15, 15)
    assert (bool(first.stats.cache_hits), bool(second.stats.cache_hits)) == (not harmed, True)


def test_the_library_works_in_a_program_that_turned_numba_off():
    code = (
        "import numba, spinal_golden as s; link = s.Link(s.Config(), s.parse_channel('awgn:20'));"
        "print([one.received for one in link.carry([b'on'])], numba.config.DISABLE_JIT)"
    )
    env = {**os.environ, "NUMBA_DISABLE_JIT": "1"}
    assert subprocess.check_output([sys.executable, "-c", code], env=env) == b"[b'on'] 1\n"
