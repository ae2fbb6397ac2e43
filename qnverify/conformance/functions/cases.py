"""A case with a known answer, and the rule that judges a function's answers as a whole.

A bare formula, with no safeguard, is judged wherever the formula has a value. A function that
shows a safeguard on one case is held to it on all, so a guard that lets y = 0 through is a fault.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum
from random import Random
from typing import Any, Self

import numpy as np

from qnverify.arithmetic import Matrix, Vector
from qnverify.conformance.functions.formats import Format

WEAK = 1e-4
"""Curvature below this, absolutely or relatively, may be refused. Rules in use are far tighter."""


class Status(StrEnum):
    EXACT = "exact"
    SKIP = "skip"
    RESET = "reset"
    DAMP = "damp"
    SUBSTITUTE = "substitute"
    """Any semidefinite matrix where sᵀy = 0, as from SciPy's ρ = 1000."""
    UNDEFINED = "undefined"
    """No finite answer, where the formula divides by zero."""
    EXCUSED = "excused"
    """An input that a sound function need not take: n = 1, or an empty history."""
    WRONG = "wrong"


SAFEGUARDS = {Status.SKIP, Status.RESET, Status.DAMP, Status.SUBSTITUTE}
Answer = Matrix | str
"""A float64 array of the right shape, or words for what happened instead."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Case(ABC):
    id: str
    bug: str
    """The bug that this case is here to catch: a key of `bugs.BUGS`."""
    format: Format
    slack: float = 0.0
    """Added to the tolerance, for answers printed with few digits."""

    @property
    @abstractmethod
    def inputs(self) -> dict[str, Any]:
        """The function's arguments, in order."""

    @property
    @abstractmethod
    def shape(self) -> tuple[int, ...]: ...

    @property
    @abstractmethod
    def reference(self) -> tuple[Matrix | None, float]:
        """The result in exact rationals (None where it divides by zero), and the tolerance."""

    @property
    @abstractmethod
    def degenerate(self) -> bool:
        """Whether some correct form of the formula divides by zero, in this format."""

    @property
    @abstractmethod
    def acceptable(self) -> tuple[Status, ...]:
        """The safeguards that may stand in for the result."""

    @abstractmethod
    def shows(self, safeguard: Status, answer: Matrix) -> bool:
        """Whether the answer is what this safeguard gives."""

    @abstractmethod
    def simpler(self) -> Iterator[Self]:
        """Smaller cases like this one."""

    @abstractmethod
    def broken_claim(self, answer: Answer) -> str | None: ...

    @property
    def loses_definiteness(self) -> bool:
        """Whether the formula, though meant to keep H ≻ 0, must not be applied here."""
        return False

    @property
    def beyond_damping(self) -> bool:
        """Whether there is no step whose curvature damping could restore."""
        return False

    @property
    def mimics_skip(self) -> bool:
        """Whether rounding or underflow can make a bare formula look as if it had skipped."""
        return False

    def close(self, answer: Answer, target: Matrix | None, tolerance: float) -> bool:
        if isinstance(answer, str) or target is None:
            return False
        with np.errstate(all="ignore"):
            return bool((abs(answer - target.astype(float)) <= tolerance + self.slack).all())

    def judge(self, answer: Answer) -> Status:
        if isinstance(answer, str) and self.shape[0] == 1:
            return Status.EXCUSED  # array libraries often take a 1×1 matrix for a scalar
        if isinstance(answer, str) or not np.isfinite(answer).all():
            return Status.UNDEFINED if self.degenerate else Status.WRONG
        if self.close(answer, *self.reference):
            return Status.EXACT
        return next((kind for kind in self.acceptable if self.shows(kind, answer)), Status.WRONG)


def safeguards_shown(judged: Sequence[tuple[Case, Status]]) -> set[Status]:
    return {status for case, status in judged if not case.mimics_skip} & SAFEGUARDS


def failing(judged: Sequence[tuple[Case, Status]], guarded: bool) -> list[bool]:
    """Which cases count against the function. `guarded` demands safeguards of a bare formula."""
    shown = safeguards_shown(judged)

    def fails(case: Case, status: Status) -> bool:
        if status == Status.UNDEFINED:
            return guarded or (bool(shown) and not (Status.DAMP in shown and case.beyond_damping))
        if status == Status.EXACT:
            return guarded and case.loses_definiteness
        return status == Status.WRONG

    return [fails(case, status) for case, status in judged]


def seeded(random: Random, *shape: int) -> Matrix:
    """Nonzero multiples of 1/64 within ±2. They are exact in float32, and the same everywhere."""
    whole = [int(random.random() * 256) - 128 or 128 for _ in range(int(np.prod(shape)))]
    return np.reshape(whole, shape) / 64


def positive_definite(random: Random, n: int) -> Matrix:
    """A full matrix whose eigenvalues lie between about 1/2 and 3. No operation rounds."""
    L = seeded(random, n, n)
    return np.round(L @ L.T / (2 * n) * 256) / 256 + np.eye(n) / 2


def coarser(values: Vector) -> Iterator[Vector]:
    """The values with fewer digits, for a failure that is easier to read."""
    for unit in (1, 2, 8):
        rounded = np.round(values * unit) / unit + 0.0
        if (rounded == values).all():
            return
        yield rounded
