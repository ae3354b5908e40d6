"""An LMI flattened to the scaled rows of a conic program."""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from tuner.lmi.data import Block, Linear, Lmi
from tuner.rational import Array, floats


class Columns(NamedTuple):
    """A matrix in compressed sparse columns, with the attributes that Clarabel reads from SciPy's."""

    data: list[float]
    indices: list[int]
    indptr: list[int]
    shape: tuple[int, int]
    has_canonical_format: bool = True


@dataclass(frozen=True, slots=True)
class Program:
    """Minimise `cost @ x` with `offset - matrix @ x` in the cones.

    The rows are `signs` inequalities, then the triangle of each semidefinite matrix. A normalisation is
    substituted in beforehand: as an equality it makes Clarabel's factorisation fail on easy programs.
    """

    cost: list[float]
    matrix: Columns
    offset: list[float]
    signs: int
    orders: list[int]


class Triangle(NamedTuple):
    """Clarabel's order: the upper triangle by columns, with the off-diagonal entries times sqrt(2)."""

    rows: Array
    columns: Array
    factors: Array
    diagonal: Array
    place: Array  # where each entry of the full matrix lies in the triangle


@cache
def triangle(order: int) -> Triangle:
    columns, rows = np.tril_indices(order)
    place = np.zeros((order, order), dtype=int)
    place[rows, columns] = place[columns, rows] = np.arange(rows.size)
    return Triangle(rows, columns, np.where(rows == columns, 1, np.sqrt(2)), 1.0 * (rows == columns), place)


class Entries(NamedTuple):
    """Matrix entries; those at the same place add up."""

    rows: Array
    columns: Array
    values: Array

    def dense(self, shape: tuple[int, int]) -> Array:
        flat = np.bincount(self.rows * shape[1] + self.columns, self.values, shape[0] * shape[1])
        return floats(flat).reshape(shape)


class Span(NamedTuple):
    """The rows of one block."""

    block: Block
    rows: slice
    order: int


class Layout:
    """Where the blocks of an LMI lie among the rows: numbers first, then matrices."""

    def __init__(self, lmi: Lmi) -> None:
        self.spans: list[Span] = []
        self.orders: list[int] = []
        self.signs = self.height = 0
        diagonals = []
        for block in sorted(lmi.blocks, key=lambda block: block.base.matrices.shape[-1] > 1):
            order = block.base.matrices.shape[-1]
            stack = block.base.index.size // block.base.index.shape[-1]
            diagonals += [triangle(order).diagonal] * stack
            end = self.height + stack * diagonals[-1].size
            self.spans.append(Span(block, slice(self.height, end), order))
            self.height = end
            if order == 1:
                self.signs = end
            else:
                self.orders += [order] * stack
        self.identity = np.concatenate(diagonals)

    def entries(self, *, slope: bool) -> Entries:
        """The rows of every block's base, or of its slope, scaled by the sizes of its signals."""
        parts = [
            _entries(part, span)
            for span in self.spans
            if (part := span.block.slope if slope else span.block.base) is not None and part.index.size
        ]
        if not parts:
            return Entries(np.zeros(0, dtype=int), np.zeros(0, dtype=int), np.zeros(0))
        return Entries(*(np.concatenate(values) for values in zip(*parts, strict=True)))

    def least_eigenvalue(self, rows: Array) -> float:
        """The floating-point check: the margin by which every block holds."""
        least = rows[: self.signs].min() if self.signs else np.inf
        for _, span, order in self.spans:
            if order > 1:
                shape = triangle(order)
                matrices = (rows[span].reshape(-1, shape.rows.size) / shape.factors)[:, shape.place]
                least = min(least, np.linalg.eigvalsh(matrices).min())
        return float(least)


def _entries(part: Linear, span: Span) -> Entries:
    shape, sizes = triangle(span.order), span.block.sizes
    scale = sizes[..., shape.rows] * sizes[..., shape.columns] * shape.factors
    values = floats(part.matrices[..., shape.rows, shape.columns]) * scale[..., None, :]
    stack, term, entry = np.nonzero(values := values.reshape(-1, *values.shape[-2:]))
    rows = span.rows.start + stack * shape.rows.size + entry
    return Entries(rows, part.index.reshape(len(values), -1)[stack, term], values[stack, term, entry])


def columns_of(matrix: Array) -> Columns:
    columns, rows = np.nonzero(matrix.T)
    starts = np.searchsorted(columns, np.arange(matrix.shape[1] + 1))
    return Columns(matrix[rows, columns].tolist(), rows.tolist(), starts.tolist(), matrix.shape)
