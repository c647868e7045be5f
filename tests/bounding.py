"""Helpers for the tests of upper bounds."""

from dataclasses import replace
from fractions import Fraction
from unittest import mock

import numpy as np
from hypothesis import strategies as st

from sapcert import Gap, Instance, Step, Task
from sapcert.checker.bounds import upper_bound as bounds
from sapcert.checker.findings import Findings, Rejected
from sapcert.model.allocation.bounds import Case, Dual, Load, Stage, Tree, UpperBound
from sapcert.solver.bounds.duals import LinearProgram
from sapcert.solver.bounds.forest import Forest, suits
from sapcert.solver.bounds.prover import Prover
from sapcert.solver.bounds.relaxation import Relaxation
from tests import oracles

HALVES = Instance([Task("a", 0, 1, 501, 1000), Task("b", 0, 1, 501, 999)], 1000)
FRAGMENTED = Instance(
    [
        Task(f"t{number}", lower, upper, size, 1)
        for number, (lower, upper, size) in enumerate(
            [(0, 1, 3), (0, 3, 1), (1, 2, 2), (1, 4, 1), (2, 3, 1), (2, 5, 1), (3, 4, 2), (4, 5, 3)]
        )
    ],
    4,
)
"""Every load fits, yet only seven of the eight tasks can be placed."""


def accepted(instance, claim):
    findings = Findings()
    bounds.check_upper_bound(instance, claim, findings)
    return findings.upper_bound


def recomputed(instance, claim):
    """The bound that the checker would accept with this proof, or None if it accepts none."""
    asked = []
    with mock.patch.object(bounds, "as_text", lambda value: asked.append(value) or ""):
        try:
            accepted(instance, claim)
        except Rejected:
            if not asked:
                return None
    return accepted(instance, replace(claim, bound=asked[0]))


class Recorder(Prover):
    """A prover that keeps every claim that it has held."""

    def __setattr__(self, name, value):
        if name == "claim" and value is not getattr(self, "claim", None):
            self.__dict__.setdefault("claims", []).append(value)
        super().__setattr__(name, value)


def proved(instance, steps=100, **options):
    """A prover that has had no help from a plan search, at the end or after so many steps."""
    prover = Recorder(instance, **options)
    for _ in range(steps):
        prover.step(tuple(task.pin for task in instance.tasks), None)
        if prover.suggestion and weight_of(instance, prover.suggestion) == prover.weight:
            break
    return prover


def branched(instance, steps=10**6):
    """The trees' claim after each of their rounds, and their best set if they settle it."""
    relaxation, claims = Relaxation(instance), []
    if not suits(relaxation):
        return claims, None
    sum((program := LinearProgram(relaxation)).run())
    forest = Forest(relaxation, program.prices, np.ones(len(instance.tasks)), steps)
    for growing in forest.rounds():
        sum(growing)
        proof, weight = forest.proof(), forest.weight // relaxation.divisor * relaxation.divisor
        bound = Fraction(weight, instance.profit_scale)
        claims.append(UpperBound(bound, scale=proof.scale, trees=proof.trees))
    return claims, forest.best_set()


def weight_of(instance, offsets):
    return sum(w for w, offset in zip(instance.weights, offsets, strict=True) if offset is not None)


@st.composite
def crowded(draw):
    """Small instances with all features, in which most tasks compete for room."""
    instance = draw(oracles.instances(max_tasks=7))
    divisor = draw(st.sampled_from([1, 1, 3, 14]))
    tasks = []
    for task in instance.tasks:
        if task.pin is None and not task.gaps and draw(st.booleans()):
            task = task._replace(lower=min(task.lower, 2), upper=max(task.upper, 3))
            task = task._replace(size=task.size or 2)
        tasks.append(task._replace(profit=Fraction(task.profit + draw(st.integers(0, 1)), divisor)))
    return Instance(tasks, instance.capacity)


@st.composite
def programs(draw, instance):
    """Well-formed proofs that no solver would write. Their `bound` is not filled in."""
    free = [index for index, task in enumerate(instance.tasks) if task.pin is None]
    times, scale = st.integers(-1, 5), draw(st.integers(1, 3))
    memory, stages = [], []
    for _ in range(draw(st.integers(0, 4))):
        roles = {index: draw(st.sampled_from("efn")) for index in free if index not in memory}
        enter, fill = (tuple(i for i in roles if roles[i] == role) for role in "ef")
        shares = tuple(
            int(instance.tasks[index].profit * scale / draw(st.sampled_from([1, 1, 2, 3, 99])))
            for index in enter + fill
        )
        leave = tuple(index for index in (*memory, *enter) if draw(st.booleans()))
        memory = [index for index in (*memory, *enter) if index not in leave]
        height, grid = draw(st.none() | st.integers(0, 9)), draw(st.sampled_from([1, 1, 2, 3]))
        row = Load(draw(times), height, grid)
        stages.append(Stage(row, enter, fill, shares, leave, whole=draw(st.booleans())))
    duals = st.lists(st.builds(Dual, times, st.fractions(0, 3, max_denominator=5)), max_size=2)
    forest = draw(st.lists(trees(instance, scale), max_size=2))
    return UpperBound(0, tuple(draw(duals)), tuple(stages), scale, tuple(forest))


@st.composite
def trees(draw, instance, scale=1):
    free = [index for index, task in enumerate(instance.tasks) if task.pin is None]
    tasks = [task for task in draw(st.permutations(free)) if draw(st.integers(0, 5)) < 5]
    times = sorted(draw(st.sets(st.integers(-1, 5), max_size=4)))
    prices = st.dictionaries(st.integers(0, len(times) - 1), st.integers(0, 9)) if times else None

    def cases(undecided, splits, depth):
        if undecided and depth and draw(st.booleans()):
            task = draw(st.sampled_from(undecided))
            rest = [other for other in undecided if other != task]
            return cases(rest, (*splits, task), depth - 1) + cases(rest, (), depth - 1)
        changes = draw(prices) if times else {}
        return (Case(splits, tuple(changes), tuple(changes.values())),)

    parts = st.sampled_from([1, 1, 2, 99])
    shares = tuple(int(instance.tasks[task].profit * scale / draw(parts)) for task in tasks)
    unit = draw(st.sampled_from([1, 1, 2, 3]))
    return Tree(tuple(times), tuple(tasks), shares, cases(tasks, (), 3), unit)


def magnified(instance, factor):
    """The instance with addresses, times and profits times `factor`, and so its optimum too."""

    def grown(values):
        return values and tuple(value * factor for value in values)

    tasks = [
        Task(
            task.id,
            *grown((task.lower, task.upper, task.size, task.profit, task.alignment)),
            tuple(Gap(*grown(gap[:2]), grown(gap.window)) for gap in task.gaps),
            task.pin and task.pin * factor,
        )
        for task in instance.tasks
    ]
    if isinstance(instance.capacity, int):
        return replace(instance, tasks=tasks, capacity=instance.capacity * factor)
    return Instance(tasks, tuple(Step(*grown(step)) for step in instance.capacity))
