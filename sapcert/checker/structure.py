"""Claims about the structure of plans."""

from collections.abc import Sequence

from sapcert.checker.findings import Findings, Undecided
from sapcert.model.instance import Instance, Plan
from sapcert.model.structure import StructureClaim


def check_claims(
    instance: Instance, plan: Plan | None, claims: Sequence[StructureClaim], findings: Findings
) -> None:
    """`plan` is the certificate's placement, already found feasible, if it has one."""
    raise Undecided("there is no rule for claims about structure")
