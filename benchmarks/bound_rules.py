"""How far each kind of proof lies above HiGHS's unproved bound from the capacity rows.

python -m benchmarks.bound_rules FOLDER [--seconds S]
"""

import argparse
import time
from pathlib import Path
from unittest import mock

import highspy
import numpy as np

import sapcert
from benchmarks.support import header, row, suite
from sapcert.model.allocation.bounds import Unpackable
from sapcert.solver.bounds import diagram, methods
from sapcert.solver.bounds.duals import LinearProgram
from sapcert.solver.bounds.prover import Prover, compile_kernels
from sapcert.solver.bounds.relaxation import Relaxation

MOST_ENTRIES = 10**6


def by_duals(relaxation: Relaxation) -> int:
    program = LinearProgram(relaxation)

    sum(program.run())
    return program.proof()[0]


def by_prover(instance: sapcert.Instance, seconds: float) -> Prover:
    prover, end = Prover(instance), time.monotonic() + seconds
    pins = tuple(task.pin for task in instance.tasks)
    while (left := end - time.monotonic()) > 0 and not prover.finished:
        prover.step(pins, left)
        if prover.suggestion and sapcert.Plan(instance, prover.suggestion).profit == prover.weight:
            break
    return prover


def by_highs(relaxation: Relaxation, seconds: float) -> int | None:
    if (relaxation.spans.end - relaxation.spans.first).sum() > MOST_ENTRIES:
        return None
    highs = highspy.Highs()
    for option, value in {"output_flag": False, "time_limit": seconds}.items():
        highs.setOptionValue(option, value)
    unit = max(relaxation.weights) / 1000
    held = {task: highs.addBinary(obj=-relaxation.weights[task] / unit) for task in relaxation.free}
    spans = relaxation.spans
    for number, spare in enumerate(relaxation.overloaded.spare.tolist()):
        alive, scale = (spans.first <= number) & (number < spans.end), max(spare, 1)
        columns = np.array([held[task].index for task in spans.task[alive].tolist()])
        loads = spans.load[alive] / scale
        highs.addRow(-highspy.kHighsInf, spare / scale, len(columns), columns, loads)
    highs.run()
    return relaxation.fixed + round(-highs.getInfo().mip_dual_bound * unit)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seconds", type=float, default=5.0, help="for the prover and for HiGHS")
    options = parser.parse_args()
    compile_kernels()
    titles = "duals", "stages", "and whole", "and trees", "cases", "unpackable sets", "check (s)"
    header("instance", "HiGHS", *titles)
    for name, tasks, capacities in suite(options.folder):
        instance = sapcert.read_instance(tasks, sapcert.read_capacities(capacities))
        relaxation = Relaxation(instance)
        if not len(relaxation.overloaded.time):
            continue
        with mock.patch.object(methods, "suits", return_value=False):
            with mock.patch.object(diagram, "MOST_CELLS", 0):
                in_part = by_prover(instance, options.seconds).weight
            whole = by_prover(instance, options.seconds).weight
        prover = by_prover(instance, options.seconds)
        started = time.monotonic()
        if not (report := sapcert.check(sapcert.Certificate(instance, (prover.claim,)))):
            raise SystemExit(f"{name}: {report}")
        checking = f"{time.monotonic() - started:.2f}"
        sets = sum(isinstance(stage.row, Unpackable) for stage in prover.claim.stages)
        peer = by_highs(relaxation, options.seconds)
        bounds = by_duals(relaxation), in_part, whole, prover.weight
        above = [f"{bound / peer - 1:+.3%}" if peer else bound for bound in bounds]
        cases = sum(len(tree.cases) for tree in prover.claim.trees)
        row(name, peer or "", *above, cases, sets, checking)


if __name__ == "__main__":
    main()
