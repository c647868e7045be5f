"""One episode of annealing, from a plan to a plan."""

import math
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sapcert.solver.plans import elastic
from sapcert.solver.plans.anneal import Schedule, anneal, fill
from sapcert.solver.plans.problem import OUT, Floats, Integers, Problem
from sapcert.solver.plans.state import DEAREST, activate, current_plan

SLICE = 15_000_000
"""Units of work between two pauses. A unit takes a nanosecond or two."""

TAKEN = 0.1
"""The share above which the fractional solution counts as taking an item."""

Episode = Generator[int, None, Integers]
"""Yields the work of each slice, and returns a plan."""

_SETTING_UP = 300_000
_COLD = 0.035  # temperatures are in units of the mean profit of the weighty items that move
_LIGHT_SHARE = 0.002
_QUENCH = 0.07  # the last part of the work
_JOINING = 2.0  # temperatures: an item that is worth less would only slow the moves down
_BAND = 3.0, 1.8  # the least length and height, in those of the mean item
_FAVOUR = 5  # how much more often an item is drawn if the fractional solution takes it


@dataclass(frozen=True, kw_only=True)
class Cooling:
    """Only the `moving` items are drawn, and those with high `shares` more often.

    Should `work_left` fall behind `work`, as on a slow machine, the cooling skips ahead, so that
    each range of temperatures keeps its part of the time.
    """

    moving: NDArray[np.bool_]
    shares: Floats
    heat: float
    work: float
    work_left: Callable[[], float] = lambda: np.inf


def weighty(profit: Floats, light_share: float) -> NDArray[np.bool_]:
    """All but the least profitable items, which have at most this share of the profit together."""
    rising = np.sort(profit)
    result: NDArray[np.bool_] = (
        profit >= rising[np.searchsorted(rising.cumsum(), light_share * rising.sum())]
    )
    return result


class _Stage(NamedTuple):
    work: float
    first: float  # temperature
    last: float
    progress: float
    is_quench: bool


def _stages(how: Cooling) -> Iterator[_Stage]:
    whole = due = max(min(how.work, how.work_left()), 1)
    cold = min(how.heat, _COLD)
    phases = (whole, _QUENCH * whole, how.heat, cold), (_QUENCH * whole, 0, cold / 2, cold / 30)
    for start, end, first, last in phases:
        while due > end:
            left = due - end
            work = left / math.ceil(left / SLICE)
            done = (max(1 - rest / (start - end), 0) for rest in (left, left - work))
            hotter, colder = (first * (last / first) ** part**0.7 for part in done)
            yield _Stage(work, hotter, colder, 1 - (due - work / 2) / whole, is_quench=not end)
            due = min(end + (left - work), max(how.work_left(), 1))


def cool(problem: Problem, plan: Integers, how: Cooling, random: np.random.Generator) -> Episode:
    """The best plan met on the way. A state must be able to hold the problem."""
    profit, areas, (start, end) = problem.profit, problem.areas(), problem.spans()
    heavy = weighty(profit * how.moving, _LIGHT_SHARE) & how.moving
    typical, dearest = profit[heavy].mean(), profit[heavy].max()
    degree = DEAREST * max(typical / (profit.max() or 1), 1e-9)
    band = _BAND[0] * (end - start)[heavy].mean(), _BAND[1] * problem.size[heavy].mean()
    odds = np.where(how.shares > TAKEN, _FAVOUR, 1) * problem.size**0.3 * how.moving
    best, was_quench = plan, None
    for work, first, last, progress, is_quench in _stages(how):
        least = 0 if is_quench else min(_JOINING * typical * (first * last) ** 0.5, dearest)
        active = (profit >= least) | ~how.moving
        plan = np.where(active, plan, OUT)
        # Refills go by the items' numbers. Another order at each stage varies their outcome.
        jitter = np.exp(0.15 * random.standard_normal(len(plan)))
        order = np.argsort(-profit / areas ** random.uniform(0, 0.2) * jitter)
        state = elastic.new_state(problem.items(order), plan[order], int(random.integers(2**63)))
        activate(state, active[order], odds[order])
        if is_quench is not was_quench:
            fill(state)
        # Tall items need the whole plan, and settle first.
        banded = min(0.4 + 0.8 * progress, 0.95)
        anneal(state, Schedule(int(work), degree * first, degree * last, banded, *band))
        was_quench = is_quench
        found = np.empty_like(plan)
        plan[order], found[order] = current_plan(state), state["best"][: len(plan)]
        if profit[found != OUT].sum() >= profit[best != OUT].sum():
            best = found
        yield int(state["work"]) + _SETTING_UP
    return best
