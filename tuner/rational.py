"""Exact arithmetic on NumPy arrays of rationals.

The model and the LMI builders run unchanged on float arrays (inside a search) and on object arrays of
rationals (for a proof). A float that strays into a rational computation turns the result into another
type, which `is_positive` refuses, so rounding cannot reach a proof unnoticed.
"""

import math
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
from gmpy2 import mpq
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Number: TypeAlias = Any  # a float or a rational


def rational(value: Any) -> Number:
    """The exact value of a float, a whole number, a fraction or a text such as "3/4"."""
    if isinstance(value, np.generic):
        value = value.item()
    return mpq(value.numerator, value.denominator) if isinstance(value, Fraction) else mpq(value)


_to_rationals = np.frompyfunc(rational, 1, 1)


def rationals(values: Any) -> Array:
    return np.asarray(_to_rationals(np.asarray(values, dtype=object)), dtype=object)


def floats(values: Any) -> Array:
    return np.asarray(values, dtype=float)


def number(value: Any, exact: bool) -> Number:
    return rational(value) if exact else float(value)


def array(values: Any, exact: bool) -> Array:
    return rationals(values) if exact else floats(values)


def is_exact(values: Array) -> bool:
    return bool(values.dtype == object)


def zeros(shape: int | tuple[int, ...], exact: bool) -> Array:
    return np.full(shape, mpq(0), dtype=object) if exact else np.zeros(shape)


def identity(size: int, exact: bool) -> Array:
    result = zeros((size, size), exact)
    result.flat[:: size + 1] = number(1, exact)
    return result


def as_json_number(value: Number) -> float | str:
    """A rational as a float where that is exact, and as a fraction in text elsewhere."""
    return float(value) if abs(value) < 1e300 and float(value) == value else str(value)


def round_up(value: Number) -> float:
    """The least float that is not below a rational."""
    nearest = float(value)
    return nearest if mpq(nearest) >= value else math.nextafter(nearest, math.inf)


def sqrt_up(value: Number) -> float:
    """A float, within rounding of the root, whose exact square is not below the value."""
    root = math.sqrt(float(value))
    while mpq(root) ** 2 < value:
        root = math.nextafter(root, math.inf)
    return root


def is_positive(matrix: Array, *, strict: bool) -> bool:
    """Whether a symmetric rational matrix is positive definite (strict) or semidefinite, by elimination."""
    rows: list[list[Number]] = matrix.tolist()
    if any(type(entry) is not mpq for row in rows for entry in row):
        raise TypeError("a rounded number reached the exact check")
    if rows != matrix.T.tolist():
        raise ValueError("the exact check needs a symmetric matrix")
    while rows:
        (pivot, *top), *rest = rows
        if pivot < 0 or (pivot == 0 and (strict or any(top))):
            return False
        rows = []
        for head, *tail in rest:
            factor = head / pivot if head else 0
            rows.append([a - factor * b for a, b in zip(tail, top, strict=True)] if factor else tail)
    return True


def solve(matrix: Array, right: Array) -> tuple[Array | None, int]:
    """A solution of `matrix @ x = right` (None if there is none) and the rank, exactly or up to rounding."""
    if not is_exact(matrix):
        solution, _, rank, _ = np.linalg.lstsq(matrix, right, rcond=1e-15)
        size = np.abs(matrix).max() * np.abs(solution).max() + np.abs(right).max()
        return (solution if np.abs(matrix @ solution - right).max() <= 1e-12 * size else None), int(rank)
    unknowns = matrix.shape[1]
    table = np.column_stack([matrix, right])
    pivots: list[int] = []
    for column in range(unknowns):
        top = len(pivots)
        found = next((row for row in range(top, len(table)) if table[row, column] != 0), None)
        if found is None:
            continue
        table[[top, found]] = table[[found, top]]
        pivot_row = table[top] / table[top, column]
        table -= np.outer(table[:, column], pivot_row)
        table[top] = pivot_row
        pivots.append(column)
    if table[len(pivots) :].any():
        return None, len(pivots)
    solution = zeros((unknowns, table.shape[1] - unknowns), exact=True)
    solution[pivots] = table[: len(pivots), unknowns:]
    return solution.reshape(unknowns, *right.shape[1:]), len(pivots)
