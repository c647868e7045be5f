"""Finding a plan and a bound, and checking them before they are handed over."""

import math
import os
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING

from sapcert.api.checking import check
from sapcert.api.reading import Ratio, exact_ratio
from sapcert.model.certificate import Certificate, Placement
from sapcert.model.errors import InputError
from sapcert.model.instance import Instance, Offsets, Plan
from sapcert.model.numbers import as_text, simplest
from sapcert.model.report import Failure, Verdict
from sapcert.model.solution import Progress, Solution

if TYPE_CHECKING:
    from sapcert.solver.workers import Standing

DEFAULT_SECONDS = 10
MAX_WORKERS = 64


def solve(
    instance: Instance,
    *,
    time_limit: float | None = None,
    work_limit: int | None = None,
    guarantee: Ratio | None = None,
    seed: int = 0,
    workers: int | None = None,
    progress: Callable[[Progress], None] | None = None,
    stop: threading.Event | None = None,
) -> Solution:
    """Find a profitable plan and a bound on every plan, and check the certificate of both.

    It ends when the two meet, when the ratio `guarantee` is proved, when `stop` is set, or at a
    limit: `time_limit` seconds, or `work_limit` turns of about a tenth of a second. With neither
    limit it takes 10 s. A seed and a work limit alone always give the same certificate. If the
    guarantee is not reached, the report's verdict is `undecided`.
    """
    ratio = Fraction(1) if guarantee is None else exact_ratio(guarantee)
    _require_problem(instance)
    standing = _race(instance, None, time_limit, work_limit, ratio, seed, workers, progress, stop)
    plan = Plan(instance, standing.offsets)
    certificate = Certificate(instance, (Placement(plan.profit, plan.offsets), standing.claim))
    report = check(certificate)
    if report and guarantee is not None and (report.ratio is None or report.ratio > ratio):
        missed = Failure("guarantee", f"the ratio {as_text(ratio)} was not proved in time")
        report = replace(report, verdict=Verdict.UNDECIDED, failures=(missed,))
    return Solution(plan=plan, certificate=certificate, report=report)


def certify(
    plan: Plan,
    *,
    time_limit: float | None = None,
    work_limit: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    progress: Callable[[Progress], None] | None = None,
    stop: threading.Event | None = None,
) -> Solution:
    """Add a bound to a plan from elsewhere, which stays as it is. The options are `solve`'s.

    An infeasible plan gets no bound, and a report that says what is wrong with it.
    """
    instance = plan.instance
    _require_capacity(instance)
    certificate = Certificate(instance, (Placement(plan.profit, plan.offsets),))
    if not (report := check(plan, z3=False)):
        return Solution(plan=plan, certificate=certificate, report=report)
    # The search runs too: a better plan tells the prover when its bound cannot improve.
    limits = (time_limit, work_limit, Fraction(1))
    watch = progress and (lambda seen: progress(replace(seen, profit=plan.profit)))
    standing = _race(instance, plan.offsets, *limits, seed, workers, watch, stop)
    certificate = Certificate(instance, (*certificate.claims, standing.claim))
    return Solution(plan=plan, certificate=certificate, report=check(certificate))


def _require_capacity(instance: Instance) -> None:
    if instance.capacity is None:
        raise InputError("the instance has no capacity")


def _require_problem(instance: Instance) -> None:
    _require_capacity(instance)
    report = check(Plan(instance, tuple(task.pin for task in instance.tasks)), z3=False)
    if not report:
        raise InputError(f"no plan can keep the pinned offsets: {report.failures[0].message}")


def _race(
    instance: Instance,
    start: Offsets | None,
    time_limit: float | None,
    work_limit: int | None,
    ratio: Fraction,
    seed: int,
    workers: int | None,
    progress: Callable[[Progress], None] | None,
    stop: threading.Event | None,
) -> "Standing":
    if time_limit is None:
        time_limit = DEFAULT_SECONDS if work_limit is None else math.inf
    if not time_limit >= 0 or (work_limit is not None and work_limit < 0):
        raise InputError("a time limit or work limit must not be negative")
    if workers is None:  # under a work limit, the result must not depend on the machine
        workers = 2 if work_limit is not None else min(_cores(), 8)
    if not 1 <= workers <= MAX_WORKERS:
        raise InputError(f"the number of workers must be from 1 to {MAX_WORKERS}")

    started = time.monotonic()
    from sapcert.solver.compilation import prepare_kernels
    from sapcert.solver.race import Limits, race

    started += prepare_kernels()

    def watch(standing: "Standing") -> None:
        if progress:
            profit = simplest(Fraction(standing.weight, instance.profit_scale))
            seconds = time.monotonic() - started
            progress(Progress(seconds=seconds, profit=profit, upper_bound=standing.claim.bound))

    limits = Limits(
        deadline=started + time_limit, turns=work_limit, ratio=ratio, stop=stop or threading.Event()
    )
    return race(instance, limits, seed=seed, workers=workers, start=start, watch=watch)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
