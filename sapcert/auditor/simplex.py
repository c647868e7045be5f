"""The primal simplex method with bounded variables, in exact arithmetic, from any basis.

While a bound is violated, the cost is the total violation. After a step of length 0 the choices
follow Bland's rule, so the method cannot cycle.
"""

from typing import Any, Literal, NamedTuple

from flint import fmpq

from sapcert.auditor.clock import Clock
from sapcert.auditor.factor import Scaled, Sparse
from sapcert.auditor.vertex import Vertex


class Outcome(NamedTuple):
    """The last point, with the rows' multipliers or, if unbounded, the ray."""

    status: Literal["optimal", "infeasible", "unbounded"]
    point: Scaled
    witness: Scaled


def pivot_to_the_end(vertex: Vertex, clock: Clock) -> Outcome:
    form, stalled = vertex.form, False
    while True:
        clock.remaining()
        violations = vertex.violations()
        rates, scale = vertex.prices(violations or form.cost)
        improving = vertex.improving(rates)
        if not improving:
            rates |= {at: -sign * scale for at, sign in violations.items()}
            status: Literal["optimal", "infeasible"] = "infeasible" if violations else "optimal"
            return Outcome(status, vertex.point, Scaled(rates, scale))
        entering = min(improving) if stalled else max((abs(rates[j]), j) for j in improving)[1]
        direction = vertex.extend({entering: fmpq(1 if rates[entering] < 0 else -1)})
        stop = _first_stop(vertex, direction.values, violations)
        if stop is None:
            return Outcome("unbounded", vertex.point, direction)
        length, leaving, bound = stop
        stalled = not length
        basis = {at: value for at, value in vertex.basis.items() if at != entering}
        vertex = Vertex(form, basis | {leaving: bound}, clock)


def _first_stop(vertex: Vertex, direction: Sparse, violations: Sparse) -> Any:
    """The step, the variable and the bound that it reaches first, or None."""
    form, (values, scale) = vertex.form, vertex.point
    stops = []
    for at, speed in direction.items():
        if not speed or violations.get(at, 0) * speed > 0:
            continue
        bound = (form.upper if (speed > 0) != (at in violations) else form.lower)[at]
        if bound is not None:
            stops.append(((bound * scale - values[at]) / speed, at, bound))
    return min(stops, default=None)
