"""Simulated annealing on an elastic plan.

A move puts one item somewhere, shifts what can be shifted, evicts the rest, and refills the room
that was freed, in the order of the items' numbers. Most moves are dropped on the loads alone,
before any geometry. Only the items in `active` are ever inserted.
"""

import math
from typing import Any

from numba.cpython.unsafe.numbers import trailing_zeros

from sapcert.solver.kernel import kernel
from sapcert.solver.plans.elastic import (
    IMMOVABLE,
    State,
    add_load,
    aligned_up,
    cost_at,
    fits_by_load,
    insert,
    is_placed,
    keep_if_best,
    lowest_bit,
    remove,
    resting_place,
    restore,
    save,
    settle,
    survey,
    uniform,
)
from sapcert.solver.plans.problem import Integers

_RELOCATION = 0.6  # how often an item that is drawn moves although it is placed
_OVERSIGHT = 0.02  # how often the refill passes over an item, to vary its outcome
_FREE = 1e-300  # a budget that allows no eviction


@kernel
def anneal(s: State, proposals: Integers, work: int, temperature: float) -> None:
    """Move items drawn from `proposals` until the work is done."""
    until = s.work + work
    while s.work < until:
        s.work += 20
        item = proposals[int(uniform(s) * len(proposals))]
        if not is_placed(s, item) or uniform(s) < _RELOCATION:
            _move(s, item, -temperature * math.log(uniform(s)))


@kernel
def fill(s: State) -> None:
    """Insert each active item that fits without an eviction."""
    for item in range(s.items):
        if s.active[item >> 6] >> (item & 63) & 1 and not is_placed(s, item):  # noqa: SIM102
            if fits_by_load(s, item):
                survey(s, item)
                offset = _cheapest(s, item, _FREE)
                if offset >= 0:
                    insert(s, item, offset)
                    settle(s)
    keep_if_best(s)


@kernel
def _move(s: State, item: int, allowed_loss: float) -> None:
    survey(s, item)
    cost, offset = math.inf, 0
    for _ in range(2):
        trial = resting_place(s, item, int(uniform(s) * (s.blockers + 1)))
        trial_cost = cost_at(s, trial)
        if trial_cost < cost:
            cost, offset = trial_cost, trial
    if cost >= IMMOVABLE:
        return
    is_new = not is_placed(s, item)
    shortfall = cost - allowed_loss - (s.profit[item] if is_new else 0.0)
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
    for word in range(s.words):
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
            remove(s, s.blocker[k])
            _note_eviction(s, s.blocker[k])


@kernel
def _promising(s: State, item: int, offset: int, shortfall: float) -> bool:
    """Whether the move would make up its shortfall, if loads were all that counted."""
    _forget(s, item)
    promising = False
    for sign in (1, -1):
        for k in range(s.blockers):
            if s.after[k] < offset < s.before[k]:
                add_load(s, s.blocker[k], -sign)
                if sign == 1:
                    _note_eviction(s, s.blocker[k])
        if not is_placed(s, item):
            add_load(s, item, sign)
        if sign == 1:
            promising = _refill_earns(s, shortfall)
    s.work += s.blockers
    return promising


@kernel
def _refill_earns(s: State, needed: float) -> bool:
    gain, count = 0.0, 0
    for word in range(s.words):
        bits = s.wanted[word] & ~s.tried[word]
        while bits and gain < needed:
            other = lowest_bit(word, bits)
            bits &= bits - 1
            s.work += 4
            if fits_by_load(s, other):
                add_load(s, other, 1)
                gain += s.profit[other]
                s.spare[count] = other
                count += 1
    for k in range(count):
        add_load(s, s.spare[k], -1)
    return gain >= needed


@kernel
def _refill(s: State, newcomer: int, target: float) -> None:
    """Try each wanted item once. One of them may evict items that are worth less."""
    may_evict, in_doubt = True, False
    word = 0
    while word < s.words:
        bits = s.wanted[word] & ~s.tried[word]
        if not bits:
            word += 1
            continue
        item, bit = word * 64 + trailing_zeros(bits), bits & -bits
        was_evicted = s.evicted[word] & bit != 0
        s.work += 5
        fits = (was_evicted and may_evict) or fits_by_load(s, item)
        if fits and in_doubt and not was_evicted and s.value < target:
            if not _refill_earns(s, target - s.value):
                return
            in_doubt = False
        s.tried[word] |= bit
        if not fits or uniform(s) < _OVERSIGHT:
            continue
        settle(s)
        survey(s, item)
        for k in range(s.blockers):
            s.price[k] = IMMOVABLE if s.blocker[k] == newcomer else s.price[k]
        offset = _cheapest(s, item, s.profit[item] if may_evict else _FREE)
        if offset < 0:
            in_doubt = True
            continue
        if cost_at(s, offset) > 0:
            _evict(s, offset)
            may_evict, in_doubt, word = False, True, 0
        insert(s, item, offset)


@kernel
def _cheapest(s: State, item: int, budget: float) -> Any:
    """The surveyed item's cheapest offset that costs less than the budget, or -1.

    Among free offsets it favours those that leave the item much room to slide.
    """
    best, roomiest = -1, 0.0
    offset, ceiling = s.floor[item], s.ceiling[item]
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
        offset = aligned_up(s, item, following)
    return best


@kernel
def _above_costly(s: State, offset: int, budget: float) -> int:
    """The next offset worth trying, given the neighbours that cannot rise and cost too much."""
    lifted = offset
    for k in range(s.blockers):
        stays_below = (s.after[k] < offset) & (s.price[k] >= budget)
        lifted = max(lifted, s.before[k] * stays_below)
    s.work += s.blockers // 2 + 10
    return lifted


@kernel
def _look_up(s: State, offset: int, ceiling: int) -> tuple[int, int]:
    """Of the neighbours that cannot sink below an offset: the lowest top and the room left."""
    following, highest = ceiling + 1, ceiling
    for k in range(s.blockers):
        out_of_range = (s.before[k] <= offset) * 2**62
        following = min(following, s.before[k] + out_of_range)
        highest = min(highest, s.after[k] + out_of_range)
    s.work += s.blockers + 10
    return following, highest
