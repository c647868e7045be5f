import threading
from fractions import Fraction

import pytest
from hypothesis import given, settings

import sapcert
from sapcert import InputError, Instance, Plan, Task
from sapcert.formats.certificate import certificate_text
from tests import oracles
from tests.solver.plans.test_search import crowded

HALVES = Instance((Task("a", 0, 1, 501, 1000), Task("b", 0, 1, 501, 900)), 1000)


@settings(max_examples=settings().max_examples // 2)
@given(oracles.instances())
def test_a_guarantee_of_one_gives_the_optimum(instance):
    solution = sapcert.solve(instance, guarantee=1, time_limit=60)
    assert solution.report
    assert solution.profit == solution.upper_bound == oracles.best_profit(instance)
    assert oracles.is_feasible(solution.plan)


@pytest.mark.parametrize("workers", [1, 2])
def test_a_seed_and_a_work_limit_give_the_same_bytes(workers):
    instance = crowded(0, 200)
    texts = [
        certificate_text(
            sapcert.solve(instance, work_limit=4, seed=seed, workers=workers).certificate
        )
        for seed in (1, 1, 2)
    ]
    assert texts[0] == texts[1] != texts[2]


def test_it_stops_when_plan_and_bound_meet():
    solution = sapcert.solve(HALVES, time_limit=float("inf"))
    assert (solution.plan.offsets[1], solution.ratio) == (None, 1)


def test_a_missed_guarantee_is_undecided_and_its_certificate_still_holds():
    solution = sapcert.solve(crowded(0, 200), guarantee=1, time_limit=0)
    assert (solution.report.verdict, solution.report.failures[0].rule) == ("undecided", "guarantee")
    assert sapcert.check(solution.certificate).ratio == solution.ratio > 1


def test_stop_ends_the_search_and_progress_never_overstates():
    stop, seen = threading.Event(), []

    def watch(progress):
        seen.append(progress)
        stop.set()

    solution = sapcert.solve(crowded(0, 400), time_limit=float("inf"), progress=watch, stop=stop)
    assert seen[0].profit <= solution.profit <= solution.upper_bound <= seen[0].upper_bound


def test_fractional_profits_are_exact_and_worthless_tasks_are_placed():
    tasks = [Task("a", 0, 1, 2, Fraction(1, 10)), Task("b", 0, 1, 2, Fraction(1, 5))]
    solution = sapcert.solve(Instance([*tasks, Task("c", 0, 1, 1, 0)], 5))
    assert solution.profit == solution.upper_bound == Fraction(3, 10)
    assert None not in solution.plan.offsets


@pytest.mark.parametrize(
    ("instance", "options", "cause"),
    [
        (Instance([t._replace(pin=0) for t in HALVES.tasks], 1000), {}, "pinned.*'a'.*'b'"),
        (Instance(HALVES.tasks), {}, "capacity"),
        (HALVES, {"time_limit": -1}, "negative"),
        (HALVES, {"workers": 0}, "workers"),
        (HALVES, {"guarantee": "0.9"}, "at least 1"),
    ],
)
def test_a_wrong_call_names_its_cause(instance, options, cause):
    with pytest.raises(InputError, match=cause):
        sapcert.solve(instance, **options)


def test_certify_keeps_the_plan_and_proves_how_poor_it_is():
    solution = sapcert.certify(Plan(HALVES, (None, 7)))
    assert (solution.plan.offsets, solution.ratio) == ((None, 7), Fraction(10, 9))


def test_certify_gives_an_infeasible_plan_no_bound():
    solution = sapcert.certify(Plan(HALVES, (0, 7)))
    assert (solution.report.verdict, solution.upper_bound) == ("invalid", None)
