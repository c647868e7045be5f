"""Exact numbers as text.

Long numbers are converted in halves: `int` and `str` take quadratic time, refuse more than 4,300
digits, and the only switch for that is global to the process.
"""

import re
from fractions import Fraction
from functools import cache

from sapcert.model.errors import InputError, quoted

Rational = int | Fraction

MAX_DIGITS = 2_000
"""Of a time, size, offset, capacity or profit."""
HUGE = 10**MAX_DIGITS
"""The least number with more digits than that."""
MAX_RATIONAL_DIGITS = 50_000
"""Of a numerator or denominator in a witness."""

_RATIONAL = re.compile(r"(-?)([0-9]+)(?:/([0-9]+))?")


def simplest(value: Rational) -> Rational:
    """The value as an `int` where it is one."""
    return value.numerator if value.denominator == 1 else value


def as_fraction_text(value: Rational) -> str:
    """`p/q` in lowest terms, also when q is 1."""
    sign = "-" if value.numerator < 0 else ""
    return f"{sign}{_digits(abs(value.numerator))}/{_digits(value.denominator)}"


def as_text(value: Rational) -> str:
    """`p/q` in lowest terms, or `p` for an integer."""
    return as_fraction_text(value).removesuffix("/1")


def as_decimal_text(value: Rational, places: int = 4, *, up: bool = True) -> str:
    """A decimal rounded up or down, so that a printed bound is never stronger than the true one."""
    scaled = value * 10**places
    whole = -(-scaled // 1) if up else scaled // 1
    digits = as_text(abs(whole)).rjust(places + 1, "0")
    return f"{'-' if whole < 0 else ''}{digits[:-places]}.{digits[-places:]}"


def parse_rational(text: str) -> Fraction:
    """Read `p` or `p/q`, and nothing else."""
    match = _RATIONAL.fullmatch(text)
    if not match:
        raise InputError(f'{quoted(text)} is not a rational such as "32/63"')
    sign, numerator, denominator = match.groups("1")
    if max(len(numerator), len(denominator)) > MAX_RATIONAL_DIGITS:
        raise InputError(f"a number is past the limit of {MAX_RATIONAL_DIGITS:,} digits")
    if not denominator.strip("0"):
        raise InputError(f"{quoted(text)} divides by zero")
    return Fraction(_integer(numerator) * (-1 if sign else 1), _integer(denominator))


@cache
def _power_of_five(exponent: int) -> int:
    """Shifted by its exponent, it is the power of ten, and it is quicker to multiply by."""
    return int(5**exponent)


def _integer(digits: str) -> int:
    if len(digits) <= 512:
        return int(digits)
    if len(digits) > 2 * MAX_DIGITS:  # only in a witness, where sympy computes with it anyway
        from sympy import ZZ

        if ZZ.dtype is not int:  # FLINT's or GMP's, which read it several times faster
            return int(ZZ.dtype(digits.lstrip("0") or "0"))
    low = len(digits) // 128 * 64  # about half, and few distinct powers to keep
    return (_integer(digits[:-low]) * _power_of_five(low) << low) + _integer(digits[-low:])


def _digits(value: int) -> str:
    if value.bit_length() <= 2_000:
        return f"{value:d}"
    low = 1 << ((value.bit_length() * 3 // 10).bit_length() - 1)  # fewer digits than it has
    high, rest = divmod(value, _power_of_five(low) << low)
    return _digits(high) + _digits(rest).rjust(low, "0")
