"""Simulated annealing on an elastic plan.

A move puts one item somewhere, shifts what can be shifted, evicts the rest, and refills the room
that was freed, in the order of the items' numbers. It is given up as soon as the loads show
that it cannot pay. Only the items in `active` are ever inserted. Most moves are made within
bands.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from sapcert.solver.kernel import kernel, wide
from sapcert.solver.plans.bands import focus, unfocus
from sapcert.solver.plans.elastic import (
    add_load,
    aligned_down,
    cost_at,
    fits_by_load,
    insert,
    keep_if_best,
    remove,
    resting_place,
    restore,
    save,
    settle,
    survey,
)
from sapcert.solver.plans.lanes import unite
from sapcert.solver.plans.sieve import sift
from sapcert.solver.plans.state import (
    IMMOVABLE,
    WORDS,
    State,
    index,
    is_placed,
    lowest_bit,
    uniform,
)

_TRIALS = 4  # places that are priced for an item that is drawn, and more with many neighbours
_OVERSIGHT = 0.04  # how often the refill passes over an item, to vary its outcome
_FREE = 1  # a budget that allows no eviction
_CHAIN = 12  # evictions within one refill
_PLACED_ODDS = 0.4  # against an item that is left out
_WHOLE_MOVES = 40  # in a row, outside a band
_STRIDE = 3  # of sections, which rule out nearly as many items as all would


class Schedule(NamedTuple):
    """The temperature falls from `first` to `last`. `banded` is the part of the work in bands."""

    work: int
    first: float
    last: float
    banded: float
    length: float  # of the least band, in sections
    height: float  # of the least band


@kernel
def anneal(s: State, how: Schedule) -> None:
    until, surplus = s.work + how.work, 0.0
    while s.work < until:
        started, is_banded = s.work, surplus < 0
        if is_banded:
            length, height = how.length * 2 ** uniform(s), how.height * 4.5 ** uniform(s)
            item = _draw(s, _list_drawn(s))
            start, end = s.lower[s.first[item]], s.upper[s.first[item + 1] - 1]
            start += (end - start) * uniform(s) - length / 2
            bottom = (s.roof + height / 2) * uniform(s) - 0.75 * height
            focus(s, start, start + length, bottom, bottom + height)
        count = _list_drawn(s)
        temperature = how.last * (how.first / how.last) ** ((until - s.work) / how.work)
        for _ in range(count if is_banded else min(count, _WHOLE_MOVES)):
            loss = min(-temperature * math.log(uniform(s)), IMMOVABLE / 2)
            _move(s, _draw(s, count), int(loss))
        if is_banded:
            unfocus(s)
        surplus += (s.work - started) * (is_banded - how.banded)


@kernel
def _list_drawn(s: State) -> int:
    """List the active items that have odds, and count them."""
    count, total = 0, 0.0
    for word in range(s.words):
        bits = s.active[word]
        while bits:
            item = lowest_bit(word, bits)
            bits &= bits - 1
            total += s.odds[item] * (_PLACED_ODDS if is_placed(s, item) else 1)
            s.drawn[count], s.running_odds[count] = item, total
            count += s.odds[item] > 0
    s.work += 100 + 2 * count
    return count


@kernel
def _draw(s: State, count: int) -> Any:
    first, target = 0, uniform(s) * s.running_odds[index(max(count - 1, 0))]
    while count > 1:
        half = count >> 1
        first += half * (s.running_odds[index(first + half - 1)] < target)
        count -= half
    s.work += 40
    return wide(s.drawn[index(first)])


@kernel
def fill(s: State) -> None:
    """Insert each active item that fits without an eviction."""
    for item in range(s.items):
        if s.active[item >> 6] >> (item & 63) & 1 and not is_placed(s, item):  # noqa: SIM102
            if fits_by_load(s, item):
                survey(s, item)
                offset = _cheapest(s, item, wide(_FREE))
                if offset >= 0:
                    insert(s, item, offset)
                    settle(s)
    keep_if_best(s)


@kernel
def _move(s: State, item: int, allowed_loss: int) -> None:
    survey(s, item)
    cost, offset = IMMOVABLE, 0
    for _ in range(_TRIALS + s.blockers // 3):
        trial = resting_place(s, item, int(uniform(s) * (s.blockers + 1)))
        trial_cost = cost_at(s, trial)
        if trial_cost < cost:
            cost, offset = trial_cost, trial
    is_new = not is_placed(s, item)
    if cost >= IMMOVABLE or (not is_new and cost == 0 and s.low[item] <= offset <= s.high[item]):
        return
    shortfall = cost - allowed_loss - (s.profit[item] if is_new else 0)
    if shortfall > 0 and not _promising(s, item, offset, shortfall):
        return
    save(s)
    target = s.value - allowed_loss
    _forget(s, item)
    if not is_new:
        remove(s, item)
    _evict(s, offset)
    insert(s, item, offset)
    _refill(s, item, target)
    if s.value >= target:
        settle(s)
        keep_if_best(s)
    else:
        restore(s)


@kernel
def _forget(s: State, item: int) -> None:
    for word in range(WORDS):
        s.wanted[word] = s.evicted[word] = s.tried[word] = 0
    s.tried[item >> 6] = 1 << (item & 63)


@kernel
def _note_eviction(s: State, item: int) -> None:
    for word in range(s.words):
        s.wanted[word] |= s.neighbours[item, word] & ~s.chosen[word] & s.active[word]
    s.wanted[item >> 6] |= 1 << (item & 63)
    s.evicted[item >> 6] |= 1 << (item & 63)


@kernel
def _evict(s: State, offset: int) -> None:
    for k in range(s.blockers):
        if s.after[k] < offset < s.before[k]:
            remove(s, wide(s.blocker[k]))
            _note_eviction(s, wide(s.blocker[k]))


@kernel
def _promising(s: State, item: int, offset: int, shortfall: int) -> bool:
    """Whether the move would make up its shortfall, if loads were all that counted."""
    _forget(s, item)
    for section in range(index(s.sections)):
        s.saved_load[section] = s.load[section]
    for k in range(index(s.blockers)):
        if s.after[k] < offset < s.before[k]:
            add_load(s, wide(s.blocker[k]), wide(-1))
            _note_eviction(s, wide(s.blocker[k]))
    if not is_placed(s, item):
        add_load(s, item, wide(1))
    promising = _refill_earns(s, shortfall)
    for section in range(index(s.sections)):
        s.load[section] = s.saved_load[section]
    s.work += s.blockers + s.sections // 8
    return promising


@kernel
def _block(s: State, lower: int, upper: int) -> None:
    """Add to `blocked` items that are taller than the room in one of these sections."""
    for section in range(lower, upper, _STRIDE):
        level = index(max(s.roof - s.load[index(section)], 0) >> s.level_bits)
        unite(s.blocked, s.alive[index(section)], s.taller[level])
    s.work += 10 + (upper - lower >> 2)


@kernel
def _rule_out(s: State) -> None:
    """Mark as tried most of the items that the loads keep out, unless they were evicted."""
    for word in range(WORDS):
        s.blocked[word] = 0
    _block(s, wide(0), s.sections)
    for word in range(s.words):
        s.tried[word] |= s.blocked[word] & ~s.evicted[word]


@kernel
def _refill_earns(s: State, needed: int) -> bool:
    gain, count = 0, 0
    for word in range(WORDS):
        s.blocked[word] = s.tried[word]
    _block(s, wide(0), s.sections)
    for word in range(s.words):
        while s.wanted[word] & ~s.blocked[word] and gain < needed:
            bits = s.wanted[word] & ~s.blocked[word]
            other = lowest_bit(word, bits)
            s.blocked[word] |= bits & -bits
            if fits_by_load(s, other):
                add_load(s, other, wide(1))
                gain += s.profit[other]
                s.spare[count] = other
                count += 1
                _block(s, wide(s.lower[s.first[other]]), wide(s.upper[s.first[other]]))
    for k in range(count):
        add_load(s, wide(s.spare[k]), wide(-1))
    return gain >= needed


@kernel
def _refill(s: State, newcomer: int, target: int) -> None:
    """Try each wanted item. Some may evict items that are worth less, which are then wanted."""
    chain, in_doubt, patience = _CHAIN, False, 2  # failures, before the rest is sifted
    _rule_out(s)
    word = 0
    while word < s.words:
        bits = s.wanted[word] & ~s.tried[word]
        if not bits:
            word += 1
            continue
        item, bit = lowest_bit(word, bits), bits & -bits
        was_evicted = s.evicted[word] & bit != 0
        fits = (was_evicted and chain > 0) or fits_by_load(s, item)
        if fits and patience <= 0:
            settle(s)
            sift(s)
            patience, in_doubt = 3, True
            continue
        if fits and in_doubt and s.value < target:
            if not _refill_earns(s, target - s.value):
                return
            in_doubt = False
        s.tried[word] |= bit
        if not fits or uniform(s) < _OVERSIGHT:
            continue
        settle(s)
        survey(s, item)
        for k in range(index(s.blockers)):
            s.price[k] = IMMOVABLE if s.blocker[k] == newcomer else s.price[k]
        offset = _cheapest(s, item, s.profit[item] if chain else _FREE)
        if offset < 0:
            in_doubt, patience = True, patience - 1
            continue
        if cost_at(s, offset) > 0:
            _evict(s, offset)
            chain, in_doubt, word = chain - 1, True, 0
            for each in range(WORDS):  # there is new room, so all that failed get another try
                s.tried[each] = s.chosen[each]
            s.tried[item >> 6] |= bit
            s.tried[newcomer >> 6] |= 1 << (newcomer & 63)
            _rule_out(s)
        insert(s, item, offset)


@kernel
def _cheapest(s: State, item: int, budget: int) -> Any:
    """The surveyed item's cheapest offset that costs less than the budget, or -1.

    Among free offsets it favours those that leave the item much room to slide.
    """
    best, roomiest = -1, 0.0
    offset, ceiling = wide(s.floor[item]), wide(s.ceiling[item])
    while offset <= ceiling:
        following = _above_costly(s, offset, budget)
        if following == offset:
            following, highest = _look_up(s, offset, ceiling)
            if highest >= offset:
                room = float(highest - offset + 1) * (1 + uniform(s))
                if room > roomiest:
                    best, roomiest, budget = offset, room, _FREE
            else:
                cost = cost_at(s, offset)
                if cost < budget:
                    best, budget = offset, cost
        offset = -aligned_down(s, item, -following)
    return best


@kernel
def _above_costly(s: State, offset: int, budget: int) -> Any:
    """The next offset worth trying, given the neighbours that cannot rise and cost too much."""
    lifted = at = np.int32(offset)
    for k in range(index(s.blockers + 31 & -32)):
        before, stays_below = s.before[k], (s.after[k] < at) & (s.price[k] >= budget)
        lifted = max(lifted, before if stays_below else at)
    s.work += s.blockers // 8 + 10
    return wide(lifted)


@kernel
def _look_up(s: State, offset: int, ceiling: int) -> tuple[Any, Any]:
    """Of the neighbours that cannot sink below an offset: the lowest top and the room left."""
    at = np.int32(offset)
    following = highest = beyond = np.int32(ceiling + 1)
    for k in range(index(s.blockers + 31 & -32)):
        before, after = s.before[k], s.after[k]
        following = min(following, before if before > at else beyond)
        highest = min(highest, after if before > at else beyond)
    s.work += s.blockers // 8 + 10
    return wide(following), min(highest, ceiling)
