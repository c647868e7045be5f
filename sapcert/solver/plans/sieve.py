"""A test of many items at once for a place in an elastic plan. It passes all that have one.

A probe is one rectangle of an item, and starts on the floor. The placed rectangles come in the
plan's order, and each lifts the probes that it cannot get above.
"""

import numpy as np

from sapcert.solver.kernel import kernel, wide
from sapcert.solver.plans.elastic import fits_by_load
from sapcert.solver.plans.state import PROBES, State, index, lowest_bit

_WORTH_IT = 3  # probes


@kernel
def sift(s: State) -> None:
    """Mark as tried some wanted items that would have to evict. The plan must be settled."""
    count, lower, upper = 0, s.sections, 0
    for word in range(s.words):
        bits = s.wanted[word] & ~s.tried[word] & ~s.evicted[word]
        while bits and count < PROBES:
            item, bit = lowest_bit(word, bits), bits & -bits
            bits ^= bit
            if not fits_by_load(s, item):
                s.tried[word] |= bit
                continue
            for p in range(s.first[item], min(s.first[item + 1], s.first[item] + PROBES - count)):
                at, step = index(count), s.alignment[item]
                s.probe[at], s.probe_at[at] = p, s.floor[item] + s.bottom[p]
                s.probe_lower[at], s.probe_upper[at] = s.lower[p], s.upper[p]
                s.probe_height[at] = s.top[p] - s.bottom[p]
                s.probe_step[at] = 0 if s.bottom[p] else (step & -step) - 1
                lower, upper = min(lower, s.lower[p]), max(upper, s.upper[p])
                count += 1
    if count < _WORTH_IT:
        return
    for at in range(_list_rectangles(s, lower, upper)):
        _lift(s, index(s.nearby[index(at)]))
    for at in range(count):
        p = s.probe[at]
        item = s.owner[p]
        s.tried[item >> 6] |= wide(s.probe_at[at] - s.bottom[p] > s.ceiling[item]) << (item & 63)


@kernel
def _list_rectangles(s: State, lower: int, upper: int) -> int:
    """Put the placed ones that meet a time into `nearby`, and count them."""
    count = 0
    for position in range(index(s.placed)):
        item = index(s.order[position])
        for p in range(index(s.first[item]), index(s.first[index(item + 1)])):
            s.nearby[index(count)] = p
            count += (s.lower[p] < upper) & (lower < s.upper[p])
    s.work += 50 + 2 * s.placed + 5 * count
    return count


@kernel
def _lift(s: State, p: int) -> None:
    item, lower, upper = index(s.owner[p]), s.lower[p], s.upper[p]
    bottom, top = np.int32(s.high[item] + s.bottom[p]), np.int32(s.low[item] + s.top[p])
    for k in range(PROBES):
        meets = (s.probe_lower[k] < upper) & (lower < s.probe_upper[k])
        stays_below = s.probe_at[k] > np.int32(bottom - s.probe_height[k])
        above = np.int32(top + s.probe_step[k] & ~s.probe_step[k])
        s.probe_at[k] = max(s.probe_at[k], above if meets & stays_below else np.int32(0))
