"""The anytime search for an upper bound.

Linear programming duals come first. Then come rounds of a dynamic program over time, each of which
remembers more tasks than the last and tunes how the others' profits are split among the rows. Once
it can remember all, it is exact for the loads. Its best set of tasks is then either packed, which
is optimal, or gives a new row that forbids an unpackable part of it. There are finitely many sets,
so this ends at the optimum, unless the proof outgrows the checker's limits first.
"""

import time
from fractions import Fraction

import numpy as np

from sapcert.model.bounds import (
    MAX_STATES,
    MAX_STEPS,
    Dual,
    Stage,
    Unpackable,
    UpperBound,
    step_cost,
)
from sapcert.model.instance import Instance, Offsets, Task
from sapcert.model.numbers import simplest
from sapcert.solver.bounds import geometry
from sapcert.solver.bounds.diagram import Diagram
from sapcert.solver.bounds.duals import LinearProgram
from sapcert.solver.bounds.relaxation import Relaxation
from sapcert.solver.bounds.rows import Rows
from sapcert.solver.bounds.shares import Descent, candidates, memories
from sapcert.solver.bounds.work import SECOND, Array, Job

_SLICE = 0.15  # seconds
_MOST_STATES = 12_000_000
_EXPORTABLE_STATES = 100_000
_WORK_PER_STATE = 2_000  # well above what checking a state costs
_STEPS = np.geomspace(0.25, 0.02, 300)  # of one round's descent
_GROWTH = 2.5
_PRIOR = 0.002
_POWER = 1.5


