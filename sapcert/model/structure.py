"""Claims about the structure of plans."""

from dataclasses import dataclass
from typing import ClassVar


@dataclass(frozen=True)
class StructureClaim:
    kind: ClassVar[str] = "structure"
