"""Proofs that no plan earns more than a bound. Tasks are named by position, counted from 0."""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from sapcert.model.numbers import Rational


class Dual(NamedTuple):
    """A price for each address at one moment."""

    time: int
    price: Rational


@dataclass(frozen=True)
class UpperBound:
    """No feasible plan for the instance earns more than `bound`."""

    kind: ClassVar[str] = "upper_bound"
    bound: Rational
    duals: tuple[Dual, ...] = ()