class Prover:
    """Holds the best bound so far, and improves it a slice at a time.

    `claim` is always one that the checker accepts, and `weight` is its bound in units of
    `instance.weights`. `guidance` is how much of each task the relaxation holds, and `suggestion`
    a feasible plan that the search came across. While `idle`, more steps promise little. With
    `exportable`, proofs stay small enough to be written out for viprchk.
    """

    def __init__(self, instance: Instance, *, exportable: bool = False) -> None:
        self._relaxation = relaxation = Relaxation(instance)
        self._most_states = _EXPORTABLE_STATES if exportable else _MOST_STATES
        self.weight = relaxation.fixed + sum(relaxation.weights[i] for i in relaxation.free)
        self.claim = UpperBound(simplest(Fraction(self.weight, instance.profit_scale)))
        self.guidance: list[float] | None = None
        self.suggestion: Offsets | None = None
        self.idle = False
        self._reached = 0  # the weight of the best plan known
        self._work = 0
        self._history = [(0, self.weight)]
        self._held = np.zeros(len(instance.tasks))
        self._held[relaxation.free] = 1.0
        self._packed: dict[tuple[int, ...], dict[int, int]] = {}
        self._job = self._search()

    def step(self, incumbent: Offsets, seconds_left: float | None) -> None:
        """Work for a moment. Without `seconds_left`, no clock is read."""
        pairs = zip(self._relaxation.weights, incumbent, strict=True)
        self._reached = max(self._reached, sum(w for w, offset in pairs if offset is not None))
        until = self._work + _SLICE * SECOND
        deadline = None if seconds_left is None else time.monotonic() + min(seconds_left, 0.25)
        while self._work < until and self.weight > self._reached:
            work = next(self._job, None)
            if work is None:
                self.idle = True
                return
            self._work += work
            if deadline is not None and time.monotonic() >= deadline:
                break
        # Idle once the latter part of the work has closed next to none of the gap.
        earlier = min(weight for work, weight in self._history if work <= 0.4 * self._work)
        gap = self.weight - self._reached
        self.idle = gap <= 0 or (self._work > SECOND and 50 * (earlier - self.weight) < gap)

    def _search(self) -> Job[None]:
        yield 3000 * len(self._held) * bool(self._relaxation.peaks)
        prices = (yield from self._price()) if self._relaxation.overloaded else np.zeros(0)
        self._guide()
        rows = Rows(self._relaxation)
        yield 1000 * len(self._held)
        yield from rows.start(prices)
        yield from rows.extend(self._held, thin=True)
        budget, doubt = 16.0, np.zeros(len(self._held))
        while True:
            chosen = yield from self._solve_exactly(rows)
            if chosen is None:
                doubt += np.minimum(self._held, 1 - self._held) + _PRIOR
                budget = yield from self._approximate(rows, doubt, budget)
                continue
            overloaded = yield from rows.extend(self._held, thin=False)
            if not overloaded and not (yield from self._pack(rows, chosen, None)):
                return

    def _price(self) -> Job[Array]:
        program = LinearProgram(self._relaxation)
        yield from program.load()
        final, published = False, self._work
        while not final:
            final = yield from program.advance()
            if final or self._work - published > 20_000 * len(self._held):
                weight, duals = program.proof()
                longest = max((max(d.price.as_integer_ratio()) for d in duals), default=0)
                if self._within_limits(60 * len(duals), 3 * longest.bit_length(), 1):
                    self._offer(weight, duals=duals)
                yield 2000 * len(self._held)
                published = self._work
        for task, fraction in program.fractions().items():
            self._held[task] = fraction
        return program.prices()

    def _solve_exactly(self, rows: Rows) -> Job[set[int] | None]:
        """The best set of tasks for the rows, if checking that costs less than the work so far."""
        weights, chosen = self._relaxation.weights, set(self._relaxation.free)
        if rows.lines:
            most = min(20_000 + self._work // _WORK_PER_STATE, self._most_states)
            diagram = Diagram(rows.lines, candidates(rows.lines))
            widest = min(most / min(len(rows.lines), 4), MAX_STATES / 2)
            if not (yield from diagram.build(most, widest)) or not self._checkable(diagram):
                return None
            entering = [task for layer in diagram.layers for task in layer.enter]
            best = yield from self._prove(diagram, [weights[task] for task in entering], 1)
            chosen = chosen.difference(entering) | best
        self._held[:] = 0.0
        self._held[list(chosen)] = 1.0
        self._guide()
        yield 300 * len(weights)
        return chosen

    def _approximate(self, rows: Rows, doubt: Array, budget: float) -> Job[float]:
        """One round with about `budget` states a row. Returns the next round's budget."""
        relaxation, started = self._relaxation, self._work
        sizes = np.zeros(len(doubt))
        for line in rows.lines:
            if isinstance(line.row, Unpackable):
                continue
            sizes[line.tasks] = np.maximum(sizes[line.tasks], line.parts)
        memory = yield from memories(rows.lines, doubt * (sizes + 1e-9) ** _POWER, budget)
        diagram = Diagram(list(rows.lines), memory)
        most = min(50_000 + 2 * self._work // _WORK_PER_STATE, self._most_states)
        if not (yield from diagram.build(most, MAX_STATES / 2)) or not self._checkable(diagram):
            return budget / 1.5
        descent = Descent(diagram, relaxation.weights, self._held)
        yield 20 * descent.cost
        copies = sum(len(layer.enter) + len(layer.fill) for layer in diagram.layers)
        scale = 1 << (16 * copies // relaxation.divisor).bit_length()
        # Long rounds show their progress on the way, since time may run out in any of them.
        for some in np.array_split(_STEPS, min(4, 1 + 2 * len(_STEPS) * descent.cost // SECOND)):
            yield from descent.run(some)
            yield from self._prove(diagram, descent.exact_shares(scale), scale)
        descent.hand_on()
        self._held[descent.tasks] = descent.held()
        self._guide()
        yield from rows.extend(self._held, thin=True)
        chosen = {task for task in relaxation.free if self._held[task] > 0.5}
        if all(
            sum(x.loads[t] for t in chosen.intersection(x.loads)) <= x.limit for x in rows.lines
        ):
            yield from self._pack(rows, chosen, (self._work - started) // 20)
        return min(budget * _GROWTH, MAX_STATES / 4)

    def _checkable(self, diagram: Diagram) -> bool:
        pins = len(self._relaxation.room.pinned)
        steps = diagram.steps + sum(line.checking + 15 * pins for line in diagram.lines)
        widest = max(layer.blocks[-1] for layer in diagram.layers)
        return self._within_limits(steps, 100 + 2 * max(map(len, diagram.memories)), widest)

    def _within_limits(self, steps: int, bits: int, states: int) -> bool:
        """Whether the checker will get through a proof that asks this much beyond the instance."""
        instance, room = self._relaxation.instance, self._relaxation.room
        steps += 3 * len(room.tasks) + sum(map(len, room.pieces))
        bits += room.bits + max(instance.weights).bit_length() + instance.profit_scale.bit_length()
        return steps * step_cost(bits) < MAX_STEPS and states * (1 + bits // 256) < MAX_STATES

    def _prove(self, diagram: Diagram, shares: list[int], scale: int) -> Job[set[int]]:
        """Value a diagram exactly. Returns the remembered tasks of a best path."""
        relaxation = self._relaxation
        stages = diagram.stages(shares)
        yield 700 * len(shares)
        value, best = yield from diagram.value(stages)
        unshared = sum(relaxation.weights[task] for task in relaxation.free) * scale - sum(shares)
        weight = relaxation.fixed + (value + unshared) // scale
        self._offer(weight, stages=stages, scale=scale * relaxation.instance.profit_scale)
        return best

    def _pack(self, rows: Rows, chosen: set[int], allowance: int | None) -> Job[bool]:
        """Suggest a plan with these tasks, or add rows against them. False if neither can be."""
        room, weights = self._relaxation.room, self._relaxation.weights
        tasks = sorted(chosen.union(room.pinned))
        if (weight := sum(weights[task] for task in tasks)) <= self._reached:
            return False
        offsets = {task: room.tasks[task].pin or 0 for task in tasks}
        limit, packed = None if allowance is None else self._work + allowance, True
        for group in geometry.groups(room, tasks):
            if (outcome := self._packed.get(tuple(group))) is None:
                job = geometry.pack(room, group)
                try:
                    while limit is None or self._work < limit:
                        yield next(job)
                    return False
                except StopIteration as stop:
                    outcome = stop.value
            if outcome is None:
                return False
            if isinstance(outcome, Unpackable):
                rows.forbid(outcome, (yield from geometry.checking_steps(room, outcome)))
                packed = False
            else:
                self._packed[tuple(group)] = outcome
                offsets |= outcome
        if packed:
            self.suggestion = tuple(map(offsets.get, range(len(weights))))
            self._reached = max(self._reached, weight)
        return True

    def _offer(
        self,
        weight: int,
        duals: tuple[Dual, ...] = (),
        stages: tuple[Stage, ...] = (),
        scale: int = 1,
    ) -> None:
        weight -= weight % self._relaxation.divisor
        if weight < self.weight:
            bound = simplest(Fraction(weight, self._relaxation.instance.profit_scale))
            self.claim, self.weight = UpperBound(bound, duals, stages, scale), weight
            self._history.append((self._work, weight))

    def _guide(self) -> None:
        guidance = self._held.copy()
        guidance[self._relaxation.room.pinned] = 1.0
        self.guidance = guidance.tolist()


def compile_kernels() -> None:
    """Load or compile every kernel that a prover uses."""
    instance = Instance(tuple(Task(name, 0, 1, 2, 1) for name in "ab"), 3)
    rows = Rows(Relaxation(instance))

    def rehearse() -> Job[None]:
        yield from rows.start(np.ones(1))
        diagram = Diagram(rows.lines, (yield from memories(rows.lines, np.ones(2), 2)))
        yield from diagram.build(10, 10)
        yield from Descent(diagram, instance.weights, np.ones(2)).run(np.ones(1))

    sum(rehearse())
