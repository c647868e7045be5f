"""An instance in machine integers.

Time is cut into sections, one for each maximal set of rectangles that are alive together.
Addresses count in units: the common divisor of all sizes, or more where 30 bits would not do. Then
rectangles are rounded outward and capacities down, so whatever fits here fits the instance.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sapcert.model.allocation.instance import Instance, Offsets
from sapcert.solver.rectangles import Array, Rectangles, exact, range_extremes

Integers = NDArray[np.int64]
Floats = NDArray[np.float64]

OUT = -1
"""The offset of an item that is not placed."""

_HIGHEST = 2**30  # so that two addresses add up within 32 bits


class Problem(NamedTuple):
    """Items to place. Item i covers the rectangles from `first[i]` up to `first[i + 1]`.

    Its offset lies in [floor, ceiling]. A fixed item is an obstacle at its floor.
    """

    size: Integers
    floor: Integers
    ceiling: Integers
    alignment: Integers
    fixed: Integers
    profit: Floats
    first: Integers
    lower: Integers
    upper: Integers
    bottom: Integers
    top: Integers
    capacity: Integers

    def empty_plan(self) -> Integers:
        return np.where(self.fixed == 1, self.floor, OUT)

    def owners(self) -> Integers:
        """The item of each rectangle."""
        return np.repeat(np.arange(len(self.size)), np.diff(self.first))

    def spans(self) -> tuple[Integers, Integers]:
        """Each item's first section, and the one after its last."""
        return self.lower[self.first[:-1]], self.upper[self.first[1:] - 1]

    def areas(self) -> Floats:
        heights = (self.top - self.bottom).astype(np.float64)
        return np.add.reduceat(heights * (self.upper - self.lower), self.first[:-1])

    def with_obstacles(
        self, lower: Integers, upper: Integers, bottom: Integers, top: Integers
    ) -> "Problem":
        """The problem with a fixed item appended for each rectangle."""
        ones, size = np.ones_like(lower), top - bottom
        first = self.first[-1] + np.cumsum(ones)
        more = (size, bottom, bottom, ones, ones, 0.0 * ones, first, lower, upper, 0 * ones, size)
        columns = (np.concatenate(pair) for pair in zip(self[:-1], more, strict=True))
        return Problem._make((*columns, self.capacity))

    def rectangles_of(self, items: Integers) -> tuple[Integers, Integers]:
        """The rectangles of these items, and how many each has."""
        counts = self.first[items + 1] - self.first[items]
        shifts = np.repeat(self.first[items + 1] - counts.cumsum(), counts)
        return shifts + np.arange(len(shifts)), counts

    def items(self, items: Integers) -> "Problem":
        """The problem of these items alone, in this order, with the same sections."""
        kept, counts = self.rectangles_of(items)
        first = np.concatenate(([0], counts.cumsum()))
        by_item, by_rectangle = (c[items] for c in self[:6]), (c[kept] for c in self[7:-1])
        return Problem._make((*by_item, first, *by_rectangle, self.capacity))

    def compact(self) -> "Problem":
        """The same problem with no more sections than it needs."""
        lower, upper, capacity = _sections(self.lower, self.upper, self.capacity)
        return self._replace(lower=lower, upper=upper, capacity=capacity)

    def part(self, items: Integers) -> "Problem":
        return self.items(items).compact()


def _sections(
    lower: Integers, upper: Integers, capacity: Integers
) -> tuple[Integers, Integers, Integers]:
    """Renumber time, keeping only the moments between a start and the next end."""
    first = lower.min(initial=len(capacity))
    lower, upper, capacity = lower - first, upper - first, capacity[first : upper.max(initial=0)]
    starts, ends = np.zeros((2, len(capacity) + 1), dtype=bool)
    starts[lower] = ends[upper] = True
    changes = np.flatnonzero(np.diff(capacity)) + 1
    starts[changes] = ends[changes] = True
    moments = np.arange(len(capacity))
    last_start = np.maximum.accumulate(np.where(starts[:-1], moments, -1))
    last_end = np.maximum.accumulate(np.where(ends[:-1], moments, -1))
    kept = ends[1:] & (last_start >= np.maximum(last_end, 0))
    number = np.concatenate(([0], kept.cumsum()))
    return number[lower], number[upper], capacity[kept]


