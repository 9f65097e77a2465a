"""Linear algebra without rounding, for certificates that must meet equalities."""

from fractions import Fraction
from itertools import pairwise

import scipy.sparse as sp

Row = dict[int, Fraction]


def exact_rows(matrix: sp.csr_array) -> list[Row]:
    columns, values, start = matrix.indices.tolist(), matrix.data.tolist(), matrix.indptr.tolist()
    return [
        {columns[k]: Fraction(values[k]) for k in range(first, last) if values[k]}
        for first, last in pairwise(start)
    ]


def dot(row: Row, point: list[Fraction]) -> Fraction:
    return sum((value * point[column] for column, value in row.items()), Fraction(0))


def onto_null_space(rows: list[Row], point: list[Fraction], fixed: set[int]) -> list[Fraction]:
    """A nearby point at which every row vanishes, and so do the `fixed` coordinates.

    Gaussian elimination picks one coordinate to solve for in each independent row.
    """
    pivots: dict[int, Row] = {}
    for given in sorted(rows, key=len):
        row = {column: value for column, value in given.items() if column not in fixed}
        for pivot, earlier in pivots.items():
            if factor := row.pop(pivot, None):
                for column, value in earlier.items():
                    row[column] = row.get(column, 0) - factor * value
        if row := {column: value for column, value in row.items() if value}:
            pivot = max(row, key=lambda column: abs(row[column]))
            head = row.pop(pivot)
            pivots[pivot] = {column: value / head for column, value in row.items()}
    point = [Fraction(0) if k in fixed else value for k, value in enumerate(point)]
    for pivot, row in reversed(pivots.items()):
        point[pivot] = -dot(row, point)
    return point
