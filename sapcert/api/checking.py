"""Checking a file, a certificate or a plan."""

import gc
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from sapcert.api.reading import Ratio, exact_ratio
from sapcert.checker.demands import Demands
from sapcert.checker.verify import verify_certificate, verify_plan
from sapcert.formats.certificate import conforming, parse_certificate
from sapcert.formats.files import Location, read_text
from sapcert.formats.tables import End, Table, parse_table
from sapcert.model.certificate import Certificate, Placement
from sapcert.model.errors import InputError
from sapcert.model.instance import Capacity, Instance, Plan, Task
from sapcert.model.report import Failure, Report, Verdict


def check(
    target: Certificate | Plan | Location,
    *,
    capacity: Capacity | None = None,
    instance: Instance | None = None,
    max_ratio: Ratio | None = None,
    require_all: bool = False,
    z3: bool | None = None,
    end: End = "inclusive",
) -> Report:
    """Check a certificate, a plan, or a file that holds either.

    A plan must fit under `capacity`, and a certificate must be about that capacity. With
    `instance`, the tasks must be its tasks, and its capacity is the default. `z3` forces or
    forbids the second geometry engine. An unreadable file gives the verdict `error`.
    """
    if capacity is None and instance is not None:
        capacity = instance.capacity
    demands = Demands(
        tasks=None if instance is None else instance.tasks,
        capacity=capacity,
        max_ratio=None if max_ratio is None else exact_ratio(max_ratio),
        require_all=require_all,
        z3=z3,
    )
    path = None if isinstance(target, Certificate | Plan) else os.fspath(target)
    try:
        with _collector_paused():
            if isinstance(target, Certificate):
                report = _check_certificate(conforming(target), demands)
            elif isinstance(target, Plan):
                if capacity is not None:
                    target = Plan(replace(target.instance, capacity=capacity), target.offsets)
                report = _check_plan(target, demands, ())
            else:
                report = _check_file(target, demands, end)
    except InputError as error:
        report = error_report(str(error))
    except MemoryError:
        report = Report(verdict=Verdict.UNDECIDED, failures=(Failure("limit", "out of memory"),))
    return replace(report, path=path)


def error_report(message: str, path: str | None = None) -> Report:
    return Report(verdict=Verdict.ERROR, path=path, failures=(Failure("input", message),))


def with_notes(report: Report, assumed: tuple[str, ...], warnings: tuple[str, ...]) -> Report:
    """The report with what was assumed and noticed in reading its input."""
    return replace(
        report,
        assumed=tuple(dict.fromkeys((*report.assumed, *assumed))),
        warnings=tuple(dict.fromkeys((*report.warnings, *warnings))),
    )


def read_document(path: Location, capacity: Capacity | None, end: End) -> Certificate | Table:
    """A certificate or a table, told apart by content."""
    text = read_text(path)
    name = os.fspath(path).lower().removesuffix(".gz")
    if name.endswith(".json") or text.content[:4096].lstrip().startswith("{"):
        return parse_certificate(text.content)
    return parse_table(text, capacity, end)


def _check_file(path: Location, demands: Demands, end: End) -> Report:
    document = read_document(path, demands.capacity, end)
    if isinstance(document, Certificate):
        return _check_certificate(document, demands)
    absent = tuple({"profit", "alignment", "gaps"} - document.meanings)
    report = _check_plan(document.plan(), demands, absent)
    return with_notes(report, document.assumed, document.warnings)


def _check_plan(plan: Plan, demands: Demands, absent: tuple[str, ...]) -> Report:
    """The caller's instance supplies its pins, and the columns that the plan's file lacks."""
    if demands.tasks is not None:
        own = {task.id: task for task in demands.tasks}
        tasks = tuple(
            task._replace(**{name: getattr(own[task.id], name) for name in (*absent, "pin")})
            if task.id in own
            else task
            for task in plan.instance.tasks
        )
        try:
            plan = Plan(replace(plan.instance, tasks=tasks), plan.offsets)
        except InputError:  # gaps that do not fit a changed task, which the checker will name
            return verify_plan(plan, demands)
    return verify_plan(plan, demands)


def _check_certificate(certificate: Certificate, demands: Demands) -> Report:
    if demands.tasks is not None and _is_the_certified_plan(certificate, demands.tasks):
        # `certify` takes a file's offsets as a plan. Its bound holds without pins, so with them.
        demands = replace(demands, tasks=tuple(task._replace(pin=None) for task in demands.tasks))
    return verify_certificate(certificate, demands)


def _is_the_certified_plan(certificate: Certificate, tasks: tuple[Task, ...]) -> bool:
    subject = certificate.subject
    if not isinstance(subject, Instance) or any(task.pin is not None for task in subject.tasks):
        return False
    given = {task.id: task.pin for task in tasks}
    offsets = tuple(given.get(task.id) for task in subject.tasks)
    return any(isinstance(c, Placement) and c.offsets == offsets for c in certificate.claims)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Checking makes millions of objects and no cycles: collecting would double its time."""
    was_running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_running:
            gc.enable()
