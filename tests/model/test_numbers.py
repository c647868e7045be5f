from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sapcert import InputError
from sapcert.model.numbers import as_decimal_text, as_text, parse_rational


@given(st.fractions())
def test_text_is_exact(value):
    assert as_text(value) == str(value)
    assert parse_rational(as_text(value)) == value


def test_numbers_past_pythons_limit_on_digits():
    value = Fraction(10**5000 + 1, 3)
    assert parse_rational(as_text(value)) == value


@given(st.fractions())
def test_decimals_round_in_the_stated_direction(value):
    below, above = (Fraction(as_decimal_text(value, 3, up=up)) for up in (False, True))
    assert below <= value <= above <= below + Fraction(1, 1000)


@pytest.mark.parametrize("text", ["", " 1", "1\n", "+1", "1/-2", "1/00", "1.0", "1_0", "\u0661"])
def test_only_plain_rationals_are_read(text):
    with pytest.raises(InputError):
        parse_rational(text)
