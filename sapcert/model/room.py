"""Where each task can lie when it is alone: the facts about an instance that bounds start from."""

from bisect import bisect_left, bisect_right

from sapcert.model.instance import Instance, pieces


class Room:
    """`highest[i]` is at least task i's offset in every plan, and negative if no plan holds it.

    A task that covers nothing has 0 there, since its offset does not matter.
    """

    def __init__(self, instance: Instance) -> None:
        self.tasks = instance.tasks
        self.pieces = [pieces(task) for task in self.tasks]
        self._steps = instance.profile
        self._starts = [step.lower for step in self._steps]
        # _least[k][i] is the least capacity of the 2**k steps from step i on.
        self._least = [[step.capacity for step in self._steps]]
        while (span := 1 << len(self._least) - 1) < len(last := self._least[-1]):
            self._least.append(list(map(min, last, last[span:])))
        self.highest = [self._highest(index) for index in range(len(self.tasks))]

    def capacity(self, time: int) -> int:
        """The capacity at a moment, taken as 0 outside the span of the tasks."""
        at = bisect_right(self._starts, time) - 1
        return self._steps[at].capacity if at >= 0 and time < self._steps[at].upper else 0

    def _least_capacity(self, lower: int, upper: int) -> int:
        first, end = bisect_right(self._starts, lower) - 1, bisect_left(self._starts, upper)
        level = (end - first).bit_length() - 1
        return min(self._least[level][first], self._least[level][end - (1 << level)])

    def _highest(self, index: int) -> int:
        task = self.tasks[index]
        if not self.pieces[index]:
            return 0
        if task.pin is not None:
            return max(task.pin, 0)
        free = min(self._least_capacity(p.lower, p.upper) - p.top for p in self.pieces[index])
        return free - free % task.alignment
