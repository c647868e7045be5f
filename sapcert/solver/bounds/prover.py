"""The anytime search for an upper bound."""

from fractions import Fraction

from sapcert.model.bounds import UpperBound
from sapcert.model.instance import Instance, Offsets
from sapcert.model.numbers import simplest
from sapcert.solver.bounds.duals import LinearProgram
from sapcert.solver.bounds.relaxation import Relaxation


class Prover:
    """Holds the best bound so far, and improves it a slice at a time."""

    def __init__(self, instance: Instance) -> None:
        self._relaxation = relaxation = Relaxation(instance)
        self.weight = relaxation.fixed + sum(relaxation.weights[i] for i in relaxation.free)
        self.claim = UpperBound(simplest(Fraction(self.weight, instance.profit_scale)))
        self.guidance: list[float] | None = None
        self.suggestion: Offsets | None = None
        self.idle = False

    def step(self, incumbent: Offsets, seconds_left: float | None) -> None:
        relaxation = self._relaxation
        if not self.idle and relaxation.times:
            program = LinearProgram(relaxation)
            weight, duals = program.proof()
            if weight < self.weight:
                bound = simplest(Fraction(weight, relaxation.instance.profit_scale))
                self.claim, self.weight = UpperBound(bound, duals), weight
            fractions = program.fractions()
            highest = relaxation.room.highest
            self.guidance = [fractions.get(i, float(at >= 0)) for i, at in enumerate(highest)]
        self.idle = True


def compile_kernels() -> None:
    """Load or compile every kernel that a prover uses."""
