"""The subjects of an audit, and the one kind of claim that goes with each."""

from sapcert.model.chain import ChainVerdict, FactorChain
from sapcert.model.lp import LinearProgram, LpOptimum
from sapcert.model.ratio import RatioArgument, RatioVerdict

AuditSubject = LinearProgram | RatioArgument | FactorChain
AuditClaim = LpOptimum | RatioVerdict | ChainVerdict
