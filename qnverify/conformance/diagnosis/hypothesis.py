"""One explanation that a trace can be tested against."""

from dataclasses import dataclass, replace

from qnverify.conformance.replay.rules import Rules
from qnverify.traces.trace import Trace


@dataclass(frozen=True)
class Diagnosis:
    """What explains a deviation."""

    id: str
    """A short permanent name, such as "transposed" or "gamma-oldest"."""
    message: str
    claim: str | None = None
    """The claim or erratum of the specification to read."""
    is_fault: bool = True
    """False for a sound method or convention that is merely not the one declared."""
    ties: tuple[str, ...] = ()
    """The ids of other explanations that fit as well."""

    def __str__(self) -> str:
        return f"{self.message}: see {self.claim}" if self.claim else self.message


@dataclass(frozen=True)
class Hypothesis:
    diagnosis: Diagnosis
    rules: Rules
    trace: Trace | None = None
    """The trace set right, for a mistake in the logging."""


def matching(name: str, what: str, claim: str | None, rules: Rules) -> Hypothesis:
    return Hypothesis(
        Diagnosis(name, f"these steps match {what}", claim), replace(rules, is_guess=True)
    )
