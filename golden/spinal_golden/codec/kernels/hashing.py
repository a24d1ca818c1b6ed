"""Both hashes, one value at a time. A 64-bit spine value is held in a signed integer."""

from numpy.typing import NDArray

from spinal_golden.code.lookup3 import FIRST_SALT, SALT_STEP, START
from spinal_golden.codec.kernels import helper
from spinal_golden.codec.kernels.simd import item

_WORD = 2**32 - 1


@helper
def multiply(products: NDArray, matrix: int, vector: int) -> int:
    """Multiply by one of the matrices of `tables.Linear.products`, a byte at a time."""
    at, product = matrix * products.shape[1] << 8, 0
    for byte in range(4):
        product ^= item(products, at + 256 * byte + (vector >> 8 * byte & 255))
    if products.shape[1] > 4:
        for byte in range(4, 8):
            product ^= item(products, at + 256 * byte + (vector >> 8 * byte & 255))
    return product


@helper
def _step(x: int, y: int, turn: int) -> int:
    return (x ^ y) - (y << turn | y >> 32 - turn) & _WORD


@helper
def lookup3(spine: int, group: int) -> int:
    a = c = START + spine & _WORD
    b = a + group & _WORD
    for turns in ((14, 11, 25), (16, 4, 14)):
        c = _step(c, b, turns[0])
        a = _step(a, c, turns[1])
        b = _step(b, a, turns[2])
    return _step(c, b, 24)


@helper
def lookup3_labels(spine: int, c: int, passes: int, labels: NDArray) -> None:
    word = spine
    for index in range(passes):
        if index and not index & 1:
            word = lookup3(spine, FIRST_SALT + SALT_STEP * ((index >> 1) - 1))
        labels[index] = (word if index & 1 else word >> 16) & (1 << c) - 1


@helper
def affine_labels(products: NDArray, spine: int, c: int, passes: int, labels: NDArray) -> None:
    word = left = matrix = 0
    for index in range(passes):
        if left < c:
            matrix += 1
            word, left = multiply(products, matrix, spine), 64
        labels[index] = word & (1 << c) - 1
        word, left = word >> c, left - c
