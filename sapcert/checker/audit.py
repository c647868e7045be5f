"""Claims about LPs and ratios."""

from collections.abc import Sequence

from sapcert.checker.findings import Findings, Undecided
from sapcert.model.audit import AuditClaim, AuditSubject


def check_claims(subject: AuditSubject, claims: Sequence[AuditClaim], findings: Findings) -> None:
    raise Undecided("there is no rule for claims about LPs")
