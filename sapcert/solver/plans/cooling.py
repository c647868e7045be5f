"""One episode of annealing, from a plan to a plan."""

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sapcert.solver.plans import elastic
from sapcert.solver.plans.anneal import anneal, fill
from sapcert.solver.plans.problem import OUT, Floats, Integers, Problem

SLICE = 25_000_000
"""Units of work between two pauses. A unit takes a nanosecond or two."""

TAKEN = 0.1
"""The share above which the fractional solution counts as taking an item."""

Episode = Generator[int, None, Integers]
"""Yields the work of each slice, and returns a plan."""

_COLD = 0.02  # temperatures are in units of the mean profit of the items that move
_LIGHT_SHARE = 0.005  # of the profit, at most, is held by the items that join late
_FAVOUR = 7  # how much more often an item is drawn if the fractional solution takes it


@dataclass(frozen=True, kw_only=True)
class Cooling:
    """Only the `moving` items are drawn. `priority` orders refills, and `shares` guides draws."""

    moving: NDArray[np.bool_]
    priority: Floats
    shares: Floats
    heat: float
    work: float


def cool(problem: Problem, plan: Integers, how: Cooling, random: np.random.Generator) -> Episode:
    """The best plan met on the way. The problem must fit an elastic plan."""
    order = np.argsort(-how.priority, kind="stable")
    problem, plan, moving = problem.part(order), plan[order], how.moving[order]
    draws = np.where(how.shares[order] > TAKEN, _FAVOUR, 1) * moving
    # Items too light to matter while it is hot would only slow the moves down.
    profits = np.sort(problem.profit[moving])
    light_profit = profits.sum() * _LIGHT_SHARE * random.random() ** 2
    heavy = problem.profit >= profits[np.searchsorted(profits.cumsum(), light_profit)]
    start = np.where(moving & ~heavy, OUT, plan)
    state = elastic.new_state(problem, start, int(random.integers(2**63)))
    yield len(problem.lower) ** 2 + 1_000_000

    typical, cold = problem.profit[moving & heavy].mean(), min(how.heat, _COLD)
    for active, portion, first, last in (
        (heavy, 0.88, how.heat, cold),
        (heavy | moving, 0.12, cold / 2, cold / 30),
    ):
        elastic.activate(state, active)
        fill(state)
        proposals = np.repeat(np.arange(len(plan)), draws * active)
        stages = max(6, int(how.work * portion / SLICE))
        work = int(how.work * portion / stages)
        for temperature in typical * np.geomspace(first, last, stages):
            anneal(state, proposals, work, temperature)
            yield work
    best = np.empty_like(plan)
    best[order] = state["best"][: len(plan)]
    return best
