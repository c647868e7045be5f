"""An upper bound's proof in VIPR, the certificate format of SCIP's checker viprchk.

The file states an integer program that every plan satisfies, and derives the bound from it. A state
of the dynamic program becomes the constraint `sum <= value` on the shares collected so far, under
the assumption that the remembered tasks are held as the state says. When a task leaves, its two
cases are unsplit. Trees are in `trees`.
"""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import accumulate
from math import gcd
from typing import NamedTuple

from sapcert.exports.vipr.document import MAX_BYTES, TOO_LARGE, File, Terms
from sapcert.exports.vipr.knapsack import Goal, Item, WholeItems
from sapcert.exports.vipr.trees import derive_tree
from sapcert.exports.vipr.unpackable_sets import Geometry
from sapcert.model.allocation.bounds import Load, Stage, Tree, Unpackable, UpperBound
from sapcert.model.allocation.headroom import Room
from sapcert.model.allocation.instance import Instance
from sapcert.model.allocation.relaxed import relaxed
from sapcert.model.errors import InputError
from sapcert.model.numbers import Rational, as_text

_LEGEND = """\
An upper bound on a storage allocation problem, written by sapcert. Every plan satisfies the model.
x<i> is 1 if the plan holds task i, counted from 0; it is fixed for pins and for what fits nowhere.
capacity<n> and load<n> keep the tasks alive at one time within the addresses there.
tree<n>_<k> does so for some of those tasks, within the addresses that the pins leave.
place<i> is an offset over its alignment, and apart<n> puts one of two held tasks above the other.
sum<n> is only a name for a running total of shares, which define<n> fixes.
used<n>_<k> and earned<n>_<k> likewise name running totals within a knapsack of whole tasks."""
_RELAXED = """\
Pools follow each other in time. Of tasks tied by aliases, the lowest one's x stands for all, and
tie<n> keeps their distances. same<n> is 1 where a task reuses another's place. The objective
includes {bonus} for the required tasks, which every plan earns.
"""


class _Row(NamedTuple):
    """A constraint on the loads of some tasks."""

    constraint: int
    loads: dict[int, int]
    limit: int


class _Total(NamedTuple):
    """The running total of shares before and after a stage, and the constraint between them."""

    before: int
    after: int
    definition: int


_States = dict[int, tuple[int, int, int]]
"""By bits: the value, its derivation, and the load."""


def upper_bound_text(instance: Instance, claim: UpperBound, preface: str = "") -> str:
    """The file for an upper bound, which `check` must have accepted."""
    if instance.novelty:
        instance = relaxed(instance)
        claim = replace(claim, bound=claim.bound + instance.bonus)
        preface += _RELAXED.format(bonus=as_text(instance.bonus))
    if not any(instance.weights):
        raise InputError("every profit is 0, and viprchk takes no empty objective")
    return _Translation(instance, claim).text(preface + _LEGEND)


