"""Greedy plans: choose items by load, then put each at the lowest offset where it fits."""

from collections.abc import Iterator

import numpy as np

from sapcert.solver.kernel import kernel
from sapcert.solver.plans.problem import OUT, Integers, Problem

_SLICE = 30_000_000  # rectangles looked at in one call, so that a deadline is noticed


def first_fit(problem: Problem, plan: Integers, items: Integers) -> Iterator[int]:
    """Add items to the plan in the given order. Yields the work of each slice."""
    owners = problem.owners()
    placed = np.flatnonzero(plan[owners] != OUT)
    at = plan[owners[placed]]
    columns = (at + problem.bottom[placed], at + problem.top[placed])
    stack = np.array([*columns, problem.lower[placed], problem.upper[placed]])
    taken = np.zeros((4, len(owners)), dtype=np.int64)
    taken[:, : len(placed)] = stack[:, np.argsort(stack[0], kind="stable")]
    items, count = items[plan[items] == OUT], len(placed)
    while len(items):
        done, count, work = _first_fit(problem, plan, items, taken, count)
        items = items[done:]
        yield work


@kernel
def _first_fit(
    problem: Problem, plan: Integers, items: Integers, taken: Integers, count: int
) -> tuple[int, int, int]:
    """`taken` holds the first `count` placed rectangles, in order of their bottoms."""
    bottoms, tops, lowers, uppers = taken[0], taken[1], taken[2], taken[3]
    done = work = 0
    while done < len(items) and work < _SLICE:
        item = items[done]
        done += 1
        first, last = problem.first[item], problem.first[item + 1]
        offset, step, ceiling = problem.floor[item], problem.alignment[item], problem.ceiling[item]
        p, clear = first, 0
        while clear < last - first and offset <= ceiling:  # until each rectangle is clear in turn
            lower, upper = problem.lower[p], problem.upper[p]
            bottom, top, start = problem.bottom[p], problem.top[p], offset
            for k in range(count):
                if (lowers[k] < upper) & (lower < uppers[k]):
                    if bottoms[k] >= offset + top:
                        break
                    offset = max(offset, tops[k] - bottom)
                    if step > 1:
                        offset += -offset % step
            work += count + 10
            clear = clear + 1 if offset == start else 1
            p = p + 1 if p + 1 < last else first
        if offset > ceiling:
            continue
        plan[item] = offset
        for p in range(first, last):
            at = np.searchsorted(bottoms[:count], offset + problem.bottom[p], side="right")
            for row in range(4):
                _make_room(taken[row], at, count)
            bottoms[at], tops[at] = offset + problem.bottom[p], offset + problem.top[p]
            lowers[at], uppers[at] = problem.lower[p], problem.upper[p]
            work += count - at
            count += 1
    return done, count, work


@kernel
def _make_room(values: Integers, at: int, count: int) -> None:
    for k in range(count - at):
        last = np.uint64(count - 1 - k)
        values[last + np.uint64(1)] = values[last]


@kernel
def choose_by_load(problem: Problem, items: Integers) -> Integers:
    """Those of the items, taken in order, that keep each section's load within its capacity."""
    room = problem.capacity.copy()
    chosen = np.empty_like(items)
    count = 0
    for item in items:
        fits = True
        for p in range(problem.first[item], problem.first[item + 1]):
            least = room[problem.lower[p]]
            for section in range(np.uint64(problem.lower[p]), np.uint64(problem.upper[p])):
                least = min(least, room[section])
            fits &= least >= problem.top[p] - problem.bottom[p]
        if fits:
            chosen[count] = item
            count += 1
            for p in range(problem.first[item], problem.first[item + 1]):
                height = problem.top[p] - problem.bottom[p]
                for section in range(np.uint64(problem.lower[p]), np.uint64(problem.upper[p])):
                    room[section] -= height
    return chosen[:count]