@dataclass(frozen=True)
class Scaled:
    """A problem, and the way between its plans and the instance's."""

    instance: Instance
    problem: Problem
    unit: int
    tasks: Integers  # of the free items, which come first
    weights: Array  # of those tasks
    certain: Offsets  # pins, and the tasks that cover nothing

    @cached_property
    def certain_count(self) -> int:
        return len(self.certain) - self.certain.count(None)

    @cached_property
    def certain_weight(self) -> int:
        pairs = zip(self.instance.weights, self.certain, strict=True)
        return sum(w for w, at in pairs if at is not None) if self.certain_count else 0

    def offsets(self, plan: Integers) -> Offsets:
        offsets, placed = np.array(self.certain, object), plan[: len(self.tasks)] != OUT
        offsets[self.tasks[placed]] = plan[: len(placed)][placed].astype(object) * self.unit
        return tuple(offsets.tolist())

    def weight(self, plan: Integers) -> int:
        """The exact profit of the free items in a plan, in the instance's integer weights."""
        return int(self.weights @ (plan[: len(self.tasks)] != OUT))


def scale(instance: Instance, given: Rectangles | None = None) -> Scaled:
    given = given or Rectangles(instance)
    own, pinned = given.free[given.owner], given.pinned[given.owner]
    counts = np.bincount(given.owner, minlength=len(instance.tasks))
    certain = np.where(counts > 0, np.array(None), 0)
    certain[given.pinned] = list(given.pins.values())
    tasks = np.flatnonzero(given.free & (counts > 0))
    first = np.concatenate(([0], counts[tasks].cumsum()))
    pins = certain[given.owner[pinned]]
    walls = [exact((pins + edge[pinned]).tolist()) for edge in (given.bottom, given.top)]
    alignment = exact([task.alignment for task in instance.tasks])[tasks]
    # No plan needs more room than a stack of all tasks on the highest pin.
    stack = int(walls[1].max(initial=0)) + int(given.top[own].sum()) + int(alignment.sum())
    highest = min(int(given.capacity.max()), stack)
    alignments, kinds = np.unique(alignment, return_inverse=True)
    unit = _unit((given.bottom[own], given.top[own], *walls), alignments.tolist(), highest)

    def in_units(values: Array) -> Integers:
        return ((values if unit < 2**62 else values.astype(object)) // unit).astype(np.int64)

    # An alignment beyond the highest address leaves offset 0 alone, whatever its value.
    steps = [min(a // math.gcd(a, unit), _HIGHEST + 1) for a in alignments.tolist()]
    alignment = np.array(steps, np.int64)[kinds]
    capacity = in_units(np.minimum(given.capacity, highest))
    lower, upper = given.lower[own], given.upper[own]
    bottom, top = in_units(given.bottom[own]), -in_units(-given.top[own])
    ceiling = np.minimum.reduceat(
        range_extremes(np.minimum, capacity, lower, upper) - top, first[:-1]
    )
    ceiling -= ceiling % alignment
    size, zeros = np.maximum.reduceat(top, first[:-1]), np.zeros_like(tasks)
    profit = (given.weights[tasks] / given.weights[tasks].max(initial=1)).astype(np.float64)
    problem = Problem(
        size, zeros, ceiling, alignment, zeros, profit, first, lower, upper, bottom, top, capacity
    ).with_obstacles(
        given.lower[pinned], given.upper[pinned], in_units(walls[0]), -in_units(-walls[1])
    )
    problem, tasks = problem.part(np.flatnonzero(problem.ceiling >= 0)), tasks[ceiling >= 0]
    return Scaled(instance, problem, unit, tasks, given.weights[tasks], tuple(certain.tolist()))


def _unit(edges: tuple[Array, ...], alignments: list[int], highest: int) -> int:
    unit = math.gcd(*(int(np.gcd.reduce(some, initial=0)) for some in edges)) or 1
    # An alignment that divides the unit holds by itself; any other has to be a multiple of it.
    while odd := [a for a in alignments if unit % a and a % unit]:
        unit = math.gcd(unit, *odd)
    return unit << (highest // unit // _HIGHEST).bit_length()
