"""One worker's search for plans: greedy starts, then episodes of annealing.

Episodes on the whole problem, each longer than the last, alternate with many short ones that reheat
one stretch of time and keep the result unless it is worse.
"""

from collections.abc import Generator, Iterator

import numpy as np

from sapcert.model.instance import Instance, Task
from sapcert.solver.plans import elastic, regions
from sapcert.solver.plans.anneal import anneal, fill
from sapcert.solver.plans.greedy import choose_by_load, first_fit
from sapcert.solver.plans.packing import Packing
from sapcert.solver.plans.problem import OUT, Floats, Integers, Problem, scale

K = dict(  # noqa: C408
    g=0.5,
    f=3e7,
    fw=0.15,
    sh=1e-3,
    T0=0.25,
    T1=0.02,
    fT=0.25,
    lp=0.15,
    re=0,
    pw=0.5,
    gr=4,
    reg=0.7,
    pk=1,
)
SLICE = 25_000_000
"""Units of work between two pauses; a unit takes about a nanosecond."""

_TURN = 3 * SLICE
TURN_SECONDS = 0.11
_COARSE_ITEMS = 600

Episode = Generator[int, None, Integers]
"""Yields the work of each slice, and returns a plan."""


class Search:
    """`plan` is the best so far. Whoever drives the search keeps the other attributes current."""

    def __init__(self, problem: Problem, seed: int, worker: int) -> None:
        self.plan = problem.empty_plan()
        self.guidance: Floats | None = None  # each item's share in a fractional solution
        self.work_left = float("inf")
        self._problem = problem
        self._free = np.flatnonzero(problem.fixed == 0)
        self._areas = problem.areas()
        self._random = np.random.default_rng([abs(seed), int(seed < 0), worker])
        self._packing = Packing.attempt(problem, self._random)
        self._slices = self._run()

    def turn(self, turns_left: float) -> None:
        """Work for about `TURN_SECONDS`. With no turns left, only make a first plan."""
        if not turns_left:
            for _ in self._start():
                pass
            return
        work = 0
        while work < _TURN and not self.is_complete:
            self.work_left = turns_left * _TURN - work
            work += next(self._slices) + 100_000

    def guide(self, shares: Floats) -> None:
        """Take note of each free item's share in a fractional solution."""
        self.guidance = np.pad(shares, (0, len(self.plan) - len(shares)), constant_values=1)

    @property
    def is_complete(self) -> bool:
        return bool((self.plan != OUT).all())

    def consider(self, plan: Integers) -> None:
        if self._merit(plan) >= self._merit(self.plan):
            self.plan = plan

    def _merit(self, plan: Integers) -> tuple[float, int]:
        placed = plan != OUT
        return float(self._problem.profit[placed].sum()), int(placed.sum())

    def _start(self) -> Iterator[int]:
        if not self.is_complete:
            self.consider((yield from self._greedy(self._problem.empty_plan(), 0.3, 0.0)))

    def _run(self) -> Iterator[int]:
        budget = 400.0 * min(len(self._free), 500) ** 2
        while True:
            if self._packing:
                for packed in self._packing.search(
                    int(min(budget * 4 * K["pk"], self.work_left * 0.6)), SLICE
                ):
                    if packed is not None:
                        self.consider(packed)
                    yield SLICE
            budget = min(budget, max(self.work_left * K["g"], SLICE))
            fresh = yield from self._whole(budget)
            spent = 0.0
            while spent < budget:
                self.consider(fresh)
                yield 0
                if spent > budget / 2:
                    fresh = self.plan
                work = min(budget / 4, K["f"] * self._random.uniform(0.5, 2))
                changed = yield from self._stretch(fresh, work)
                if self._merit(changed) >= self._merit(fresh):
                    fresh = changed
                spent += work
            self.consider(fresh)
            budget *= K["gr"]

    def _shares(self) -> Floats:
        return np.ones(len(self._areas)) if self.guidance is None else self.guidance

    def _priority(self, by_area: float, noise: float) -> Floats:
        jitter = np.exp(noise * self._random.standard_normal(len(self._areas)))
        return self._problem.profit / self._areas**by_area * jitter

    def _greedy(self, plan: Integers, by_area: float, noise: float) -> Episode:
        """Complete a plan: choose by guidance and priority, and place the large items first."""
        problem, free = self._problem, self._free
        keys = (-self._priority(by_area, noise), -self._shares(), plan == OUT)
        order = np.lexsort(keys)
        chosen = choose_by_load(problem, order[np.argsort(-problem.fixed[order], kind="stable")])
        length = self._areas / problem.size
        bulk = problem.size * length ** (noise * self._random.random())
        chosen = chosen[np.argsort(-bulk[chosen], kind="stable")]
        plan = plan.copy()
        yield from first_fit(problem, plan, chosen)
        yield from first_fit(problem, plan, free[np.argsort(-problem.profit[free], kind="stable")])
        return plan

    def _whole(self, work: float) -> Episode:
        """Anneal afresh. A large problem has its weightiest items annealed, the rest added."""
        problem, plan = self._problem, self._problem.empty_plan()
        if regions.is_small(problem):
            if K["re"]:
                plan = self.plan
            elif self.guidance is not None and K["lp"]:
                plan = yield from self._greedy(plan, 0.5, 0.2)
            items = np.arange(len(plan))
            return (yield from self._cool(problem, items, plan, problem.fixed == 0, work, K["T0"]))
        heaviest = np.argsort(-problem.profit * (self._shares() > 0), kind="stable")[:_COARSE_ITEMS]
        items = np.union1d(heaviest, np.flatnonzero(problem.fixed))
        part = problem.part(items)
        if regions.is_small(part) and self._random.random() < K["reg"]:
            plan[items] = yield from self._cool(
                part, items, plan[items], part.fixed == 0, work, K["T0"]
            )
        return (yield from self._greedy(plan, self._random.uniform(0, 0.5), 0.2))

    def _stretch(self, plan: Integers, work: float) -> Episode:
        """Reheat the time around an item that is left out."""
        problem, random = self._problem, self._random
        start, end = problem.spans()
        left_out = np.flatnonzero(plan == OUT)
        if not len(left_out):
            return plan
        odds = problem.profit[left_out] * (self._shares()[left_out] + 0.1) + 1e-300
        item = random.choice(left_out, p=odds / odds.sum())
        heat = K["fT"] * 10 ** random.uniform(-0.7, 0.3)
        if regions.is_small(problem):
            middle = random.uniform(start[item], end[item])
            reach = 1 + len(problem.capacity) * K["fw"] * random.random()
            near = (start < middle + reach) & (middle - reach < end) & (problem.fixed == 0)
            return (yield from self._cool(problem, np.arange(len(plan)), plan, near, work, heat))
        reach = int(300 ** random.random())
        part, movable, lesser = regions.region(
            problem, plan, start[item] - reach, end[item] + reach
        )
        if not regions.is_small(part):
            yield SLICE // 4
            return plan
        local = part.empty_plan()
        local[: len(movable)] = plan[movable]
        local = yield from self._cool(part, movable, local, part.fixed == 0, work, heat)
        plan = plan.copy()
        plan[movable], plan[lesser] = local[: len(movable)], OUT
        yield from first_fit(problem, plan, lesser)
        return plan

    def _cool(
        self,
        part: Problem,
        items: Integers,
        plan: Integers,
        near: Integers,
        work: float,
        heat: float,
    ) -> Episode:
        """Anneal the items that are `near`. `items` tells what the part's first items are."""
        priority, shares = np.zeros((2, len(plan)))
        priority[: len(items)] = self._priority(self._random.uniform(0, 2 * K["pw"]), 0.1)[items]
        shares[: len(items)] = self._shares()[items]
        order = np.argsort(-priority, kind="stable")
        part, plan, near, shares = part.part(order), plan[order], near[order], shares[order]
        # Items too light to matter at first would only slow the moves down: they join at the end.
        profits = np.sort(part.profit[near])
        share = K["sh"] * self._random.random() * 2
        heavy = part.profit >= profits[np.searchsorted(profits.cumsum(), profits.sum() * share)]
        state = elastic.new_state(
            part, np.where(near & ~heavy, OUT, plan), int(self._random.integers(2**63))
        )
        typical = part.profit[near & heavy].mean()
        hot, cold = heat * typical, min(heat, K["T1"]) * typical
        yield len(part.lower) ** 2 + 1_000_000
        for active, portion, first, last in (
            (heavy, 0.88, hot, cold),
            (near | heavy, 0.12, cold / 2, cold / 30),
        ):
            elastic.activate(state, active)
            fill(state)
            chosen = np.flatnonzero(active & near)
            proposals = np.repeat(
                chosen, 1 + (shares[chosen] > 0) * int(1 / K["lp"] if K["lp"] else 0)
            )
            stages = max(8, int(work * portion / SLICE))
            for stage in range(stages):
                temperature = first * (last / first) ** (stage / (stages - 1)) if first else 0.0
                anneal(state, proposals, int(work * portion / stages), temperature)
                yield int(work * portion / stages)
        result = np.empty_like(plan)
        result[order] = state["best"][: len(plan)]
        return result


def compile_kernels() -> None:
    """Load or compile every kernel that a search uses, by running each on a toy problem."""
    problem = scale(Instance((Task("a", 0, 2, 1, 1), Task("b", 1, 3, 1, 1)), 2)).problem
    plan, items = problem.empty_plan(), np.arange(2)
    list(first_fit(problem, plan, choose_by_load(problem, items)))
    state = elastic.new_state(problem, plan, 0)
    fill(state)
    anneal(state, items, 1, 1.0)
    list(Packing(problem, np.random.default_rng(0)).search(1, 1))
