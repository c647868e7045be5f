"""One worker's search for plans: greedy starts, then episodes of annealing.

Episodes on the whole problem, each longer than the last, alternate with many short ones that reheat
one stretch of time and keep the result unless it is worse. A long trace is swept instead.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from sapcert.model.allocation.instance import Instance, Task
from sapcert.solver.plans import regions
from sapcert.solver.plans.cooling import SLICE, TAKEN, Cooling, Episode, cool
from sapcert.solver.plans.greedy import completed, first_fit
from sapcert.solver.plans.problem import OUT, Floats, Integers, Problem, scale
from sapcert.solver.plans.state import can_hold
from sapcert.solver.plans.sweeps import Blocks, is_long

TURN_SECONDS = 0.11
"""About how long a turn takes."""

_TURN = 7 * SLICE
_STRETCH_WORK = 15_000_000
_BRIEF_WORK = 150_000_000
_LONG_WORK = 1_000_000_000
_HEAT = 0.25
_COARSE_ITEMS = 600
_MOST_MOVABLE = 250
_FEW_ITEMS = 4_000  # up to here, first fit takes a few milliseconds


class Search:
    """An anytime search. `plan` is the best so far, and a long trace has `blocks`."""

    def __init__(self, problem: Problem, seed: int, worker: int, workers: int = 1) -> None:
        self.plan = problem.empty_plan()
        self.is_close = False  # to the bound, as whoever knows that may tell
        self._problem = problem
        self._free = problem.fixed == 0
        self._is_small = can_hold(problem)
        is_swept = not self._is_small and self._free.any() and is_long(problem)
        self.blocks = Blocks(problem, worker / workers) if is_swept else None
        self._areas = problem.areas()
        self._shares = np.ones(len(self.plan))
        self._has_news = False  # whether greedy plans are worth another try
        self._by_length = 0.0  # how far length, and not size, ordered the best greedy plan
        self._work_left, self._others_left = float("inf"), 0.0
        self._random = np.random.default_rng([abs(seed), int(seed < 0), worker])
        self._slices = self._sweep(self.blocks) if self.blocks else self._run()

    @property
    def is_complete(self) -> bool:
        return bool(self.plan.min(initial=0) != OUT)

    def start(self) -> None:
        """Make a first plan."""
        problem = self._problem
        list(self._keep(self._greedy(problem.empty_plan(), 0.7 if self.blocks else 0.3, 0, 0)))
        for cost in (1, problem.size, self._areas) if len(self.plan) <= _FEW_ITEMS else ():
            plan = problem.empty_plan()
            list(first_fit(problem, plan, np.argsort(-problem.profit / cost, kind="stable")))
            self.consider(plan)

    def turn(self, turns_left: float, others_left: float = 0) -> None:
        """Work for a moment. The other workers have `others_left` turns for plans between them."""
        work, seen = 0, None
        self._others_left = max(others_left, 0) * _TURN
        while work < _TURN and (self.plan is seen or not self.is_complete):
            self._work_left, seen = max(turns_left * _TURN - work, SLICE), self.plan
            work += next(self._slices) + 100_000

    def guide(self, shares: Floats) -> None:
        """Take note of each free item's share in a fractional solution."""
        self._shares = np.pad(shares, (0, len(self.plan) - len(shares)), constant_values=1)
        self._has_news = True
        if len(self.plan) <= _FEW_ITEMS or len(self._problem.capacity) == 1:
            list(self._keep(self._greedy(self._problem.empty_plan(), 0.5, 0, 0)))

    def consider(self, plan: Integers) -> None:
        self.plan = regions.best_of(self._problem, plan, self.plan)

    def _profit(self, plan: Integers) -> float:
        return float(self._problem.profit[plan != OUT].sum())

    def _usable(self) -> float:
        """The work that an episode may still take, if its result is to come in time."""
        return max(0.92 * self._work_left - _TURN, SLICE)

    def _keep(self, episode: Episode) -> Iterator[int]:
        self.consider((yield from episode))
        yield 0

    def _sweep(self, blocks: Blocks) -> Iterator[int]:
        while True:
            left = self._work_left, self._work_left + self._others_left
            yield from self._keep(blocks.improve(self.plan, self._shares, left, self._random))

    def _run(self) -> Iterator[int]:
        budget = 200.0 * min(len(self.plan), 400) ** 2
        patience = 1
        while True:
            if self._is_small and self.is_close:  # the last step is a matter of many tries
                budget = min(budget, _BRIEF_WORK)
            elif self._is_small and 12 * budget > self._work_left:  # one slow cooling gains most
                budget = self._work_left
            budget = min(budget, (0.9 if self._is_small else 0.4) * self._work_left)
            fresh = yield from self._whole(budget)
            self.consider(fresh)
            yield 0
            if not self._is_small:  # stretches get ever more of the time, once starts stop paying
                patience = patience * 2 if self._profit(fresh) < self._profit(self.plan) else 1
            # A fresh plan gets some polish before it has to compete with the best one.
            polish = budget / 3 if self._is_small and not self.is_close else budget
            count = max(4, int(polish / _STRETCH_WORK)) * patience
            for number in range(count):
                if self._has_news and not self._is_small:
                    yield from self._reorder()
                if 2 * number >= count or not self._is_small:
                    fresh = self.plan
                work = int(polish * patience / count * self._random.uniform(0.5, 1.5))
                changed = yield from self._stretch(fresh, work)
                fresh = regions.best_of(self._problem, changed, fresh)
                self.consider(fresh)
                yield 0
            self._has_news = True
            budget *= 5 if self._is_small else 1.5

    def _greedy(self, plan: Integers, by_area: float, by_length: float, noise: float) -> Episode:
        """Complete a plan: choose by guidance and density, and place the large or long first."""
        problem, random = self._problem, self._random
        jitter = np.exp(noise * random.standard_normal(len(plan)))
        preferred = np.lexsort((-problem.profit / self._areas**by_area * jitter, -self._shares))
        bulk = problem.size ** (1 - by_length) * (self._areas / problem.size) ** by_length
        return completed(problem, plan, preferred, bulk)

    def _reorder(self) -> Iterator[int]:
        """Greedy plans in two orders. Traces differ in whether size or length should go first."""
        problem, random, best = self._problem, self._random, 0.0
        self._has_news, near = False, self._by_length + 0.1 * random.standard_normal()
        other = random.uniform(0.65, 0.95) if near < 0.4 else random.uniform(0, 0.2)
        for by_length in (min(abs(near), 1), other):
            plan = yield from self._greedy(problem.empty_plan(), 0.3, by_length, 0.1)
            self.consider(plan)
            if self._profit(plan) > best:
                best, self._by_length = self._profit(plan), by_length
            yield 0  # the plan may be complete by now

    def _whole(self, work: float) -> Episode:
        """Anneal all of a small problem; of a large one the weightiest items, then add the rest."""
        problem, plan = self._problem, self._problem.empty_plan()
        if self._is_small:
            if work <= _LONG_WORK:  # a long cooling is held back by the tall items of any start
                afresh = self._random.random() < 0.5
                plan = (yield from self._greedy(plan, 0.5, 0.1, 0.2)) if afresh else self.plan
            items = np.arange(len(plan))
            return (yield from self._cool(problem, items, plan, self._free, _HEAT, work))
        weight = np.where(self._free, problem.profit * (self._shares > TAKEN), -1)
        heaviest = np.argsort(-weight, kind="stable")[:_COARSE_ITEMS]
        items = np.union1d(heaviest, np.flatnonzero(problem.fixed))
        part = problem.part(items)
        if can_hold(part) and self._random.random() < 0.7:
            plan[items] = yield from self._cool(
                part, items, plan[items], part.fixed == 0, _HEAT, work
            )
        return (yield from self._greedy(plan, self._random.uniform(0, 0.5), self._by_length, 0.2))

    def _stretch(self, plan: Integers, work: float) -> Episode:
        """Reheat the time around an item that is left out."""
        problem, random = self._problem, self._random
        start, end = problem.spans()
        left_out = np.flatnonzero(plan == OUT)
        odds = problem.profit[left_out] * (self._shares[left_out] + 0.1) + 1e-300
        item = random.choice(left_out, p=odds / odds.sum())
        heat = _HEAT * 10 ** random.uniform(-0.8, 0.3)
        if self._is_small:
            middle = random.uniform(start[item], end[item])
            reach = 1 + 0.15 * len(problem.capacity) * random.random()
            near = (start < middle + reach) & (middle - reach < end) & self._free
            return (yield from self._cool(problem, np.arange(len(plan)), plan, near, heat, work))
        count = 20 * 25 ** random.random()  # about how many items start nearby
        reach = 1 + int(count / 2 * len(problem.capacity) / len(plan))
        within = (start[item] - reach <= start) & (end <= end[item] + reach) & self._free
        by_profit = np.flatnonzero(within)[np.argsort(-problem.profit[within], kind="stable")]
        # The lesser items are ignored, and put back afterwards.
        movable, lesser = by_profit[:_MOST_MOVABLE], by_profit[_MOST_MOVABLE:]
        staying = np.flatnonzero((plan != OUT) & ~within)
        part, local = regions.region(problem, plan, movable, staying)
        yield 40 * len(plan)
        if not can_hold(part):
            return plan
        work *= len(movable) / 100
        local = yield from self._cool(part, movable, local, part.fixed == 0, heat, work)
        plan = plan.copy()
        plan[movable], plan[lesser] = local[: len(movable)], OUT
        yield from first_fit(problem, plan, lesser)
        return plan

    def _cool(
        self,
        part: Problem,
        items: Integers,
        plan: Integers,
        moving: NDArray[np.bool_],
        heat: float,
        work: float,
    ) -> Episode:
        """Anneal a part of the problem, whose first items are `items`."""
        shares = np.pad(self._shares[items], (0, len(plan) - len(items)))
        how = Cooling(moving=moving, shares=shares, heat=heat, work=work, work_left=self._usable)
        return cool(part, plan, how, self._random)


def compile_kernels() -> None:
    """Load or compile every kernel that a search uses, by running each on a toy problem."""
    problem = scale(Instance((Task("a", 0, 2, 1, 1), Task("b", 1, 3, 1, 1)), 2)).problem
    search = Search(problem, 0, 0)
    search.start()
    list(search._whole(1))
