"""Stretches of time: cut out of a large problem to be annealed, and joined from two plans."""

import numpy as np

from sapcert.solver.plans.elastic import MAX_ITEMS, MAX_RECTANGLES, MAX_SECTIONS
from sapcert.solver.plans.problem import OUT, Integers, Problem

_MOST_MOVABLE = 250


def is_small(problem: Problem) -> bool:
    """Whether an elastic plan can hold the whole problem."""
    return (
        len(problem.size) <= MAX_ITEMS
        and len(problem.lower) <= MAX_RECTANGLES
        and len(problem.capacity) <= MAX_SECTIONS
    )


def best_of(problem: Problem, new: Integers, old: Integers) -> Integers:
    """In each stretch of time in which two plans differ, the better one; the new one at a tie."""
    items = np.flatnonzero(new != old)
    if not len(items):
        return old
    start, end = problem.lower[problem.first[items]], problem.upper[problem.first[items + 1] - 1]
    order = np.argsort(start, kind="stable")
    items, apart = items[order], start[order][1:] >= np.maximum.accumulate(end[order])[:-1]
    stretch = np.concatenate(([0], apart.cumsum()))
    change = (new[items] != OUT).astype(np.float64) - (old[items] != OUT)
    profit, count = (np.bincount(stretch, change * w) for w in (problem.profit[items], 1))
    taken = items[((profit > 0) | ((profit == 0) & (count >= 0)))[stretch]]
    best = old.copy()
    best[taken] = new[taken]
    return best if len(taken) else old


def region(
    problem: Problem, plan: Integers, lower: int, upper: int
) -> tuple[Problem, Integers, Integers]:
    """What can be rearranged between two times, while all that reaches beyond them stays put.

    Returns the smaller problem, the items that are its first ones, and the lesser items between
    the two times, which it ignores: they are to be put back afterwards.
    """
    start, end = problem.spans()
    within = (lower <= start) & (end <= upper) & (problem.fixed == 0)
    by_profit = np.flatnonzero(within)[np.argsort(-problem.profit[within], kind="stable")]
    movable, lesser = by_profit[:_MOST_MOVABLE], by_profit[_MOST_MOVABLE:]

    owners = problem.owners()
    staying = ((plan != OUT) & ~within)[owners] & (problem.lower < upper) & (lower < problem.upper)
    offsets = plan[owners[staying]]
    walls = _merged(
        np.maximum(problem.lower[staying], lower),
        np.minimum(problem.upper[staying], upper),
        offsets + problem.bottom[staying],
        offsets + problem.top[staying],
        (lower, upper),
        int(problem.size[movable].min(initial=2**62)),
    )
    larger = problem.with_obstacles(*walls)
    items = np.concatenate((movable, np.arange(len(problem.size), len(larger.size))))
    return larger.part(items), movable, lesser


def _merged(
    lower: Integers,
    upper: Integers,
    bottom: Integers,
    top: Integers,
    window: tuple[int, int],
    least_size: int,
) -> tuple[Integers, Integers, Integers, Integers]:
    """Join rectangles that span the window and leave no usable room between them."""
    order = np.argsort(bottom, kind="stable")
    lower, upper, bottom, top = lower[order], upper[order], bottom[order], top[order]
    spanning = (lower == window[0]) & (upper == window[1])
    joins = spanning[1:] & spanning[:-1] & (bottom[1:] - top[:-1] < least_size)
    heads = np.flatnonzero(np.concatenate(([True], ~joins))[: len(lower)])
    return lower[heads], upper[heads], bottom[heads], np.maximum.reduceat(top, heads)
