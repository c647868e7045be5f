"""What the methods of a prover have found so far, and whether the checker could follow a proof."""

from fractions import Fraction
from typing import Any

import numpy as np

from sapcert.formats.certificate import MAX_VALUES
from sapcert.model.allocation.bounds import MAX_STATES, MAX_STEPS, UpperBound, step_cost
from sapcert.model.allocation.instance import Offsets
from sapcert.model.numbers import simplest
from sapcert.solver.bounds.relaxation import Relaxation
from sapcert.solver.bounds.work import Array

_FINE = 256  # parts of a weight, in which progress is measured


class Record:
    """Whoever runs the methods adds what they yield to `work`, and keeps `incumbent` and `reached`.

    `reached` is the weight of the best plan known, and `weight` that of the claim.
    """

    def __init__(self, relaxation: Relaxation) -> None:
        self.relaxation = relaxation
        instance, weight = relaxation.instance, relaxation.fixed + relaxation.at_stake
        self.weight, self._history = weight, [(0, _FINE * weight)]  # each bound with its work
        self.claim = UpperBound(simplest(Fraction(weight, instance.profit_scale)))
        self.held: Array | None = None
        self.is_priced = False
        self.suggestion: Offsets | None = None
        self.incumbent: Offsets = (None,) * len(instance.tasks)
        self.work = self.reached = 0

    def guide(self, held: Array) -> None:
        """Say how much of each free task a relaxation holds."""
        self.held = np.maximum(held, self.relaxation.rectangles.pinned)

    def offer(self, exact: Fraction, **proof: Any) -> None:
        """A bound in weights, before it is rounded, and the fields of its claim."""
        self._history.append((self.work, min(self._history[-1][1], _FINE * exact // 1)))
        weight = exact // self.relaxation.divisor * self.relaxation.divisor
        if weight < self.weight:
            bound = simplest(Fraction(weight, self.relaxation.instance.profit_scale))
            self.claim, self.weight = UpperBound(bound, **proof), weight

    def beats(self, exact: Fraction) -> bool:
        """Whether a lower bound than this has been offered."""
        return self._history[-1][1] < _FINE * exact // 1

    def promise(self) -> int:
        """By how much the claim would fall, at twice the gain of the latter part of the work."""
        now, divisor = self._history[-1][1], self.relaxation.divisor
        earlier = min(bound for work, bound in self._history if work <= 0.4 * self.work)
        return self.weight - (now - 2 * (earlier - now)) // (_FINE * divisor) * divisor

    def within_limits(self, steps: int, bits: int, states: int = 1, values: int = 0) -> bool:
        """Whether the checker will get through a proof that asks this much beyond the instance."""
        instance, room = self.relaxation.instance, self.relaxation.room
        pieces = len(self.relaxation.rectangles.owner)
        # A certificate has up to ten values for a task and its offset, and more for its gaps.
        if values and values + 7 * len(room.tasks) + 3 * pieces >= MAX_VALUES:
            return False
        steps += 3 * len(room.tasks) + pieces
        bits += room.bits + max(instance.weights).bit_length() + instance.profit_scale.bit_length()
        return steps * step_cost(bits) < MAX_STEPS and states * (1 + bits // 256) < MAX_STATES
