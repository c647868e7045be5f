"""A plan whose items can still slide up and down.

It fixes only which of two items lies below the other. `low` is each item's offset when all have
sunk, and `high` when all have risen. A newcomer fits at y if each neighbour can sink below it or
rise above it, so one pass over the neighbours prices every way of shifting the rest.

The state is one record of fixed-size arrays: kernels then pass a single pointer, and count no
references. Sets of items are bits.
"""

from typing import Any

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from sapcert.solver.kernel import kernel
from sapcert.solver.plans.problem import OUT, Integers, Problem

MAX_ITEMS = 1024
MAX_RECTANGLES = 4096
MAX_SECTIONS = 8192
IMMOVABLE = 1e12
"""The price of evicting a fixed item."""

_WORDS = MAX_ITEMS // 64
_LEAST_PROFIT = 1e-15  # so that an eviction never costs nothing
_APART = -(2**60)

State = Any
STATE = np.dtype(
    [
        *((name, "i8") for name in ("items", "words", "sections", "windows", "work")),
        *((name, "i8") for name in ("placed", "saved_placed", "unsettled", "tangled", "blockers")),
        ("random", "u8"),
        *((name, "f8") for name in ("value", "saved_value", "best_value")),
        *((name, "i8", MAX_ITEMS) for name in ("size", "floor", "ceiling", "alignment")),
        *((name, "i8", MAX_ITEMS) for name in ("low", "high", "order", "best", "tight")),
        *((name, "i8", MAX_ITEMS) for name in ("saved_low", "saved_high", "saved_order")),
        *((name, "i8", MAX_ITEMS) for name in ("blocker", "after", "before", "spare", "sunk")),
        *((name, "f8", MAX_ITEMS) for name in ("profit", "price")),
        ("first", "i8", MAX_ITEMS + 1),
        *((name, "i8", MAX_RECTANGLES) for name in ("lower", "upper", "height")),
        *((name, "i8", MAX_SECTIONS) for name in ("room", "saved_room")),
        *((name, "i8", _WORDS) for name in ("chosen", "saved_chosen", "stale", "dirty", "seen")),
        *((name, "i8", _WORDS) for name in ("wanted", "evicted", "tried", "active")),
        ("neighbours", "i8", (MAX_ITEMS, _WORDS)),
        ("distance", "i8", (MAX_ITEMS, MAX_ITEMS)),  # read only where there are windows
    ],
    align=True,
)


def new_state(problem: Problem, plan: Integers, seed: int) -> State:
    """The elastic form of a plan for a problem within the limits above."""
    state = np.zeros(1, STATE)[0]
    items = len(problem.size)
    state["items"], state["words"] = items, (items + 63) // 64
    state["sections"] = len(problem.capacity)
    state["windows"] = (problem.top - problem.bottom != problem.size[problem.owners()]).any()
    state["random"] = seed
    columns = {
        "size": problem.size,
        "floor": problem.floor,
        "ceiling": problem.ceiling,
        "alignment": problem.alignment,
        "profit": np.where(problem.fixed, IMMOVABLE, np.maximum(problem.profit, _LEAST_PROFIT)),
        "first": problem.first,
        "lower": problem.lower,
        "upper": problem.upper,
        "height": problem.top - problem.bottom,
        "room": problem.capacity,
        "tight": problem.lower[problem.first[:-1]],
    }
    for name, column in columns.items():
        state[name][: len(column)] = column
    _link(state, problem.owners(), problem.bottom, problem.top)
    start = np.flatnonzero(plan != OUT)
    # With windows, items are inserted one by one, and obstacles must not be the ones left out.
    movable = (1 - problem.fixed[start]) * state["windows"]
    _load(state, start[np.lexsort((plan[start], movable))], plan)
    return state


def activate(state: State, flags: NDArray[np.bool_]) -> None:
    """Say which items may be inserted."""
    bits = np.packbits(np.pad(flags, (0, MAX_ITEMS - len(flags))), bitorder="little")
    state["active"][:] = bits.view("<i8")


@kernel
def _link(s: State, owners: Integers, bottom: Integers, top: Integers) -> None:
    for p in range(len(owners)):
        for q in range(len(owners)):
            i, k = owners[p], owners[q]
            meet = s.lower[p] < s.upper[q] and s.lower[q] < s.upper[p]
            if meet and i != k and min(s.profit[i], s.profit[k]) < IMMOVABLE:
                if s.windows:
                    known = s.distance[i, k] if s.neighbours[i, k >> 6] >> (k & 63) & 1 else _APART
                    s.distance[i, k] = max(known, top[p] - bottom[q])
                s.neighbours[i, k >> 6] |= 1 << (k & 63)


