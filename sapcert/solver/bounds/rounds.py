"""The search for an upper bound, as one job that can pause.

Linear programming duals come first. Then come rounds of a dynamic program over time, each of which
remembers more tasks than the last and tunes how the others' profits are split among the rows. Once
it can remember all, it is exact for the loads. Its best set of tasks is then either packed, which
is optimal, or gives a new row that forbids an unpackable part of it. There are finitely many sets,
so this ends at the optimum, unless the proof outgrows the checker's limits first.

Trees of cases grow beside those rounds. The method that holds the bound gets most of the work.
"""

from fractions import Fraction
from typing import Any

import numpy as np

from sapcert.formats.certificate import MAX_VALUES
from sapcert.model.allocation.bounds import MAX_STATES, MAX_STEPS, Load, UpperBound, step_cost
from sapcert.model.allocation.instance import Offsets
from sapcert.model.numbers import simplest
from sapcert.solver.bounds.diagram import Diagram
from sapcert.solver.bounds.duals import LinearProgram
from sapcert.solver.bounds.forest import Forest, suits
from sapcert.solver.bounds.packer import Packer
from sapcert.solver.bounds.relaxation import Relaxation
from sapcert.solver.bounds.row_search import Rows
from sapcert.solver.bounds.shares import Descent, exact_memories, memories
from sapcert.solver.bounds.work import SECOND, Array, Job

_WORK_PER_STATE = 3_500  # several times what checking a state costs
_STEPS = np.geomspace(0.25, 0.02, 300)  # of one round's descent
_GROWTH = 2.5
_HEAD_START = SECOND // 30  # of the dynamic program, which settles a small instance within it
_LEADERS_PART = 4  # times the work of the method that is behind
_STEPS_A_STATE = 3  # the trees may take so many to check, for each state that the program may have
_MANY = 20_000  # tasks
_FINE = 256  # parts of a weight, in which progress is measured


