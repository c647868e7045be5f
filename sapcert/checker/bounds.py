"""No plan earns more than a bound, by weak duality.

Let x_i be 1 if a plan holds task i and 0 if not. At any time, the bytes that the held tasks cover
are at most the capacity. Multiply some of these inequalities by prices >= 0 and add them up, to
get sum(charge_i x_i) <= budget. Then

    profit = sum(profit_i x_i) <= budget + sum((profit_i - charge_i) x_i).

In the last sum, x_i is 1 for a pinned task and 0 for one that fits nowhere; any other term is at
most max(0, profit_i - charge_i). A plan's profit is a multiple of 1 / profit_scale, so the bound
rounds down to one.
"""

import math
from bisect import bisect_left
from fractions import Fraction
from itertools import accumulate

from sapcert.checker.findings import Findings, Undecided, require
from sapcert.model.bounds import Dual, UpperBound
from sapcert.model.instance import Instance
from sapcert.model.numbers import Rational, as_text, simplest
from sapcert.model.room import Room

MAX_WORK = 10**9


def check_upper_bound(instance: Instance, claim: UpperBound, findings: Findings) -> None:
    room = Room(instance)
    total, charges = _price(room, claim.duals) if claim.duals else (0, [0] * len(room.tasks))
    for task, highest, charge in zip(instance.tasks, room.highest, charges, strict=True):
        if highest >= 0 and (task.pin is not None or task.profit > charge):
            total += task.profit - charge
    scale = instance.profit_scale
    bound = simplest(Fraction(total * scale // 1, scale))
    message = f"the proof gives {as_text(bound)}, not the claimed {as_text(claim.bound)}"
    require(bound == claim.bound, "upper-bound", message)
    if claim.duals:
        findings.engines.append("sympy")
    findings.upper_bound = bound
    findings.established.append(f"no plan earns more than {as_text(bound)}")


def _price(room: Room, duals: tuple[Dual, ...]) -> tuple[Rational, list[Rational]]:
    """The price of all the capacity, and of what each task covers."""
    import sympy

    require(all(dual.price >= 0 for dual in duals), "upper-bound", "a price is negative")
    denominator = 1
    for dual in duals:
        denominator = math.lcm(denominator, dual.price.denominator)
        if (len(duals) + len(room.tasks)) * (denominator.bit_length() // 64) ** 2 > MAX_WORK:
            raise Undecided("the prices' common denominator is too large")
    times, prices = zip(*sorted(duals), strict=True)
    exact = [sympy.Rational(price.numerator, price.denominator) for price in prices]
    budget = sum(price * room.capacity(time) for time, price in zip(times, exact, strict=True))
    before = [0, *(int(total * denominator) for total in accumulate(exact))]
    charges = (
        sum(
            (top - bottom) * (before[bisect_left(times, upper)] - before[bisect_left(times, lower)])
            for lower, upper, bottom, top in pieces
        )
        for pieces in room.pieces
    )
    return Fraction(int(budget.p), int(budget.q)), [Fraction(c, denominator) for c in charges]