class _Translation:
    def __init__(self, instance: Instance, claim: UpperBound) -> None:
        self.instance, self.claim = instance, claim
        self.room, self.file = Room(instance), File()
        self.held = [
            self.file.bounded(f"x{index}", int(task.pin is not None), int(highest >= 0))
            for index, (task, highest) in enumerate(
                zip(instance.tasks, self.room.highest, strict=True)
            )
        ]
        self.bits: dict[int, int] = {}  # of the remembered tasks
        self.states: dict[int, tuple[int, int]] = {}  # by bits: the value and its derivation
        self.past: list[_Row] = []  # each row so far, cut down to the tasks then remembered

    def text(self, legend: str) -> str:
        file, claim, instance = self.file, self.claim, self.instance
        unpackable = [stage.row for stage in claim.stages if isinstance(stage.row, Unpackable)]
        geometry = Geometry(file, self.room, self.held, unpackable)
        geometry.state()
        priced = self._state_capacities()
        loads = {
            number: self._state_load(number, stage.row)
            for number, stage in enumerate(claim.stages)
            if isinstance(stage.row, Load)
        }
        tree_rows = [self._state_tree(number, tree) for number, tree in enumerate(claim.trees)]
        sums = [file.free(f"sum{number}") for number in range(len(claim.stages) + 1)]
        definitions = [file.given("define0", "E", 0, {sums[0]: 1})]
        for number, stage in enumerate(claim.stages):
            terms = {task: -share for task, share in _shares(stage).items()}
            terms |= {sums[number + 1]: 1, sums[number]: -1}
            definitions.append(file.given(f"define{number + 1}", "E", 0, terms))
        wholes = {n: self._state_whole(n, s) for n, s in enumerate(claim.stages) if s.whole}

        self.states = {0: (0, file.combine({sums[0]: 1}, 0, {definitions[0]: 1}))}
        for number, stage in enumerate(claim.stages):
            if isinstance(stage.row, Load):
                row = loads[number]
            else:
                members = dict.fromkeys(stage.row.tasks, 1)
                row = _Row(geometry.derive(stage.row), members, len(members) - 1)
            row = self._restrict(row, (*self.bits, *stage.enter, *stage.fill))
            total = _Total(sums[number], sums[number + 1], definitions[number + 1])
            states = self._enter(stage, row)
            if stage.whole:
                self._fill_whole(stage, row, states, total, wholes[number])
            else:
                self._fill_in_part(stage, row, states, total)
            self._forget(stage.leave, sums[number + 1])
        self._forget(tuple(self.bits), sums[-1])

        using: dict[int, Rational] = {self.states[0][1]: Fraction(1, claim.scale)}
        using |= dict.fromkeys(definitions, Fraction(-1, claim.scale))
        for tree, rows in zip(claim.trees, tree_rows, strict=True):
            in_units = [self._in_units(row, tree.unit) for row in rows]
            proof = derive_tree(file, self.room, self.held, tree, in_units)
            using[proof] = Fraction(1, claim.scale)
        rest: dict[int, Rational] = {at: task.profit for at, task in enumerate(instance.tasks)}
        objective = dict(rest)
        for tasks, shares in claim.shares():
            for task, share in zip(tasks, shares, strict=True):
                rest[task] -= Fraction(share, claim.scale)
        for price, row in priced:
            using[row.constraint] = price
            for task, load in row.loads.items():
                rest[task] -= price * load
        using |= self._by_bounds(rest)[0]
        divisor = gcd(*instance.weights)
        unit = Fraction(divisor, instance.profit_scale)
        whole = {task: weight // divisor for task, weight in enumerate(instance.weights)}
        using = {constraint: factor / unit for constraint, factor in using.items()}
        rounded = file.combine(whole, claim.bound / unit, using, rounded=True)
        file.combine(None, claim.bound, {rounded: unit})
        return file.text(legend, objective, claim.bound)

    def _loads_at(self, times: Sequence[int], tasks: Iterable[int]) -> list[dict[int, int]]:
        """The bytes that these tasks cover at each of some sorted times."""
        spans = self.room.spans(tasks, times)
        if 20 * sum(end - first for _, first, end, _ in spans) > MAX_BYTES:
            raise InputError(f"the priced capacity rows would pass {MAX_BYTES >> 20} MiB in VIPR")
        rows: list[dict[int, int]] = [{} for _ in times]
        for task, first, end, load in spans:
            for number in range(first, end):
                rows[number][task] = load
        return rows

    def _state_capacities(self) -> list[tuple[Rational, _Row]]:
        duals, priced = sorted(self.claim.duals), []
        rows = self._loads_at([dual.time for dual in duals], range(len(self.held)))
        for number, ((time, price), loads) in enumerate(zip(duals, rows, strict=True)):
            limit = self.room.capacity(time)
            constraint = self.file.given(f"capacity{number}", "L", limit, loads)
            priced.append((price, _Row(constraint, loads, limit)))
        return priced

    def _state_tree(self, number: int, tree: Tree) -> list[_Row]:
        rows = []
        for at, loads in enumerate(self._loads_at(tree.times, tree.tasks)):
            limit = self.room.limit(Load(tree.times[at]))
            rows.append(
                _Row(self.file.given(f"tree{number}_{at}", "L", limit, loads), loads, limit)
            )
        return rows

    def _state_load(self, number: int, row: Load) -> _Row:
        room = self.room
        tasks = [at for at, task in enumerate(room.tasks) if task.lower <= row.time < task.upper]
        loads = dict(zip(tasks, room.loads(row, tasks), strict=True))
        limit = room.limit(row) + sum(room.loads(row, room.pinned))
        return _Row(self.file.given(f"load{number}", "L", limit, loads), loads, limit)

    def _state_whole(self, number: int, stage: Stage) -> WholeItems:
        held, shares = (self.held[task] for task in stage.fill), stage.shares[len(stage.enter) :]
        items = map(Item, held, self.room.loads(stage.row, stage.fill), shares)
        return WholeItems(self.file, str(number), items)

    def _by_bounds(self, terms: Terms) -> tuple[dict[int, Rational], Rational]:
        """The multiples of the tasks' bounds that add up to `terms <= side`, and that side."""
        using: dict[int, Rational] = {}
        side: Rational = 0
        for task, factor in terms.items():
            _, low, high, floor, ceiling = self.held[task]
            using[ceiling if factor > 0 else floor] = factor
            side += factor * (high if factor > 0 else low)
        return using, side

    def _by_state(self, terms: Terms, state: int) -> dict[int, Rational]:
        """The same for remembered tasks, with the assumptions of a state where they say more."""
        using = {}
        for task, factor in terms.items():
            variable, is_held = self.held[task], bool(state & self.bits.get(task, 0))
            if is_held == (factor < 0):
                using[self.file.literal(variable, is_held)] = factor
            else:
                using[variable.ceiling if is_held else variable.floor] = factor
        return using

    def _restrict(self, row: _Row, tasks: tuple[int, ...]) -> _Row:
        """A row over these tasks alone, which have no pin."""
        loads = {task: row.loads.get(task, 0) for task in tasks}
        others = {task: -load for task, load in row.loads.items() if task not in loads}
        using, side = self._by_bounds(others)
        limit = row.limit + int(side)
        return _Row(self.file.combine(loads, limit, using | {row.constraint: 1}), loads, limit)

    def _in_units(self, row: _Row, unit: int) -> tuple[int, int]:
        """The row with its loads and limit rounded down to whole units, and that limit."""
        parts = {task: -Fraction(load % unit, unit) for task, load in row.loads.items()}
        using = self._by_bounds(parts)[0] | {row.constraint: Fraction(1, unit)}
        loads, limit = {task: load // unit for task, load in row.loads.items()}, row.limit // unit
        return self.file.combine(loads, limit, using, rounded=True), limit

    def _enter(self, stage: Stage, row: _Row) -> _States:
        shares = _shares(stage)
        states = {
            state: (value, proof, sum(row.loads[t] for t, bit in self.bits.items() if state & bit))
            for state, (value, proof) in self.states.items()
        }
        for task in stage.enter:
            taken = sum(self.bits.values())
            bit = self.bits[task] = ~taken & taken + 1
            states |= {
                state | bit: (value + shares[task], proof, load + row.loads[task])
                for state, (value, proof, load) in states.items()
                if load + row.loads[task] <= row.limit
            }
            if 200 * len(states) > MAX_BYTES:
                raise InputError(TOO_LARGE)
        self.past.append(self._restrict(row, tuple(self.bits)))
        return {state: figures for state, figures in states.items() if figures[2] <= row.limit}

    def _fill_whole(
        self, stage: Stage, row: _Row, states: _States, total: _Total, items: WholeItems
    ) -> None:
        file, used, earned = self.file, items.used[0], items.earned[0]
        loads = {task: row.loads[task] for task in self.bits}
        entering = dict(zip(stage.enter, stage.shares, strict=False))
        using = dict.fromkeys((row.constraint, *items.used_definitions), 1)
        limited = file.combine({**loads, used: 1}, row.limit, using)
        terms = {task: -share for task, share in entering.items()}
        using = {total.definition: 1} | dict.fromkeys(items.earned_definitions, -1)
        growth = file.combine({**terms, total.after: 1, total.before: -1, earned: -1}, 0, using)
        best = items.derive({row.limit - load for _, _, load in states.values()})
        self.states = {}
        for state, (value, proof, load) in states.items():
            goal = Goal(row.limit - load, best[row.limit - load])
            others = self._by_state({task: -own for task, own in loads.items() if own}, state)
            gain = items.within(goal, file.combine({used: 1}, goal.space, {limited: 1, **others}))
            parts = {proof: 1, growth: 1, gain: 1, **self._by_state(entering, state)}
            value += goal.value
            self.states[state] = value, file.combine({total.after: 1}, value, parts)

    def _fill_in_part(self, stage: Stage, row: _Row, states: _States, total: _Total) -> None:
        """The knapsack is bounded by pricing the row at the density of its split item."""
        file, shares, (before, after, definition) = self.file, _shares(stage), total
        items = [task for task in stage.fill if row.loads[task]]
        items.sort(key=lambda task: Fraction(-shares[task], row.loads[task]))
        ends = list(accumulate(row.loads[task] for task in items))
        lemmas: dict[int, tuple[int, Fraction, Rational, Terms]] = {}
        self.states = {}
        for state, (value, proof, load) in states.items():
            if (split := bisect_right(ends, row.limit - load)) not in lemmas:
                price = Fraction(0)
                if split < len(items):
                    price = Fraction(shares[items[split]], row.loads[items[split]])
                using, side = self._by_bounds(
                    {task: shares[task] - price * row.loads[task] for task in stage.fill}
                )
                terms = {t: price * row.loads[t] - shares.get(t, 0) for t in self.bits}
                lemma = file.combine(
                    {**terms, after: 1, before: -1},
                    price * row.limit + side,
                    {**using, row.constraint: price, definition: 1},
                )
                opposite = {t: -factor for t, factor in terms.items() if factor}
                lemmas[split] = lemma, price, side, opposite
            lemma, price, side, cancel = lemmas[split]
            value += (price * (row.limit - load) + side) // 1
            using = {proof: 1, lemma: 1, **self._by_state(cancel, state)}
            self.states[state] = value, file.combine({after: 1}, value, using, rounded=True)

    def _forget(self, tasks: tuple[int, ...], total: int) -> None:
        for task in tasks:
            bit, merged = self.bits[task], {}
            for state, (value, proof) in self.states.items():
                if not state & bit:
                    other, held = self.states.get(state | bit) or (0, self._overload(state | bit))
                    value = max(value, other)
                    merged[state] = (
                        value,
                        self.file.unsplit({total: 1}, value, self.held[task].number, proof, held),
                    )
            self.states = merged
            del self.bits[task]

    def _overload(self, state: int) -> int:
        """A contradiction from the row that dropped a state."""
        tasks = [task for task, bit in self.bits.items() if state & bit]
        row = next(
            row
            for row in reversed(self.past)
            if sum(row.loads.get(t, 0) for t in tasks) > row.limit
        )
        using = self._by_state({task: -load for task, load in row.loads.items() if load}, state)
        return self.file.combine({}, -1, using | {row.constraint: 1})


def _shares(stage: Stage) -> dict[int, int]:
    return dict(zip(stage.enter + stage.fill, stage.shares, strict=True))
