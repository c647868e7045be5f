"""Proofs that no plan earns more than a bound."""

from dataclasses import dataclass
from typing import ClassVar

from sapcert.model.numbers import Rational


@dataclass(frozen=True)
class UpperBound:
    """No feasible plan for the instance earns more than `bound`."""

    kind: ClassVar[str] = "upper_bound"
    bound: Rational
