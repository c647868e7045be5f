"""A VIPR file under construction: variables, the model's constraints, and derivations."""

from collections.abc import Mapping
from typing import Literal, NamedTuple

from sapcert.model.errors import InputError
from sapcert.model.numbers import Rational, as_text

MAX_BYTES = 400 * 2**20
TOO_LARGE = (
    f"the proof would pass {MAX_BYTES >> 20} MiB in VIPR, which spells out every state and case "
    "of it: solve or certify with --exportable for a smaller proof"
)

Terms = Mapping[int, Rational]
"""Coefficients by variable, or multipliers by constraint."""


class Variable(NamedTuple):
    """An integer variable, with the constraints that bound it."""

    number: int
    low: int
    high: int
    floor: int
    ceiling: int


class File:
    """Constraints are numbered as they come: first all bounds, then the model, then derivations."""

    def __init__(self) -> None:
        self._names: list[str] = []
        self._lines: list[str] = []
        self._bounds = self._given = self._bytes = 0
        self._assumptions: dict[tuple[int, str, int], int] = {}

    def free(self, name: str) -> int:
        self._names.append(name)
        return len(self._names) - 1

    def bounded(self, name: str, low: int, high: int) -> Variable:
        number = self.free(name)
        self._bounds += 2
        floor = self.given(f"{name}_low", "G", low, {number: 1})
        return Variable(
            number, low, high, floor, self.given(f"{name}_high", "L", high, {number: 1})
        )

    def given(self, name: str, sense: Literal["L", "G", "E"], side: Rational, terms: Terms) -> int:
        self._given += 1
        return self._add(f"{name} {sense} {_number(side)} {_listed(terms)}")

    def assume(self, variable: int, sense: Literal["L", "G"], side: int) -> int:
        if (key := (variable, sense, side)) not in self._assumptions:
            self._assumptions[key] = self._derive(f"{sense} {_number(side)} 1 {variable} 1", "asm")
        return self._assumptions[key]

    def literal(self, binary: Variable, value: bool) -> int:
        """The assumption that a variable is at least 1, or at most 0."""
        return self.assume(binary.number, "G" if value else "L", int(value))

    def combine(
        self, terms: Terms | None, side: Rational, using: Terms, *, rounded: bool = False
    ) -> int:
        """Derive `terms <= side` from a weighted sum of constraints. None is the objective."""
        reason = f"{'rnd' if rounded else 'lin'} {_listed(using)}"
        return self._derive(
            f"L {_number(side)} {'OBJ' if terms is None else _listed(terms)}", reason
        )

    def unsplit(
        self, terms: Terms, side: int, variable: int, low: int, high: int, *, at: int = 0
    ) -> int:
        """Derive `terms <= side` from the cases that a variable is at most `at`, and above."""
        at_most, above = self.assume(variable, "L", at), self.assume(variable, "G", at + 1)
        reason = f"uns {low} {at_most} {high} {above}"
        return self._derive(f"L {_number(side)} {_listed(terms)}", reason)

    def text(self, comment: str, objective: Terms, bound: Rational) -> str:
        count = len(self._names)
        return "\n".join(
            (
                *(f"% {line}" for line in comment.splitlines()),
                "VER 1.0",
                f"VAR {count}",
                *self._names,
                f"INT {count}",
                " ".join(map(str, range(count))),
                "OBJ max",
                _listed(objective),
                f"CON {self._given} {self._bounds}",
                *self._lines[: self._given],
                f"RTP range -inf {_number(bound)}",
                "SOL 0",
                f"DER {len(self._lines) - self._given}",
                *self._lines[self._given :],
                "",
            )
        )

    def _derive(self, constraint: str, reason: str) -> int:
        return self._add(f"d{len(self._lines)} {constraint} {{ {reason} }} -1")

    def _add(self, line: str) -> int:
        self._bytes += len(line)
        if self._bytes > MAX_BYTES:
            raise InputError(TOO_LARGE)
        self._lines.append(line)
        return len(self._lines) - 1


def _number(value: Rational) -> str:
    short = value.numerator.bit_length() + value.denominator.bit_length() < 2000
    return str(value) if short else as_text(value)


def _listed(terms: Terms) -> str:
    pairs = [f"{at} {_number(value)}" for at, value in terms.items() if value]
    return " ".join((str(len(pairs)), *pairs))
