"""Proofs that no plan earns more than a bound. Tasks are named by position, counted from 0."""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from sapcert.model.numbers import Rational

MAX_STEPS = 200_000_000
"""Of checking one proof. A step is about one operation on small integers in a loop."""
MAX_STATES = 4_000_000
"""Of a dynamic program at once, each counted once more for every 256 bits of its numbers."""
MAX_REMEMBERED = 1_024
"""Tasks at once."""
STEPS_PER_SUBSET = 8
"""In a knapsack of whole tasks, for each task and each subset that is kept of those before it."""


def step_cost(bits: int) -> int:
    """How many steps one on integers of this length counts for."""
    return 1 + bits // 256 + (bits // 512) ** 2


def steps_per_case(times: int, tasks: int, pieces: int) -> int:
    """In a tree with so many times, tasks, and pieces of those tasks."""
    return 100 + 2 * (times + tasks + pieces)


class Dual(NamedTuple):
    """A price for each address at one moment."""

    time: int
    price: Rational


@dataclass(frozen=True)
class Load:
    """At `time`, each multiple of `grid` under `height` and the capacity has at most one task."""

    kind: ClassVar[str] = "load"
    time: int
    height: int | None = None
    grid: int = 1


@dataclass(frozen=True)
class Unpackable:
    """No plan holds all these tasks.

    Each split is two of them and a time at which one must lie above the other. Together they are
    a tree of cases, in depth-first order.
    """

    kind: ClassVar[str] = "unpackable"
    tasks: tuple[int, ...]
    splits: tuple[tuple[int, int, int], ...]


Row = Load | Unpackable
"""An inequality that every plan satisfies: its tasks' loads add up to at most a limit."""


@dataclass(frozen=True)
class Stage:
    """One row of a dynamic program, whose states are the sets of remembered tasks that fit.

    `shares` has one part of a profit for each task of `enter`, and then of `fill`. Those
    of `fill` may be taken in part, unless they are `whole`.
    """

    row: Row
    enter: tuple[int, ...] = ()
    fill: tuple[int, ...] = ()
    shares: tuple[int, ...] = ()
    leave: tuple[int, ...] = ()
    whole: bool = False


class Case(NamedTuple):
    """A leaf of a tree. On the way to it each task of `splits` is held; a later case leaves it out.

    It has the prices of the case before it, but new `prices` for these `rows`.
    """

    splits: tuple[int, ...] = ()
    rows: tuple[int, ...] = ()
    prices: tuple[int, ...] = ()


@dataclass(frozen=True)
class Tree:
    """Branch and bound on one share of a profit for each task, with a row for each time.

    The cases are in depth-first order. A price is for `unit` bytes.
    """

    times: tuple[int, ...]
    tasks: tuple[int, ...]
    shares: tuple[int, ...]
    cases: tuple[Case, ...]
    unit: int = 1


@dataclass(frozen=True)
class UpperBound:
    """No feasible plan for the instance earns more than `bound`.

    The shares of stages and trees, and the prices of cases, are profits times `scale`.
    """

    kind: ClassVar[str] = "upper_bound"
    bound: Rational
    duals: tuple[Dual, ...] = ()
    stages: tuple[Stage, ...] = ()
    scale: int = 1
    trees: tuple[Tree, ...] = ()

    def shares(self) -> list[tuple[tuple[int, ...], tuple[int, ...]]]:
        """The tasks and their shares, for each stage and tree."""
        staged = [(stage.enter + stage.fill, stage.shares) for stage in self.stages]
        return staged + [(tree.tasks, tree.shares) for tree in self.trees]
