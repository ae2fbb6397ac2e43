"""What happens to the factor α of L-BFGS-M1 and L-BFGS-M2 along a run."""

from collections import Counter
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qnverify.arithmetic import Arithmetic, Scalar, Vector
from qnverify.arithmetic.linear import max_norm
from qnverify.formulas.clipping import FACTOR_LIMIT
from qnverify.formulas.limited import modified_secant_factor
from qnverify.problems.catalogue import Instance
from qnverify.solver.iteration import State

BANDS = (1e-3, 1e-5)
"""Steps are counted in three bands of ‖g‖∞, since cancellation grows as the minimum nears."""


class Tally(NamedTuple):
    """Counts of steps."""

    steps: int = 0
    low: int = 0  # clipped up to 1/100
    high: int = 0  # clipped down to 100
    undefined: int = 0  # the denominator is not positive
    audited: int = 0
    noise: int = 0  # of those audited


@dataclass(frozen=True, eq=False)
class _Step:
    band: int
    x: Vector
    x_next: Vector
    denominator: Scalar


def _denominator(f: Scalar, f_next: Scalar, g_next: Vector, s: Vector) -> Scalar:
    return f - f_next + g_next @ s


class FactorLog:
    """Shown each state of a run in turn. It keeps the iterates only if they are to be audited."""

    def __init__(self, audit: int) -> None:
        self._audit = audit
        self._counts: list[Counter[str]] = [Counter() for _ in range(len(BANDS) + 1)]
        self._steps: list[_Step] = []
        self._last: State | None = None

    def see(self, new: State) -> None:
        old, self._last = self._last, new
        if old is None:
            return
        size = max_norm(new.g)
        band = sum(bool(size <= edge) for edge in BANDS)
        denominator = _denominator(old.f, new.f, new.g, new.s)
        counts = self._counts[band]
        counts["steps"] += 1
        if denominator > 0:
            alpha = modified_secant_factor(old.f, new.f, new.g, new.s, new.y)
            counts["low"] += bool(alpha * FACTOR_LIMIT < 1)
            counts["high"] += bool(alpha > FACTOR_LIMIT)
        else:
            counts["undefined"] += 1
        if self._audit:
            self._steps.append(_Step(band, old.x, new.x, denominator))

    def audit(self, instance: Instance, precise: Arithmetic, noise: float) -> None:
        """Recompute the denominator precisely, at the very iterates of evenly spaced steps."""
        steps = self._steps
        if not steps:
            return
        chosen = np.linspace(0, len(steps) - 1, min(len(steps), self._audit)).round().astype(int)
        value_and_gradient = instance.value_and_gradient(precise)

        @lru_cache(maxsize=2)  # neighbouring steps share an iterate
        def at(k: int) -> tuple[Vector, Scalar, Vector]:
            x = precise.array(steps[k].x if k < len(steps) else steps[-1].x_next)
            return x, *value_and_gradient(x)

        with precise.context():
            for k in chosen:
                (x, f, _), (x_next, f_next, g_next) = at(k), at(k + 1)
                true = _denominator(f, f_next, g_next, x_next - x)
                error = abs(precise.number(steps[k].denominator) - true)
                self._counts[steps[k].band].update(audited=1, noise=int(error > noise * abs(true)))

    def tallies(self) -> tuple[Tally, ...]:
        return tuple(Tally(**counts) for counts in self._counts)
