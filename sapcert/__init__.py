"""Storage allocation with machine-checkable certificates.

The names in `__all__` and `sapcert.testing` are the public interface. The rest is private.
"""

from sapcert.api.auditing import Audit, audit
from sapcert.api.batch import Batch, check_many
from sapcert.api.checking import check
from sapcert.api.decomposing import CandidateSolution, Decomposition, decompose
from sapcert.api.reading import read_capacities, read_instance, read_plan, write_plan
from sapcert.api.solving import certify, solve
from sapcert.formats.certificate import read_certificate, write_certificate
from sapcert.model.certificate import Certificate
from sapcert.model.errors import InputError
from sapcert.model.instance import Gap, Instance, Plan, Step, Task
from sapcert.model.lp import LinearProgram, Row, Variable
from sapcert.model.report import Failure, Report, Verdict
from sapcert.model.solution import Progress, Solution

__version__ = "0.1.0"

__all__ = [
    "Audit",
    "Batch",
    "CandidateSolution",
    "Certificate",
    "Decomposition",
    "Failure",
    "Gap",
    "InputError",
    "Instance",
    "LinearProgram",
    "Plan",
    "Progress",
    "Report",
    "Row",
    "Solution",
    "Step",
    "Task",
    "Variable",
    "Verdict",
    "audit",
    "certify",
    "check",
    "check_many",
    "decompose",
    "read_capacities",
    "read_certificate",
    "read_instance",
    "read_plan",
    "solve",
    "write_certificate",
    "write_plan",
]
