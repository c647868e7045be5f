"""Exact solutions of a sparse square system and of its transpose.

Rational elimination takes the pivots that cause little fill. What remains is small and dense,
and goes to FLINT's p-adic solver, whose cost does not suffer from growing intermediate numbers.
"""

import heapq
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from flint import fmpq, fmpq_mat, fmpz

from sapcert.auditor.clock import Clock, GaveUp

Sparse = dict[int, Any]
"""FLINT rationals by index."""

ZERO = fmpq(0)
MAX_DENSE = 3_000
_CHEAP_FILL = 400


class Scaled(NamedTuple):
    """Values over one positive denominator, so that sums of them need no long gcd."""

    values: Sparse
    scale: Any


class _Step(NamedTuple):
    row: int
    column: int
    pivot: Any
    rest: Sparse
    multiples: Sparse


def common_denominator(values: Iterable[Any]) -> Any:
    scale = fmpz(1)
    for value in values:
        if scale % value.q:
            scale = scale.lcm(value.q)
    return scale


class Factors:
    """Solving raises ZeroDivisionError if the matrix is singular."""

    def __init__(self, rows: dict[int, Sparse], columns: Iterable[int], clock: Clock) -> None:
        users: dict[int, set[int]] = {column: set() for column in columns}
        for index, row in rows.items():
            for column in row:
                users[column].add(index)
        self.steps: list[_Step] = []
        self._eliminate(rows, users, clock)
        self.rows, self.columns = list(rows), list(users)
        if len(rows) > MAX_DENSE:
            raise GaveUp(f"the basis has a dense part past the limit of {MAX_DENSE:,} rows")
        position = {column: at for at, column in enumerate(users)}
        self.dense = fmpq_mat(len(rows), len(rows))
        for at, row in enumerate(rows.values()):
            for column, value in row.items():
                self.dense[at, position[column]] = value

    def _eliminate(self, rows: dict[int, Sparse], users: dict[int, set[int]], clock: Clock) -> None:
        def cheapest(column: int) -> tuple[int, int, int]:
            if not users[column]:
                raise ZeroDivisionError
            length, row = min((len(rows[row]), row) for row in users[column])
            return (length - 1) * (len(users[column]) - 1), column, row

        queue = sorted(map(cheapest, users))
        while queue:
            clock.remaining()
            fill, column, _ = heapq.heappop(queue)
            if column not in users:
                continue
            if (current := cheapest(column))[0] > fill:
                heapq.heappush(queue, current)
                continue
            if current[0] > _CHEAP_FILL:
                return
            step = _pivot(rows, users, current[2], column)
            self.steps.append(step)
            # Other costs may be stale, which makes the order worse but never wrong.
            for other in step.rest:
                if len(users[other]) <= 20:
                    heapq.heappush(queue, cheapest(other))
            for index in step.multiples:
                if len(rows[index]) <= 2:
                    for other in rows[index]:
                        fill = (len(rows[index]) - 1) * (len(users[other]) - 1)
                        heapq.heappush(queue, (fill, other, index))

    def solve(self, rhs: Mapping[int, Any]) -> Scaled:
        """The x, by column, with `matrix * x = rhs`."""
        right = dict(rhs)
        for step in self.steps:
            if value := right.get(step.row):
                for row, multiple in step.multiples.items():
                    right[row] = right.get(row, ZERO) - multiple * value
        x, scale = _solve_dense(self.dense, right, self.rows, self.columns)
        for step in reversed(self.steps):
            known = sum((value * x[column] for column, value in step.rest.items()), ZERO)
            x[step.column] = (right.get(step.row, ZERO) * scale - known) / step.pivot
        return _integral(x, scale)

    def solve_transposed(self, rhs: Mapping[int, Any]) -> Scaled:
        """The y, by row, with `y * matrix = rhs`."""
        right, partial = dict(rhs), {}
        for step in self.steps:
            value = partial[step.row] = right.get(step.column, ZERO) / step.pivot
            if value:
                for column, entry in step.rest.items():
                    right[column] = right.get(column, ZERO) - entry * value
        y, scale = _solve_dense(self.dense.transpose(), right, self.columns, self.rows)
        for step in reversed(self.steps):
            known = sum((multiple * y[row] for row, multiple in step.multiples.items()), ZERO)
            y[step.row] = partial[step.row] * scale - known
        return _integral(y, scale)


def _pivot(rows: dict[int, Sparse], users: dict[int, set[int]], index: int, column: int) -> _Step:
    rest = rows.pop(index)
    pivot = rest.pop(column)
    for other in rest:
        users[other].discard(index)
    multiples = {}
    for target in sorted(users.pop(column) - {index}):
        row = rows[target]
        multiple = multiples[target] = row.pop(column) / pivot
        for other, value in rest.items():
            if entry := row.get(other, ZERO) - multiple * value:
                row[other] = entry
                users[other].add(target)
            else:
                del row[other]
                users[other].discard(target)
    return _Step(index, column, pivot, rest, multiples)


def _solve_dense(matrix: Any, right: Sparse, equations: list[int], unknowns: list[int]) -> Scaled:
    if not unknowns:
        return Scaled({}, fmpz(1))
    column = fmpq_mat(len(equations), 1, [right.get(index, ZERO) for index in equations])
    return _integral(dict(zip(unknowns, matrix.solve(column).entries(), strict=True)), fmpz(1))


def _integral(values: Sparse, scale: Any) -> Scaled:
    more = common_denominator(values.values())
    return Scaled({at: fmpq(x.p * (more // x.q)) for at, x in values.items()}, scale * more)
