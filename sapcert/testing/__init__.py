"""Property tests for your own allocator. They need Hypothesis, which the extra `testing` brings."""

from sapcert.testing.assertions import Counterexample, Undecided, assert_ratio, assert_valid
from sapcert.testing.strategies import (
    aligned_instances,
    instances,
    staircase_instances,
    tight_instances,
    uniform_instances,
)

__all__ = [
    "Counterexample",
    "Undecided",
    "aligned_instances",
    "assert_ratio",
    "assert_valid",
    "instances",
    "staircase_instances",
    "tight_instances",
    "uniform_instances",
]
