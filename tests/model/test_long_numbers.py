from decimal import Decimal
from fractions import Fraction

import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

from sapcert import InputError
from sapcert.api.reading import exact_ratio
from sapcert.model.numbers import as_text, parse_rational


@given(st.sampled_from([2, 10]), st.integers(0, 9000), st.integers(-3, 3), st.sampled_from([1, -1]))
def test_long_numbers_have_the_digits_that_decimal_gives(base, exponent, nudge, sign):
    value = sign * (base**exponent + nudge)
    text = f"{Decimal(value):f}"
    assert as_text(value) == text
    assert parse_rational(f"{text}/7") == Fraction(value, 7)


@pytest.mark.parametrize("integers", [int, sympy.ZZ.dtype])
def test_long_numbers_read_the_same_whichever_integers_sympy_has(integers, monkeypatch):
    monkeypatch.setattr(sympy.ZZ, "dtype", integers)
    assert parse_rational(f"0{Decimal(7**9000):f}") == 7**9000
    assert parse_rational("0" * 9000) == 0


def test_an_overlong_ratio_is_an_input_error():
    with pytest.raises(InputError, match="digits"):
        exact_ratio(10**5000)
