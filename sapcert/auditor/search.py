"""A search for the best value of one parameter. It proves nothing about the values it skips."""

from collections.abc import Callable
from fractions import Fraction
from functools import cache

_GRID = 24
_ROUNDS = 26


def best_value(
    score: Callable[[Fraction], Fraction], start: Fraction, low: Fraction, high: Fraction
) -> Fraction:
    """The highest score on a grid over [low, high], refined between its neighbours.

    The result is never worse than `start`, and among equals the simplest fraction wins.
    """
    score = cache(score)
    points = {start, *(low + (high - low) * step / _GRID for step in range(_GRID + 1))}
    if low > 0:  # a wide range is also searched by orders of magnitude
        doublings = (high // low).bit_length()
        points |= {low * 2**power for power in range(0, doublings, doublings // _GRID + 1)}

    def best() -> Fraction:
        return max(sorted(points), key=lambda x: (score(x), x == start, -x.denominator))

    for _ in range(_ROUNDS):
        centre = best()
        below = max((x for x in points if x < centre), default=centre)
        above = min((x for x in points if x > centre), default=centre)
        for left, right in ((below, centre), (centre, above)):
            third = (right - left) / 3
            points.add(simplest_between(left + third, right - third))
    return best()


def simplest_between(low: Fraction, high: Fraction) -> Fraction:
    """A fraction of least denominator in [low, high], by continued fractions."""
    wholes = []
    while -(-low // 1) > high:
        wholes.append(whole := low // 1)
        low, high = 1 / (high - whole), 1 / (low - whole)
    value = Fraction(-(-low // 1))
    for whole in reversed(wholes):
        value = whole + 1 / value
    return value
