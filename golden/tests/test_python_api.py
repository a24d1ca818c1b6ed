"""The public names, and the page that shows them."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import spinal_golden as spinal

PAGE = (Path(__file__).parents[2] / "docs" / "python-api.md").read_text()


def test_the_examples_run():
    examples = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)
    assert len(examples) > 3
    exec(compile("".join(examples), "python-api.md", "exec"), {})


def test_the_page_lists_exactly_the_public_names():
    table = PAGE.split("| name | does |")[1].split("\n\n")[0]
    assert sorted(re.findall(r"^\| `(\w+)", table, re.MULTILINE)) == sorted(spinal.__all__)
    assert [getattr(spinal, name).__name__ for name in spinal.__all__] == spinal.__all__
    with pytest.raises(AttributeError, match="decoder"):
        _ = spinal.decoder


def test_importing_the_package_loads_nothing_heavy():
    program = (
        "import sys, spinal_golden.support.errors; print({'numpy', 'numba'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "set()\n"


def test_a_payload_is_bytes_in_any_container_and_nothing_else():
    config, row = spinal.Config(), np.arange(8, dtype=np.uint8)[::2]
    expected = spinal.encode(config, row.tobytes(), 1)
    for payload in (row, bytearray(row.tobytes()), memoryview(row.tobytes())):
        assert np.array_equal(spinal.encode(config, payload, 1), expected)
    for payload in ("text", 3, [1, 2], np.arange(4), row.reshape(2, 2)):
        with pytest.raises(spinal.SpinalError, match="a payload is bytes"):
            spinal.encode(config, payload, 1)
