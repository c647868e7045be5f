"""Shifting, and the composition of losses."""

from itertools import pairwise
from typing import Any

import sympy
import z3
from z3 import And, If, Or

from proofs.lemmas.lemma import STEP, given, lemma

_LONGEST = 8


@lemma(twin="the steps ensure the lesser of their factors", scope=STEP)
def losses_compose_as_a_product(false: bool) -> Any:
    start, kept, loss, ensured, allowed = z3.Reals("start kept loss ensured allowed")
    both = If(ensured < 1 - allowed, ensured, 1 - allowed) if false else ensured * (1 - allowed)
    return given(
        And(start >= 0, allowed >= 0, allowed <= 1, ensured >= 0, ensured <= 1),
        kept >= ensured * start,
        loss <= allowed * kept,
        then=kept - loss >= both * start,
    )


@lemma(twin="the greatest share in place of the sum", scope=STEP)
def the_product_is_at_least_one_less_the_sum_of_the_shares(false: bool) -> Any:
    ensured, spent, allowed = z3.Reals("ensured spent allowed")
    total = If(spent > allowed, spent, allowed) if false else spent + allowed
    return given(
        And(spent >= 0, allowed >= 0, allowed <= 1, ensured >= 1 - spent),
        then=ensured * (1 - allowed) >= 1 - total,
    )


@lemma(twin="each loss is a share of the start", scope=f"up to {_LONGEST} steps")
def the_true_shares_multiply_to_the_factor(false: bool) -> Any:
    profits = sympy.symbols(f"profit:{_LONGEST + 1}")
    factors = [1 - (a - b) / (profits[0] if false else a) for a, b in pairwise(profits)]
    return [
        sympy.prod(factors[:count]) - profits[count] / profits[0] for count in range(len(profits))
    ]


@lemma(twin="the least share", scope=STEP)
def shifts_on_disjoint_tasks_lose_the_greatest_share(false: bool) -> Any:
    first, second, lost, also_lost, share, other = z3.Reals(
        "first second lost also_lost share other"
    )
    return given(
        And(first >= 0, second >= 0, lost <= share * first, also_lost <= other * second),
        then=lost + also_lost <= If((share > other) != false, share, other) * (first + second),
    )


@lemma(twin="a task is hit by m + 1 offsets", scope=STEP)
def the_losses_of_all_offsets_add_up_to_m_times_the_profit(false: bool) -> Any:
    """Over the tasks: one more adds its profit to the loss of each offset that hits it."""
    total, profit, added, hits, m = z3.Reals("total profit added hits m")
    return given(
        And(added >= 0, hits <= m + int(false), total <= m * profit),
        then=total + hits * added <= m * (profit + added),
    )


@lemma(twin="the dearest offset", scope=STEP)
def the_cheapest_offset_loses_at_most_the_average(false: bool) -> Any:
    """Over the offsets: k of them lose `total` together, and the cheapest loses `least`."""
    k, total, least, loss = z3.Reals("k total least loss")
    chosen = If((loss < least) != false, loss, least)
    return given(k >= 1, k * least <= total, then=(k + 1) * chosen <= total + loss)


@lemma(twin="both within the average, as printed", scope="2 to 4 offsets")
def one_offset_spares_two_sets_within_twice_the_average(false: bool) -> Any:
    """For any number of offsets this is the lemma on the cheapest, for the sum of both shares."""
    average, cases = z3.Real("average"), []
    limit = average if false else 2 * average
    for count in range(2, 5):
        large, small = z3.RealVector("large", count), z3.RealVector("small", count)
        spared = (And(a <= limit, b <= limit) for a, b in zip(large, small, strict=True))
        cases.append(
            given(
                *(share >= 0 for share in (*large, *small)),
                And(sum(large) <= count * average, sum(small) <= count * average),
                then=Or(*spared),
            )
        )
    return And(*cases)


@lemma(twin="a unit of epsilon / 4")
def a_rounded_profile_loses_at_most_epsilon(false: bool) -> Any:
    """Profit per size lies in [density, 2 density], and 2 units give way on each side."""
    epsilon, density, size, profit, unit, loss = z3.Reals("epsilon density size profit unit loss")
    return given(
        And(epsilon > 0, density > 0, profit >= density * size),
        unit <= epsilon * size / (4 if false else 8),
        loss <= 2 * density * 4 * unit,
        then=loss <= epsilon * profit,
    )