class Rounds:
    """Whoever runs the job adds what it yields to `work`, and keeps `incumbent` and `reached`.

    `reached` is the weight of the best plan known, and `weight` that of the claim.
    """

    def __init__(self, relaxation: Relaxation, most_states: int) -> None:
        self._relaxation, self._most_states = relaxation, most_states
        instance, weight = relaxation.instance, relaxation.fixed + relaxation.at_stake
        self.weight, self._history = weight, [(0, _FINE * weight)]  # each bound with its work
        self.claim = UpperBound(simplest(Fraction(weight, instance.profit_scale)))
        self.held: Array | None = None
        self.is_priced = False
        self.suggestion: Offsets | None = None
        self.incumbent: Offsets = (None,) * len(instance.tasks)
        self.work = self.reached = 0
        self._held = relaxation.is_free.astype(float)  # how much of each task the relaxation holds
        self._packer = Packer(relaxation.room)
        self._trees_lead = True  # until their first round shows otherwise
        self._have_trees = False
        self._best_set: set[int] | None = None  # by the trees, until its geometry has been tested

    def run(self) -> Job[None]:
        relaxation, count = self._relaxation, len(self._held)
        overloaded = len(relaxation.overloaded.time)
        yield 300 * count
        prices, nearness = (
            (yield from self._price()) if overloaded else (np.zeros(0), np.zeros(count))
        )
        self._guide()
        self.is_priced = True
        yield SECOND // 8 if count > _MANY else 0  # a pause, since what follows may not be wanted
        program = self._program(prices, nearness)
        if suits(relaxation):
            trees, lead = self._trees(prices, nearness), -float(_HEAD_START)
            while True:
                is_for_trees = lead > 0
                if (work := next(trees if is_for_trees else program, None)) is None:
                    break
                weighted = work / (_LEADERS_PART if is_for_trees == self._trees_lead else 1)
                lead += -weighted if is_for_trees else weighted
                yield work
        yield from program

    def _trees(self, prices: Array, nearness: Array) -> Job[None]:
        forest = Forest(self._relaxation, prices, nearness, _STEPS_A_STATE * self._most_states)
        for growing in forest.rounds():
            yield from growing
            self._trees_lead = _FINE * forest.weight // 1 <= self._history[-1][1]
            self._have_trees = True
            if self._trees_lead:
                trees, scale, steps, values = forest.proof()
                if self._within_limits(steps, 130 + 2 * scale.bit_length(), 1, values):
                    self._offer(forest.weight, trees=trees, scale=scale)
                yield 2 * steps + 100 * values
        self._best_set = forest.best_set()

    def _program(self, prices: Array, nearness: Array) -> Job[None]:
        count, rows = len(self._held), Rows(self._relaxation)
        yield 1000 * count
        yield from rows.start(prices)
        yield from rows.extend(self._held, thin=True)
        budget, doubt = 16.0, np.zeros(count)
        while True:
            if best_set := self._best_set:
                self._best_set = None
                yield from self._pack(rows, best_set, self.work // 8)
            chosen = yield from self._solve_exactly(rows)
            if chosen is None:
                # Worth remembering are tasks on which the rows disagree, and before that is known,
                # those that are held in part or nearly break even.
                doubt += 0.02 * np.minimum(self._held, 1 - self._held) + 0.006 * nearness**2 + 1e-4
                budget = yield from self._approximate(rows, doubt, budget)
                continue
            extended = yield from rows.extend(self._held, thin=False)
            if not extended and not (yield from self._pack(rows, chosen, None)):
                return

    def promise(self) -> int:
        """By how much the claim would fall, at twice the gain of the latter part of the work."""
        now, divisor = self._history[-1][1], self._relaxation.divisor
        earlier = min(bound for work, bound in self._history if work <= 0.4 * self.work)
        return self.weight - (now - 2 * (earlier - now)) // (_FINE * divisor) * divisor

    def _price(self) -> Job[tuple[Array, Array]]:
        program = LinearProgram(self._relaxation)
        published = self.work
        for work in program.run():
            yield work
            if self.work - published > 4_000 * len(self._held) + SECOND // 5:
                yield from self._publish(program)
                published = self.work
        yield from self._publish(program)
        nearness = 1 / (1 + 10 * np.abs(np.log(program.charges() + 1e-9)))
        return program.prices, nearness

    def _publish(self, program: LinearProgram) -> Job[None]:
        weight, duals = program.proof()
        longest = max((max(d.price.as_integer_ratio()) for d in duals), default=0)
        if self._within_limits(60 * len(duals), 3 * longest.bit_length(), 1):
            self._offer(Fraction(weight), duals=duals)
        self._held[:] = program.held
        self._guide()
        yield 500 * len(self._held)

    def _solve_exactly(self, rows: Rows) -> Job[set[int] | None]:
        """The best set of tasks for the rows, if checking that costs less than the work so far."""
        weights, chosen = self._relaxation.weights, set(self._relaxation.free)
        if rows.lines:
            most = self._allowance(rows, 1.3)  # an exact proof is worth a little more
            diagram = Diagram(rows.lines, exact_memories(rows.lines), exact=True)
            widest = min(most / min(len(rows.lines), 4), MAX_STATES / 2)
            if not (yield from diagram.build(most, widest)) or not self._checkable(diagram):
                return None
            copies = [task for layer in diagram.layers for task in layer.enter + layer.fill]
            best = yield from self._prove(diagram, [weights[task] for task in copies], 1, most)
            if best is None:
                return None
            chosen = chosen.difference(copies) | best
        self._held[:] = 0.0
        self._held[list(chosen)] = 1.0
        self._guide()
        yield 300 * len(weights)
        return chosen

    def _approximate(self, rows: Rows, doubt: Array, budget: float) -> Job[float]:
        """One round with about `budget` states a row. Returns the next round's budget."""
        relaxation, started = self._relaxation, self.work
        sizes = np.full(len(doubt), 1e-9)
        for line in rows.lines:
            if isinstance(line.row, Load):
                sizes[line.tasks] = np.maximum(sizes[line.tasks], line.parts)
        weights = relaxation.rectangles.weights
        worth = (weights / weights.max()).astype(float)
        memory = yield from memories(rows.lines, doubt * sizes**0.5 * worth**0.6, budget)
        diagram = Diagram(list(rows.lines), memory, exact=False)
        built = yield from diagram.build(self._allowance(rows, 1.0), MAX_STATES / 2)
        if not built or not self._checkable(diagram):
            return max(1.0, budget / 1.5)
        descent = Descent(diagram, relaxation.weights, self._held)
        yield 20 * descent.cost
        scale = 1 << (16 * descent.copies // relaxation.divisor).bit_length()
        steps = _STEPS if descent.copies > len(descent.tasks) else _STEPS[:1]
        # Long rounds show their progress on the way, since time may run out in any of them.
        for some in np.array_split(
            steps, min(4, 1 + 2 * (len(steps) - 1) * descent.cost // SECOND)
        ):
            yield from descent.run(some)
            yield from self._prove(diagram, descent.exact_shares(scale), scale, 0)
        descent.hand_on()
        doubt[descent.tasks] += descent.discord
        self._held[descent.tasks] = descent.held()
        self._guide()
        yield from rows.extend(self._held, thin=True)
        chosen = self._rounded(rows)
        # If these tasks earn the bound, only a test of their geometry can lower it.
        is_best = relaxation.fixed + sum(relaxation.weights[task] for task in chosen) >= self.weight
        yield from self._pack(rows, chosen, None if is_best else (self.work - started) // 8)
        growth = min(_GROWTH, 0.9 * self._allowance(rows, 1.0) / diagram.states)
        return min(budget * growth, MAX_STATES / 4)

    def _rounded(self, rows: Rows) -> set[int]:
        """The tasks that are mostly held, less the most doubtful ones of each overloaded row."""
        chosen = {task for task in self._relaxation.free if self._held[task] > 0.5}
        for line in rows.lines:
            tasks = sorted(chosen.intersection(line.loads), key=lambda t: (-self._held[t], t))
            load = sum(line.loads[task] for task in tasks)
            while load > line.limit and tasks:
                load -= line.loads[tasks[-1]]
                chosen.remove(tasks.pop())
        return chosen

    def _allowance(self, rows: Rows, factor: float) -> float:
        """How many states a proof may have by now."""
        earned = 30_000 + 100 * len(rows.lines) + self.work // _WORK_PER_STATE
        return min(factor * earned, self._most_states)

    def _checkable(self, diagram: Diagram) -> bool:
        pins = len(self._relaxation.room.pinned)
        steps = diagram.steps + sum(line.checking + 15 * pins for line in diagram.lines)
        values = sum(15 + 3 * len(line.loads) + line.checking // 10 for line in diagram.lines)
        bits = 100 + 2 * max(map(len, diagram.memories))
        return self._within_limits(steps, bits, diagram.widest, values)

    def _within_limits(self, steps: int, bits: int, states: int, values: int = 0) -> bool:
        """Whether the checker will get through a proof that asks this much beyond the instance."""
        instance, room = self._relaxation.instance, self._relaxation.room
        pieces = len(self._relaxation.rectangles.owner)
        # A certificate has up to ten values for a task and its offset, and more for its gaps.
        if values and values + 7 * len(room.tasks) + 3 * pieces >= MAX_VALUES:
            return False
        steps += 3 * len(room.tasks) + pieces
        bits += room.bits + max(instance.weights).bit_length() + instance.profit_scale.bit_length()
        return steps * step_cost(bits) < MAX_STEPS and states * (1 + bits // 256) < MAX_STATES

    def _prove(
        self, diagram: Diagram, shares: list[int], scale: int, most: float
    ) -> Job[set[int] | None]:
        """Value a diagram exactly. Returns the tasks of a best path, unless it is too large."""
        relaxation = self._relaxation
        stages = diagram.stages(shares)
        yield 700 * len(shares)
        valued = yield from diagram.value(stages, most)
        if valued is None or not self._checkable(diagram):
            return None
        (value, best), unshared = valued, relaxation.at_stake * scale - sum(shares)
        weight = relaxation.fixed + Fraction(value + unshared, scale)
        self._offer(weight, stages=stages, scale=scale * relaxation.instance.profit_scale)
        return best

    def _pack(self, rows: Rows, chosen: set[int], allowance: int | None) -> Job[bool]:
        """Suggest a plan with these tasks, or add rows against them. False if neither came."""
        tasks = sorted(chosen.union(self._relaxation.room.pinned))
        weight = sum(self._relaxation.weights[task] for task in tasks)
        if weight >= self.weight > self.reached:
            yield from self._packer.search(tasks)
        job, started, plan = self._packer.pack(tasks, self.incumbent), self.work, None
        try:
            while weight > self.reached and (allowance is None or self.work < started + allowance):
                yield next(job)
        except StopIteration as stop:
            plan = stop.value
        if plan is not None:
            self.suggestion, self.reached = plan, max(self.reached, weight)
        refuted, self._packer.refuted = self._packer.refuted, []
        rows.forbid(refuted)
        return plan is not None or bool(refuted)

    def _offer(self, exact: Fraction, **proof: Any) -> None:
        fine = _FINE * exact // 1
        if self._have_trees and fine < self._history[-1][1]:
            self._trees_lead = "trees" in proof
        self._history.append((self.work, min(self._history[-1][1], fine)))
        weight = exact // self._relaxation.divisor * self._relaxation.divisor
        if weight < self.weight:
            bound = simplest(Fraction(weight, self._relaxation.instance.profit_scale))
            self.claim, self.weight = UpperBound(bound, **proof), weight

    def _guide(self) -> None:
        self.held = np.maximum(self._held, self._relaxation.rectangles.pinned)
