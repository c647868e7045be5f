"""Storage allocation with machine-checkable certificates.

The names in `__all__` and `sapcert.testing` are the public interface. The rest is private.
"""

from sapcert.api.checking import check
from sapcert.api.reading import read_capacities, read_instance, read_plan, write_plan
from sapcert.formats.certificate import read_certificate, write_certificate
from sapcert.model.certificate import Certificate
from sapcert.model.errors import InputError
from sapcert.model.instance import Gap, Instance, Plan, Step, Task
from sapcert.model.report import Failure, Report, Verdict

__version__ = "0.1.0"

__all__ = [
    "Certificate",
    "Failure",
    "Gap",
    "InputError",
    "Instance",
    "Plan",
    "Report",
    "Step",
    "Task",
    "Verdict",
    "check",
    "read_capacities",
    "read_certificate",
    "read_instance",
    "read_plan",
    "write_certificate",
    "write_plan",
]
