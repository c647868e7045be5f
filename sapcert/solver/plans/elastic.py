"""A plan whose items can still slide up and down.

It fixes only which of two items lies below the other, by their `order`. `low` is each item's offset
when all have sunk, and `high` when all have risen. A newcomer fits at y if each neighbour can sink
below it or rise above it, so one pass over the neighbours prices every way of shifting the rest.
"""

from typing import Any

import numpy as np

from sapcert.solver.kernel import inlined, kernel, wide
from sapcert.solver.plans.lanes import add_to, highest, raise_to, unite
from sapcert.solver.plans.problem import OUT, Integers, Problem
from sapcert.solver.plans.state import (
    IMMOVABLE,
    LEVELS,
    WORDS,
    State,
    empty_state,
    index,
    is_placed,
    lowest_bit,
)

ENTERED, _LEFT = 1, 2  # what has unsettled a plan


def new_state(problem: Problem, plan: Integers, seed: int) -> State:
    """The elastic form of a plan, for a problem that a state can hold."""
    state = empty_state(problem, seed)
    start = np.flatnonzero(plan != OUT)
    # With windows, items are inserted one by one, and obstacles must not be the ones left out.
    movable = (1 - problem.fixed[start]) * state["windows"]
    _tabulate(state)
    _load(state, np.argsort(problem.lower), start[np.lexsort((plan[start], movable))], plan)
    return state


@kernel
def _tabulate(s: State) -> None:
    for item in range(s.items):
        word, bit = item >> 6, 1 << (item & 63)
        level = min(s.size[item] >> s.level_bits, LEVELS)
        if level:
            s.taller[level - 1, word] |= bit
        for p in range(s.first[item], s.first[item + 1]):
            if s.top[p] - s.bottom[p] == s.size[item] and s.profit[item] < IMMOVABLE:
                for section in range(s.lower[p], s.upper[p]):
                    s.alive[section, word] |= bit
                s.work += s.upper[p] - s.lower[p]
    for level in range(LEVELS - 1, -1, -1):
        for word in range(WORDS):
            s.taller[level, word] |= s.taller[level + 1, word]


@kernel
def _link(s: State, i: int, k: int, distance: int) -> None:
    if s.windows and (distance > s.distance[i, k] or not s.neighbours[i, k >> 6] >> (k & 63) & 1):
        s.distance[i, k] = distance
    s.neighbours[i, k >> 6] |= 1 << (k & 63)


@kernel
def _load(s: State, by_start: Integers, items: Integers, plan: Integers) -> None:
    for at, p in enumerate(by_start):
        for later in range(at + 1, len(by_start)):
            q = by_start[later]
            if s.lower[q] >= s.upper[p]:
                break
            _link(s, s.owner[p], s.owner[q], s.top[p] - s.bottom[q])
            _link(s, s.owner[q], s.owner[p], s.top[q] - s.bottom[p])
            s.work += 8
    for item in items:
        if s.windows and s.profit[item] < IMMOVABLE:  # offsets do not tell who is below whom
            settle(s)
            survey(s, item)
            if cost_at(s, plan[item]) == 0:
                insert(s, item, plan[item])
        else:
            s.order[s.placed] = item
            s.placed += 1
            _enter(s, item)
    settle(s)
    s.best_value = -1
    keep_if_best(s)


@kernel
def aligned_down(s: State, item: int, offset: int) -> Any:
    step = s.alignment[index(item)]
    return offset - offset % step if step & step - 1 else offset & -step


@inlined
def add_load(s: State, item: int, sign: int) -> None:
    for p in range(index(s.first[index(item)]), index(s.first[index(item + 1)])):
        add_to(s.load, s.lower[p], s.upper[p], sign * (s.top[p] - s.bottom[p]))
        s.work += 8 + (s.upper[p] - s.lower[p] >> 4)


@inlined
def fits_by_load(s: State, item: int) -> bool:
    """Whether each section has room for the item, were nothing fragmented."""
    for p in range(index(s.first[index(item)]), index(s.first[index(item + 1)])):
        s.work += 8 + (s.upper[p] - s.lower[p] >> 4)
        if highest(s.load, s.lower[p], s.upper[p]) + s.top[p] - s.bottom[p] > s.roof:
            return False
    return True


