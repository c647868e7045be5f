"""No plan earns more than a bound: at most, it holds every task."""

from sapcert.checker.findings import Findings, require
from sapcert.model.bounds import UpperBound
from sapcert.model.instance import Instance
from sapcert.model.numbers import as_text, simplest


def check_upper_bound(instance: Instance, claim: UpperBound, findings: Findings) -> None:
    bound = simplest(sum(task.profit for task in instance.tasks))
    message = f"the proof gives {as_text(bound)}, not the claimed {as_text(claim.bound)}"
    require(bound == claim.bound, "upper-bound", message)
    findings.upper_bound = bound
    findings.established.append(f"no plan earns more than {as_text(bound)}")
