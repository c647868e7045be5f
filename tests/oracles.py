"""Naive references that share no code with the package, and strategies for tiny instances."""

from hypothesis import strategies as st

from sapcert import Gap, Instance, Plan, Step, Task


def points(task, offset):
    covered = set()
    for time in range(task.lower, task.upper):
        low, high = 0, task.size
        for gap in task.gaps:
            if gap.lower <= time < gap.upper:
                low, high = gap.window or (0, 0)
        covered |= {(time, offset + byte) for byte in range(low, high)}
    return covered


def capacity_at(instance, time):
    if instance.capacity is None:
        return float("inf")
    if isinstance(instance.capacity, int):
        return instance.capacity
    return sum(step.capacity for step in instance.capacity if step.lower <= time < step.upper)


def allowed(instance, task, offset):
    """Whether the task alone may have this offset, or be left out for None."""
    if task.pin not in (None, offset):
        return False
    return offset is None or (
        offset >= 0
        and offset % task.alignment == 0
        and all(address < capacity_at(instance, time) for time, address in points(task, offset))
    )


def is_feasible(plan):
    pairs = list(zip(plan.instance.tasks, plan.offsets, strict=True))
    covered = [points(task, offset) for task, offset in pairs if offset is not None]
    return all(allowed(plan.instance, task, offset) for task, offset in pairs) and not any(
        first & second for at, first in enumerate(covered) for second in covered[:at]
    )


def best_profit(instance):
    """The optimum over every offset of every task, or None if the pins admit no plan."""
    tasks = instance.tasks
    top = max([0, *(capacity_at(instance, t) for task in tasks for t in range(*task[1:3]))])
    choices = [
        {
            frozenset(points(task, offset))
            for offset in ([task.pin] if task.pin is not None else range(top + 1))
            if allowed(instance, task, offset)
        }
        for task in tasks
    ]
    best = None

    def extend(index, taken, profit):
        nonlocal best
        if best is not None and profit + sum(task.profit for task in tasks[index:]) <= best:
            return
        if index == len(tasks):
            best = profit
            return
        for covered in choices[index]:
            if not covered & taken:
                extend(index + 1, taken | covered, profit + tasks[index].profit)
        if tasks[index].pin is None:
            extend(index + 1, taken, profit)

    extend(0, frozenset(), 0)
    return best


@st.composite
def tasks(draw, name):
    lower = draw(st.integers(-2, 5))
    upper = lower + draw(st.integers(0, 5))
    size = draw(st.integers(0, 5))
    cuts = sorted(draw(st.lists(st.integers(lower, upper), max_size=4)))
    windows = st.none() | st.lists(st.integers(0, size), min_size=2, max_size=2).map(sorted).map(
        tuple
    )
    gaps = tuple(Gap(a, b, draw(windows)) for a, b in zip(cuts[::2], cuts[1::2], strict=False))
    alignment = draw(st.sampled_from([1, 1, 1, 2, 3]))
    return Task(name, lower, upper, size, draw(st.integers(0, 20)), alignment, gaps)


@st.composite
def capacities(draw):
    if draw(st.booleans()):
        return draw(st.integers(0, 9))
    cuts = sorted(draw(st.sets(st.integers(-3, 11), max_size=4)) | {-2, 10})
    steps = [Step(a, b, draw(st.integers(2, 9))) for a, b in zip(cuts, cuts[1:], strict=False)]  # noqa: RUF007
    return tuple(step for step in steps if draw(st.integers(0, 7)) < 7)


@st.composite
def instances(draw, max_tasks=6, pins=True):
    """Instances with gaps, windows, alignment, holes in the capacity, and pins that fit."""
    count = draw(st.integers(1, max_tasks))
    chosen = [draw(tasks(f"t{number}")) for number in range(count)]
    capacity = draw(capacities())
    for index in draw(st.lists(st.integers(0, count - 1), max_size=2 if pins else 0)):
        trial = list(chosen)
        trial[index] = trial[index]._replace(pin=draw(st.integers(0, 4)))
        if is_feasible(Plan(Instance(trial, capacity), [task.pin for task in trial])):
            chosen = trial
    return Instance(chosen, capacity)


@st.composite
def plans(draw, max_tasks=6):
    """Plans of which about half are feasible."""
    instance = draw(instances(max_tasks))
    offsets = [task.pin for task in instance.tasks]
    for index in range(len(offsets)):
        trial = list(offsets)
        trial[index] = draw(st.integers(-1, 7))
        if is_feasible(Plan(instance, trial)) or draw(st.integers(0, 4)) == 0:
            offsets = trial
    return Plan(instance, offsets)