@kernel
def _enter(s: State, item: int) -> None:
    s.chosen[item >> 6] |= 1 << (item & 63)
    s.unsettled = max(s.unsettled, ENTERED)
    add_load(s, item, wide(1))
    if s.profit[item] < IMMOVABLE:
        s.value += s.profit[item]


@kernel
def remove(s: State, item: int) -> None:
    """Take an item out. It leaves `order` at the next `settle` or `insert`."""
    s.chosen[item >> 6] &= ~(1 << (item & 63))
    s.unsettled = _LEFT
    add_load(s, item, wide(-1))
    s.value -= s.profit[item]


@kernel
def settle(s: State) -> None:
    """Bring `low` and `high` up to date: stack the items on the ground, and under the roof."""
    if not s.unsettled:
        return
    if s.unsettled == _LEFT:
        placed = 0
        for position in range(s.placed):
            s.order[index(placed)] = s.order[index(position)]
            placed += is_placed(s, wide(s.order[index(position)]))
        s.placed = placed
    for section in range(index(s.sections)):
        s.ground[section] = s.sky[section] = 0
    roof, last, length = s.roof, s.placed - 1, 0
    for position in range(s.placed):
        i, k = index(s.order[index(position)]), index(s.order[index(last - position)])
        if s.plain:
            low = max(s.floor[i], highest(s.ground, s.lower[i], s.upper[i]))
            high = min(s.ceiling[k], roof - highest(s.sky, s.lower[k], s.upper[k]) - s.size[k])
            # Obstacles may overlap each other by rounding, and must stay put all the same.
            low, high = min(low, s.ceiling[i]), max(high, s.floor[k])
            raise_to(s.ground, s.lower[i], s.upper[i], low + s.size[i])
            raise_to(s.sky, s.lower[k], s.upper[k], roof - high)
            s.low[i], s.high[k] = low, high
            length += 100 + s.upper[i] - s.lower[i]
        else:
            low, high = resting(s, wide(i)), hanging(s, wide(k))
            s.low[i], s.high[k] = min(low, s.ceiling[i]), max(high, s.floor[k])
            length += cover_ground(s, wide(i))
            cover_sky(s, wide(k))
    s.unsettled = 0
    s.work += length // 8 + s.sections // 8


@inlined
def resting(s: State, item: int) -> Any:
    """The item's offset on the ground."""
    low = wide(s.floor[index(item)])
    for p in range(index(s.first[index(item)]), index(s.first[index(item + 1)])):
        low = max(low, highest(s.ground, s.lower[p], s.upper[p]) - s.bottom[p])
    return -aligned_down(s, item, -low)


@inlined
def hanging(s: State, item: int) -> Any:
    """The item's offset under the sky."""
    high = wide(s.ceiling[index(item)])
    for p in range(index(s.first[index(item)]), index(s.first[index(item + 1)])):
        high = min(high, s.roof - highest(s.sky, s.lower[p], s.upper[p]) - s.top[p])
    return aligned_down(s, item, high)


@inlined
def cover_ground(s: State, item: int) -> Any:
    """With the item at `low`. Returns a measure of the work."""
    low, length = s.low[index(item)], 0
    for p in range(index(s.first[index(item)]), index(s.first[index(item + 1)])):
        raise_to(s.ground, s.lower[p], s.upper[p], low + s.top[p])
        length += 160 + s.upper[p] - s.lower[p]
    return length


@inlined
def cover_sky(s: State, item: int) -> None:
    """With the item at `high`."""
    depth = s.roof - s.high[index(item)]
    for p in range(index(s.first[index(item)]), index(s.first[index(item + 1)])):
        raise_to(s.sky, s.lower[p], s.upper[p], depth - s.bottom[p])


@kernel
def survey(s: State, item: int) -> None:
    """List the placed neighbours: each is in the way of offsets between `after` and `before`."""
    count, i, windows = 0, index(item), s.windows
    for word in range(s.words):
        bits = s.neighbours[i, index(word)] & s.chosen[index(word)]
        while bits:
            other, at = index(lowest_bit(word, bits)), index(count)
            bits &= bits - 1
            s.blocker[at] = other
            s.after[at] = s.high[other] - (s.distance[i, other] if windows else s.size[i])
            s.before[at] = s.low[other] + (s.distance[other, i] if windows else s.size[other])
            s.price[at] = s.profit[other]
            count += 1
    s.blockers = count
    for k in range(count, count + 32):  # some that are never in the way round off the loops
        s.after[index(k)] = s.before[index(k)] = -(2**31)
    s.work += 2 * count + 40