@kernel
def _load(s: State, items: Integers, plan: Integers) -> None:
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
    s.best_value = -1.0
    keep_if_best(s)


@kernel
def uniform(s: State) -> float:
    """A random number in (0, 1), by SplitMix64."""
    s.random += np.uint64(0x9E3779B97F4A7C15)
    z = (s.random ^ s.random >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ z >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return float((np.int64(z >> np.uint64(12)) + 0.5) * 2.0**-52)


@kernel
def _index(value: int) -> Any:
    """Unsigned, which spares indexing its test for a negative number."""
    return np.uint64(value)


@kernel
def lowest_bit(word: int, bits: int) -> Any:
    """The first item in the given word of a set."""
    return _index(word * 64 + trailing_zeros(bits))


@kernel
def is_placed(s: State, item: int) -> bool:
    return bool(s.chosen[item >> 6] >> (item & 63) & 1)


@kernel
def _distance(s: State, below: int, above: int) -> Any:
    """By how much the offset of one item must exceed that of a neighbour below it."""
    return s.distance[below, above] if s.windows else s.size[below]


@kernel
def aligned_up(s: State, item: int, offset: int) -> Any:
    return offset if s.alignment[item] == 1 else offset + -offset % s.alignment[item]


@kernel
def add_load(s: State, item: int, sign: int) -> None:
    for p in range(s.first[item], s.first[item + 1]):
        height = sign * s.height[p]
        s.work += 12 + (s.upper[p] - s.lower[p]) // 4
        for section in range(np.uint64(s.lower[p]), np.uint64(s.upper[p])):
            s.room[section] -= height


@kernel
def fits_by_load(s: State, item: int) -> bool:
    """Whether each section has room for the item, were nothing fragmented."""
    if not s.windows and s.room[np.uint64(s.tight[item])] < s.size[item]:
        return False  # most often, the section that was full last time still is
    for p in range(s.first[item], s.first[item + 1]):
        for section in range(np.uint64(s.lower[p]), np.uint64(s.upper[p])):
            if s.room[section] < s.height[p]:
                s.tight[item] = section
                return False
    return True


@kernel
def _enter(s: State, item: int) -> None:
    s.chosen[item >> 6] |= 1 << (item & 63)
    s.stale[item >> 6] |= 1 << (item & 63)
    s.low[item] = s.high[item] = OUT  # so that `settle` sees a change
    s.unsettled = 1
    add_load(s, item, 1)
    if s.profit[item] < IMMOVABLE:
        s.value += s.profit[item]


@kernel
def remove(s: State, item: int) -> None:
    """Take an item out. It leaves `order` at the next `settle` or `insert`."""
    s.chosen[item >> 6] &= ~(1 << (item & 63))
    for word in range(s.words):
        s.stale[word] |= s.neighbours[item, word]
    s.unsettled = 1
    add_load(s, item, -1)
    s.value -= s.profit[item]


@kernel
def settle(s: State) -> None:
    """Bring `low` and `high` up to date."""
    if not s.unsettled:
        return
    words = np.uint64(s.words)
    work = placed = 0
    for word in range(words):
        s.dirty[word], s.seen[word] = s.stale[word], 0
    for position in range(s.placed):
        item = _index(s.order[position])
        home, bit = _index(s.order[position] >> 6), 1 << (s.order[position] & 63)
        s.order[placed] = item
        if not s.chosen[home] & bit:
            continue
        placed += 1
        if s.dirty[home] & bit:
            low = s.floor[item]
            for word in range(words):
                bits = s.neighbours[item, word] & s.seen[word]
                while bits:
                    other = lowest_bit(word, bits)
                    low = max(low, s.low[other] + _distance(s, other, item))
                    bits &= bits - 1
                    work += 1
            low = aligned_up(s, item, low)
            work += 16
            if low != s.low[item]:
                s.low[item] = low
                for word in range(words):
                    s.dirty[word] |= s.neighbours[item, word]
        s.seen[home] |= bit
    s.placed = placed
    for word in range(words):
        s.dirty[word], s.seen[word], s.stale[word] = s.stale[word], 0, 0
    for position in range(placed - 1, -1, -1):
        item = _index(s.order[position])
        home, bit = _index(s.order[position] >> 6), 1 << (s.order[position] & 63)
        if s.dirty[home] & bit:
            high = s.ceiling[item]
            for word in range(words):
                bits = s.neighbours[item, word] & s.seen[word]
                while bits:
                    other = lowest_bit(word, bits)
                    high = min(high, s.high[other] - _distance(s, item, other))
                    bits &= bits - 1
                    work += 1
            if s.alignment[item] > 1:
                high -= high % s.alignment[item]
            work += 16
            if high != s.high[item]:
                s.high[item] = high
                for word in range(words):
                    s.dirty[word] |= s.neighbours[item, word]
        s.seen[home] |= bit
    s.unsettled = 0
    s.work += work + 3 * placed


@kernel
def survey(s: State, item: int) -> None:
    """List the placed neighbours: each is in the way of offsets between `after` and `before`."""
    count = 0
    for word in range(s.words):
        bits = s.neighbours[item, word] & s.chosen[word]
        while bits:
            other = lowest_bit(word, bits)
            bits &= bits - 1
            s.blocker[count] = other
            s.after[count] = s.high[other] - _distance(s, item, other)
            s.before[count] = s.low[other] + _distance(s, other, item)
            s.price[count] = s.profit[other]
            count += 1
    s.blockers = count
    s.work += 2 * count + 20


@kernel
def cost_at(s: State, offset: int) -> float:
    """The profit of what the surveyed item would evict at an offset."""
    cost = 0.0
    for k in range(s.blockers):
        cost += s.price[k] if (s.after[k] < offset) & (offset < s.before[k]) else 0.0
    s.work += s.blockers // 4 + 4
    return cost


@kernel
def resting_place(s: State, item: int, k: int) -> Any:
    """The item's offset on top of the k-th surveyed neighbour, or on the floor after the last."""
    offset = max(s.floor[item], s.before[k]) if k < s.blockers else s.floor[item]
    return min(aligned_up(s, item, offset), s.ceiling[item])


@kernel
def _sinks_past_windows(s: State, other: int, item: int, offset: int) -> int:
    """Whether `other` can precede the item. `seen` collects what lies on those that cannot."""
    if not is_placed(s, other):
        return 0
    rises = s.seen[other >> 6] >> (other & 63) & 1
    if s.neighbours[item, other >> 6] >> (other & 63) & 1:
        fits_below = s.low[other] + s.distance[other, item] <= offset
        if rises and s.high[other] - s.distance[item, other] < offset:
            s.tangled = 1  # it is both below the item and on something above it
        rises |= not fits_below
    if rises:
        for word in range(s.words):
            s.seen[word] |= s.neighbours[other, word]
    return int(1 - rises)


@kernel
def insert(s: State, item: int, offset: int) -> None:
    """Put an item at an offset, once all that was in its way there is removed.

    It stays out in the rare case that windows would have it both above and below another.
    """
    s.tangled = 0
    below = above = 0
    for word in range(s.words):
        s.seen[word] = 0
    for position in range(s.placed):
        other = s.order[position]
        if s.windows:
            sinks = _sinks_past_windows(s, other, item, offset)
        else:
            sinks = int(s.low[other] + s.size[other] <= offset)
        stays = s.chosen[other >> 6] >> (other & 63) & 1
        s.sunk[below] = s.spare[above] = other
        below += stays & sinks
        above += stays & (1 - sinks)
    if s.tangled:
        return
    for position in range(below):
        s.order[position] = s.sunk[position]
    s.order[below] = item
    for position in range(above):
        s.order[below + 1 + position] = s.spare[position]
    s.placed = below + 1 + above
    s.work += 2 * s.placed
    _enter(s, item)


@kernel
def save(s: State) -> None:
    for item in range(s.items):
        s.saved_low[item], s.saved_high[item] = s.low[item], s.high[item]
        s.saved_order[item] = s.order[item]
    for section in range(s.sections):
        s.saved_room[section] = s.room[section]
    for word in range(s.words):
        s.saved_chosen[word] = s.chosen[word]
    s.saved_placed, s.saved_value = s.placed, s.value
    s.work += s.items // 2


@kernel
def restore(s: State) -> None:
    for item in range(s.items):
        s.low[item], s.high[item] = s.saved_low[item], s.saved_high[item]
        s.order[item] = s.saved_order[item]
    for section in range(s.sections):
        s.room[section] = s.saved_room[section]
    for word in range(s.words):
        s.chosen[word], s.stale[word] = s.saved_chosen[word], 0
    s.placed, s.value, s.unsettled = s.saved_placed, s.saved_value, 0
    s.work += s.items // 2


@kernel
def keep_if_best(s: State) -> None:
    if s.value > s.best_value * (1 + 1e-13):
        s.best_value = s.value
        for item in range(s.items):
            s.best[item] = s.low[item] if is_placed(s, item) else OUT
