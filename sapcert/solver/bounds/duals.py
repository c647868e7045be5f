"""Prices from the linear relaxation, solved by HiGHS in floats and then made exact."""

from fractions import Fraction
from itertools import accumulate

import highspy
import numpy as np

from sapcert.model.bounds import Dual
from sapcert.model.numbers import simplest
from sapcert.solver.bounds.relaxation import Relaxation

_PRICE_BITS = 44


class LinearProgram:
    """Each row is stated less the one before it, so that a task has two entries, however long."""

    def __init__(self, relaxation: Relaxation) -> None:
        self._relaxation = relaxation
        spans, rows = relaxation.spans, len(relaxation.times)
        self._tasks = sorted({span.task for span in spans})
        column = {task: at for at, task in enumerate(self._tasks)}
        self._height = max(max(relaxation.spare), *(span.load for span in spans))
        self._worth = max(relaxation.weights[task] for task in self._tasks)
        entries: list[dict[int, float]] = [{} for _ in self._tasks]
        for task, first, end, load in spans:
            for row, sign in ((first, 1), (end, -1)):
                if row < rows:
                    entry = entries[column[task]]
                    entry[row] = entry.get(row, 0.0) + sign * load / self._height
        entries += [{row: 1.0, row + 1: -1.0} for row in range(rows - 1)] + [{rows - 1: 1.0}]
        lp = highspy.HighsLp()
        lp.num_col_, lp.num_row_ = len(entries), rows
        lp.col_cost_ = [-relaxation.weights[i] / self._worth for i in self._tasks] + [0.0] * rows
        lp.col_lower_ = np.zeros(len(entries))
        spare = [spare / self._height for spare in relaxation.spare]
        lp.col_upper_ = [1.0] * len(self._tasks) + [highspy.kHighsInf] * rows
        lp.row_lower_ = lp.row_upper_ = np.diff(spare, prepend=0.0)
        lp.a_matrix_.start_ = [0, *accumulate(map(len, entries))]
        lp.a_matrix_.index_ = [row for entry in entries for row in entry]
        lp.a_matrix_.value_ = [value for entry in entries for value in entry.values()]
        self._highs = highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("threads", 1)
        self._highs.passModel(lp)
        self._highs.run()

    def fractions(self) -> dict[int, float]:
        values = np.clip(self._highs.getSolution().col_value, 0.0, 1.0).tolist()
        return dict(zip(self._tasks, values, strict=False))

    def proof(self) -> tuple[int, tuple[Dual, ...]]:
        """The bound in weights, and the prices that prove it."""
        relaxation = self._relaxation
        potentials = np.nan_to_num(np.array(self._highs.getSolution().row_dual))
        prices = np.maximum(np.diff(potentials, append=0.0), 0.0)
        denominator = 1 << max(0, _PRICE_BITS + (self._height // self._worth).bit_length())
        unit = Fraction(self._worth * denominator, self._height)
        whole = [round(Fraction(price) * unit) if price else 0 for price in prices.tolist()]
        before = [0, *accumulate(whole)]
        rest = {task: relaxation.weights[task] * denominator for task in relaxation.free}
        for task, first, end, load in relaxation.spans:
            rest[task] -= load * (before[end] - before[first])
        total = sum(price * spare for price, spare in zip(whole, relaxation.spare, strict=True))
        total += sum(value for value in rest.values() if value > 0)
        scale = denominator * relaxation.instance.profit_scale
        duals = tuple(
            Dual(time, simplest(Fraction(price, scale)))
            for time, price in zip(relaxation.times, whole, strict=True)
            if price
        )
        return relaxation.fixed + total // denominator, duals
