"""Linear algebra over GF(2). A vector is an integer, and a matrix is a sequence of columns."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray


def multiply(columns: Sequence[int], vector: int) -> int:
    """XOR the columns that the bits of `vector` pick; bit i picks column i."""
    product = 0
    for index, column in enumerate(columns):
        if vector >> index & 1:
            product ^= column
    return product


def independent(columns: Sequence[int]) -> bool:
    """Whether no XOR of columns is zero, which makes a square matrix invertible."""
    basis: list[int] = []
    for column in columns:
        for vector in basis:
            column = min(column, column ^ vector)
        if not column:
            return False
        basis.append(column)
    return True


def span(columns: NDArray) -> NDArray:
    """The product with every vector, in order, taking columns along the first axis."""
    products = np.zeros_like(columns[:1])
    for column in columns:
        products = np.concatenate([products, products ^ column])
    return products
