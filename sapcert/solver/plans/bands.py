"""A band of an elastic plan: some items, with all below them sunk and all above them risen.

Moves within the band have all the room that shifting the others could give, but cost only as much
as in a plan of these few. Holes that the others enclose no longer count as room either, so loads
rule out many more moves.
"""

from sapcert.solver.kernel import kernel, wide
from sapcert.solver.plans.elastic import (
    ENTERED,
    add_load,
    cover_ground,
    cover_sky,
    hanging,
    resting,
    see_neighbours,
    settle,
    was_seen,
)
from sapcert.solver.plans.state import WORDS, State, index, is_placed, lowest_bit

_WITHIN, _UNDER = 2, 1  # the window, or under an item that is


@kernel
def focus(s: State, start: float, end: float, bottom: float, top: float) -> None:
    """Narrow a settled plan to the items in a window of time and addresses, and those between."""
    _mark(s, start, end, bottom, top)
    for section in range(index(s.sections)):
        s.ground[section] = s.sky[section] = 0
    for word in range(WORDS):
        s.seen[word] = 0
    kept = 0
    for position in range(s.placed):
        item, mark = wide(s.order[position]), s.spare[position]
        is_high = wide(s.low[item]) + s.high[item] + s.size[item] > bottom + top
        is_over = mark == _WITHIN or was_seen(s, item) or (mark == 0 and is_high)
        if is_over:
            see_neighbours(s, item)
        if is_over and mark:
            s.order[kept] = item
            kept += 1
            continue
        s.chosen[item >> 6] &= ~(1 << (item & 63))
        s.outside[item >> 6] |= 1 << (item & 63)
        if is_over:
            s.over[s.overs], s.low[item] = item, s.high[item]
            s.overs += 1
            cover_sky(s, item)
        else:
            s.under[s.unders] = item
            s.unders += 1
            cover_ground(s, item)
    s.work += 60 * s.placed
    s.placed = kept
    _confine(s)


@kernel
def _mark(s: State, start: float, end: float, bottom: float, top: float) -> None:
    """In `spare`, by position."""
    for word in range(WORDS):
        s.seen[word] = 0
    for position in range(s.placed - 1, -1, -1):
        item = wide(s.order[position])
        offset = (wide(s.low[item]) + s.high[item]) / 2
        meets = s.lower[s.first[item]] < end and start < s.upper[s.first[item + 1] - 1]
        is_within = meets and bottom - s.size[item] < offset < top
        s.spare[position] = _WITHIN if is_within else _UNDER * was_seen(s, item)
        if s.spare[position]:
            see_neighbours(s, item)


@kernel
def _confine(s: State) -> None:
    """Make the ground and the sky the limits of the band."""
    for section in range(index(s.sections)):
        s.load[section] = s.ground[section] + max(s.sky[section], s.lacking[section])
    for word in range(s.words):
        s.active[word] &= ~s.outside[word]
        bits = s.active[word] | s.chosen[word]
        while bits:
            item, bit = lowest_bit(word, bits), bits & -bits
            bits ^= bit
            s.floor[item], s.ceiling[item] = resting(s, item), hanging(s, item)
            s.work += 30
            if is_placed(s, item):
                add_load(s, item, wide(1))
                # Obstacles may overlap each other by rounding, and must stay put all the same.
                s.floor[item] = min(s.floor[item], s.low[item])
                s.ceiling[item] = max(s.ceiling[item], s.high[item])
            elif s.floor[item] > s.ceiling[item]:
                s.active[word] ^= bit


@kernel
def unfocus(s: State) -> None:
    """Make it a settled plan of all the items again."""
    for position in range(s.placed):
        s.under[s.unders + position] = s.order[position]
    for position in range(s.overs):
        s.under[s.unders + s.placed + position] = s.over[position]
    s.placed, s.unders, s.overs = s.unders + s.placed + s.overs, 0, 0
    for word in range(WORDS):
        s.chosen[word] |= s.outside[word]
        s.active[word], s.outside[word] = s.own_active[word], 0
    for item in range(index(s.items)):
        s.floor[item], s.ceiling[item] = s.own_floor[item], s.own_ceiling[item]
    for section in range(index(s.sections)):
        s.load[section] = s.lacking[section]
    for position in range(s.placed):
        s.order[position] = s.under[position]
        add_load(s, wide(s.under[position]), wide(1))
    s.unsettled = ENTERED
    settle(s)
