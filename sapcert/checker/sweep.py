"""The first geometry engine: a sweep over time.

What lies above the capacity is entered as rectangles too, so the one question is whether two
rectangles share a point. If two do, the one that starts later meets the other at that moment. The
sweep keeps the address ranges of the live rectangles in order. They are disjoint as long as nothing
has clashed, so a new range meets one of them exactly if it meets the lowest that ends above its
bottom. Ranges that end at a moment leave before those that start at it.

The order is a B-tree of two levels, which makes the sweep O(n log n) within the limit on file size.
"""

from bisect import bisect_right
from collections.abc import Iterator

from sapcert.model.instance import Plan, pieces

_BLOCK = 1024  # ranges' ends in a block after a split; even, so that no range is cut in two


class Sweep:
    """A plan's rectangles, in columns. The owner of one above the capacity is None."""

    def __init__(self, plan: Plan) -> None:
        self.owners: list[int | None] = []
        self.lowers: list[int] = []
        self.uppers: list[int] = []
        self.bottoms: list[int] = []
        self.tops: list[int] = []
        add = self._add
        for index, (task, offset) in enumerate(zip(plan.instance.tasks, plan.offsets, strict=True)):
            if offset is None:
                continue
            _, lower, upper, size, _, _, gaps, _ = task
            if gaps:
                for lower, upper, bottom, top in pieces(task):
                    add(index, lower, upper, offset + bottom, offset + top)
            elif size and lower < upper:
                add(index, lower, upper, offset, offset + size)
        self.peak = max(self.tops, default=0)
        if plan.instance.capacity is not None:
            for lower, upper, capacity in plan.instance.profile:
                if capacity < self.peak:
                    add(None, lower, upper, capacity, self.peak)

    def _add(self, owner: int | None, lower: int, upper: int, bottom: int, top: int) -> None:
        self.owners.append(owner)
        self.lowers.append(lower)
        self.uppers.append(upper)
        self.bottoms.append(bottom)
        self.tops.append(top)

    def clashes(self) -> Iterator[tuple[int, int, list[int | None]]]:
        """Time, address and owners of points that are covered twice: one at least, if any is."""
        lowers, uppers, bottoms, tops = self.lowers, self.uppers, self.bottoms, self.tops
        # Reversed, so that the ceiling goes in before the tasks that start with it.
        starts = sorted(range(len(lowers) - 1, -1, -1), key=lowers.__getitem__)
        ends = iter(sorted(starts, key=uppers.__getitem__))
        ending = next(ends, 0)
        # A block lists bottom, top, bottom, top. A last range above all others stays for ever.
        blocks = [[self.peak, self.peak + 1]]
        block_tops = [self.peak + 1]
        left_out: set[int] = set()
        for starting in starts:
            time = lowers[starting]
            while uppers[ending] <= time:  # stops at `starting` at the latest
                if ending not in left_out:
                    bottom = bottoms[ending]
                    number = bisect_right(block_tops, bottom)
                    block = blocks[number]
                    at = bisect_right(block, bottom)
                    del block[at - 1 : at + 1]
                    if block:
                        block_tops[number] = block[-1]
                    else:
                        del blocks[number], block_tops[number]
                ending = next(ends)
            bottom, top = bottoms[starting], tops[starting]
            number = bisect_right(block_tops, bottom)
            block = blocks[number]
            at = bisect_right(block, bottom)
            if at & 1 or block[at] < top:
                left_out.add(starting)
                address = bottom if at & 1 else block[at]
                yield time, address, self._owners_at(time, address)
                continue
            block[at:at] = bottom, top
            if len(block) > 2 * _BLOCK:
                blocks[number : number + 1] = block[:_BLOCK], block[_BLOCK:]
                block_tops.insert(number, block[_BLOCK - 1])

    def _owners_at(self, time: int, address: int) -> list[int | None]:
        columns = zip(self.owners, self.lowers, self.uppers, self.bottoms, self.tops, strict=True)
        return [
            owner
            for owner, lower, upper, bottom, top in columns
            if lower <= time < upper and bottom <= address < top
        ]