@inlined
def cost_at(s: State, offset: int) -> Any:
    """The profit of what the surveyed item would evict at an offset."""
    cost, at = 0, np.int32(offset)
    for k in range(index(s.blockers + 31 & -32)):
        cost += s.price[k] * ((s.after[k] < at) & (at < s.before[k]))
    s.work += s.blockers // 8 + 6
    return cost


@kernel
def resting_place(s: State, item: int, k: int) -> Any:
    """The item's offset on top of the k-th surveyed neighbour, or on the floor after the last."""
    offset = wide(max(s.floor[item], s.before[k]))
    return min(-aligned_down(s, item, -offset), s.ceiling[item])


@kernel
def see_neighbours(s: State, item: int) -> None:
    unite(s.seen, s.neighbours[index(item)], s.neighbours[index(item)])


@kernel
def was_seen(s: State, item: int) -> bool:
    return bool(s.seen[index(item >> 6)] >> (item & 63) & 1)


@inlined
def _sinks_past_windows(s: State, other: int, item: int, offset: int) -> int:
    """Whether `other` can precede the item. `seen` collects what lies on those that cannot."""
    if not is_placed(s, other):
        return 0
    i, k, word = index(item), index(other), index(other >> 6)
    rises = was_seen(s, other)
    if s.neighbours[i, word] >> (other & 63) & 1:
        fits_below = s.low[k] + s.distance[k, i] <= offset
        if rises and s.high[k] - s.distance[i, k] < offset:
            s.tangled = 1  # it is both below the item and on something above it
        rises |= not fits_below
    if rises:
        see_neighbours(s, other)
    return int(1 - rises)


@kernel
def insert(s: State, item: int, offset: int) -> None:
    """Put an item at an offset, once all that was in its way there is removed.

    It stays out in the rare case that windows would have it both above and below another.
    """
    s.tangled = 0
    below = above = 0
    for word in range(WORDS):
        s.seen[word] = 0
    for position in range(index(s.placed)):
        other = wide(s.order[position])
        if s.windows:
            sinks = _sinks_past_windows(s, other, item, offset)
        else:
            sinks = int(s.low[index(other)] + s.size[index(other)] <= offset)
        stays = int(is_placed(s, other))
        s.sunk[index(below)] = s.spare[index(above)] = other
        below += stays & sinks
        above += stays & (1 - sinks)
    if s.tangled:
        return
    s.sunk[below] = item
    for position in range(index(below + 1)):
        s.order[position] = s.sunk[position]
    for position in range(index(above)):
        s.order[np.uint64(below + 1) + position] = s.spare[position]
    s.placed, s.unsettled = below + 1 + above, ENTERED
    s.work += (2 + 6 * s.windows) * s.placed
    _enter(s, item)


@kernel
def save(s: State) -> None:
    for item in range(index(s.items)):
        s.saved_low[item], s.saved_high[item] = s.low[item], s.high[item]
        s.saved_order[item] = s.order[item]
    for section in range(index(s.sections)):
        s.saved_load[section] = s.load[section]
    for word in range(WORDS):
        s.saved_chosen[word] = s.chosen[word]
    s.saved_placed, s.saved_value = s.placed, s.value
    s.work += s.items // 4


@kernel
def restore(s: State) -> None:
    for item in range(index(s.items)):
        s.low[item], s.high[item] = s.saved_low[item], s.saved_high[item]
        s.order[item] = s.saved_order[item]
    for section in range(index(s.sections)):
        s.load[section] = s.saved_load[section]
    for word in range(WORDS):
        s.chosen[word] = s.saved_chosen[word]
    s.placed, s.value, s.unsettled = s.saved_placed, s.saved_value, 0
    s.work += s.items // 4


@kernel
def keep_if_best(s: State) -> None:
    if s.value > s.best_value:
        s.best_value = s.value
        for item in range(s.items):
            is_held = (s.chosen[item >> 6] | s.outside[item >> 6]) >> (item & 63) & 1
            s.best[item] = s.low[item] if is_held else OUT
