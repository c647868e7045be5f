"""Subjects and claims of an audit."""

from dataclasses import dataclass
from typing import ClassVar


@dataclass(frozen=True)
class AuditSubject:
    kind: ClassVar[str] = "lp"


@dataclass(frozen=True)
class AuditClaim:
    kind: ClassVar[str] = "lp_optimum"
