"""Questions about one run that several audits ask."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qnverify.arithmetic import Vector
from qnverify.conformance.optimizer.driving import Outcome
from qnverify.conformance.optimizer.findings import Finding
from qnverify.conformance.optimizer.oracle import Points

_GUARD = 1e-6
"""The largest absolute threshold on sᵀy that a solver may use without declaring it."""


def size(v: Vector) -> float:
    return float(np.abs(v).max())


def leading(flags: Vector) -> int:
    """How many flags hold before the first that does not."""
    return int(np.argmin(np.append(flags, False)))


@dataclass(frozen=True)
class Evidence:
    outcome: Outcome
    eps: float

    def finding(self, kind: str, message: str, *, proved: bool = False) -> Finding:
        return Finding(kind, self.outcome.probe.name, message, proved)

    @cached_property
    def path(self) -> Points:
        """The iterates, as far as x, f and g are finite."""
        return self.outcome.path[: leading(self.outcome.path.finite)]

    @cached_property
    def trusted(self) -> int:
        """How many steps may lead to an accusation.

        Near the end of a run, correct solvers part ways: each has its own thresholds and ways to
        give up. So trust ends with the first step that is null, or whose curvature is tiny.
        """
        s, y = np.diff(self.path.x, axis=0), np.diff(self.path.g, axis=0)
        curvature = np.abs((s * y).sum(axis=1))
        sound = s.any(axis=1) & ((curvature == 0) | (curvature > _GUARD))
        return min(leading(sound) + 1, self.outcome.probe.steps)

    def unsolved(self, g: Vector) -> bool:
        """Whether a gradient is too large for any stop rule, or for rounding, to be the matter."""
        return size(g) > 1e-2 or size(g) > 1e-2 * size(self.outcome.path.g[0])

    def search(self, k: int) -> Points:
        """The other points tried from iterate k, up to and with the next one that it moved to."""
        calls, x = self.outcome.calls, self.outcome.path.x[k]
        here = calls.near(x, self.eps)
        calls = calls[leading(~here) :]
        calls = calls[~calls.near(x, self.eps)]
        later = self.outcome.path[k + 1 :]
        moves = later.x[~later.near(x, self.eps)]
        return calls[: leading(~calls.near(moves[0], self.eps)) + 1] if len(moves) else calls
