"""The instance as a temporal knapsack: loads against capacities, at the moments that matter."""

from bisect import bisect_left
from collections import defaultdict
from typing import NamedTuple

from sapcert.model.instance import Instance
from sapcert.model.room import Room


class Span(NamedTuple):
    """A task puts `load` on the moments numbered [first, end)."""

    task: int
    first: int
    end: int
    load: int


class Relaxation:
    """`times` are the overloaded moments whose constraint no neighbour's implies.

    `free` are the tasks worth a decision. `spare` is the capacity that the pins leave, and `fixed`
    the weight of the pins.
    """

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.room = room = Room(instance)
        self.weights = instance.weights
        self.pinned = [i for i, task in enumerate(instance.tasks) if task.pin is not None]
        self.fixed = sum(self.weights[i] for i in self.pinned)
        self.free = [
            i
            for i, task in enumerate(instance.tasks)
            if task.pin is None and room.highest[i] >= 0 and self.weights[i]
        ]
        self.times: list[int] = []
        self.spare: list[int] = []
        self._find_moments()
        self.spans = self.spans_over(self.times)

    def spans_over(self, times: list[int]) -> list[Span]:
        spans = (
            Span(i, bisect_left(times, lower), bisect_left(times, upper), top - bottom)
            for i in self.free
            for lower, upper, bottom, top in self.room.pieces[i]
        )
        return [span for span in spans if span.first < span.end]

    def _find_moments(self) -> None:
        arriving: dict[int, int] = defaultdict(int)
        leaving: dict[int, int] = defaultdict(int)
        widening: dict[int, int] = defaultdict(int)
        for step in self.instance.profile:
            widening[step.lower] += step.capacity
            widening[step.upper] -= step.capacity
        for i in self.pinned:
            for lower, upper, bottom, top in self.room.pieces[i]:
                widening[lower] -= top - bottom
                widening[upper] += top - bottom
        for i in self.free:
            for lower, upper, bottom, top in self.room.pieces[i]:
                arriving[lower] += top - bottom
                leaving[upper] += top - bottom
        load = spare = 0
        tightest = None  # the last moment, unless an earlier one implies it
        for time in sorted({*arriving, *leaving, *widening}):
            if tightest and (leaving[time] or widening[time] > 0):
                if load > spare:
                    self.times.append(tightest[0])
                    self.spare.append(spare)
                tightest = None
            load += arriving[time] - leaving[time]
            spare += widening[time]
            if arriving[time] or widening[time] < 0:
                tightest = (time,)
