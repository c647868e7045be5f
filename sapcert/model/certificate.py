"""A certificate: a subject, and claims about it, each with its witness.

The annotations of these classes are the schema of the JSON format (see `formats.schema`).
"""

from dataclasses import dataclass
from typing import ClassVar

from sapcert.model.audit import AuditClaim, AuditSubject
from sapcert.model.bounds import UpperBound
from sapcert.model.instance import Instance, Offsets
from sapcert.model.numbers import Rational
from sapcert.model.structure import StructureClaim


@dataclass(frozen=True)
class Placement:
    """The offsets are a feasible plan for the instance, and earn this profit."""

    kind: ClassVar[str] = "placement"
    profit: Rational
    offsets: Offsets


Claim = Placement | UpperBound | StructureClaim | AuditClaim


@dataclass(frozen=True)
class Certificate:
    """A self-contained document. Nothing in it is to be believed before `check` accepts it."""

    subject: Instance | AuditSubject
    claims: tuple[Claim, ...]
