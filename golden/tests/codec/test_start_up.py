"""A kernel that is in the cache runs without the slow import of Numba's compiler."""

import subprocess
import sys

PROGRAM = """
import sys
from spinal_golden import Config, encode
print(encode(Config(), b"spinal", 1).sum(), "numba.np.linalg" in sys.modules)
"""


def test_a_second_run_gives_the_same_labels_without_the_compiler():
    first, second = (
        subprocess.check_output([sys.executable, "-c", PROGRAM], text=True).split()
        for _ in range(2)
    )
    assert second == [first[0], "False"]
