"""When a pair has so little curvature that a correct implementation may decline it.

Implementations compare one of a few measures with a threshold of their own. So a pair may be
declined if some measure is below the most cautious threshold in use, and is also as low as in
every pair that the run accepted. The second test keeps "skips at random" from passing as a guard.
"""

import math
from dataclasses import dataclass

from qnverify.arithmetic import Scalar
from qnverify.conformance.replay.angles import norm
from qnverify.conformance.replay.run import Step
from qnverify.conformance.replay.samples import Sample
from qnverify.conformance.replay.state import State

THRESHOLD = 1e-6
"""Those in use run from 0 to this, or to √ε."""
_SLACK = 4  # the run measured its own s and y, which differ a little from those of the trace


@dataclass(frozen=True)
class Curvature:
    measures: tuple[Scalar, ...]
    threshold: Scalar
    is_void: bool
    """Whether the update divides by zero, up to rounding."""
    is_negative: bool
    """Whether sᵀy < 0 beyond rounding."""
    spoils: bool
    """Whether an update that is not bound to keep H definite loses that here."""
    against_B: Scalar
    """sᵀy/sᵀBs."""
    against_H: Scalar
    """sᵀy/yᵀHy."""

    def is_poor(self, accepted: tuple[Scalar, ...] | None) -> bool:
        """Whether a guard explains declining it, given the least measures accepted so far."""
        lowest = accepted or (math.inf,) * len(self.measures)
        return (
            self.is_void
            or self.spoils
            or any(
                value <= min(self.threshold * 1.1, _SLACK * max(low, 0))
                for value, low in zip(self.measures, lowest, strict=True)
            )
        )

    def lowest(self, accepted: tuple[Scalar, ...] | None) -> tuple[Scalar, ...]:
        return tuple(map(min, accepted or self.measures, self.measures))


def curvature(state: State, step: Step, sample: Sample, is_definite: bool) -> Curvature:
    s, y, g = sample.s, sample.y, sample.g
    d, Hy = state.direction(sample), state.times(y)
    s_norm, y_norm = norm(s), norm(y)
    Bs = -(s @ d) / (d @ d) * g  # s = αd = −αHg
    sy, sBs, yHy = s @ y, abs(s @ Bs), abs(y @ Hy)
    y_known = step.g_next - step.g
    noise = 4 * (abs(y_known.value) @ step.s.bound + abs(step.s.value) @ y_known.bound)
    scales = [1, s_norm * y_norm, s_norm**2, s_norm**2 * norm(g), y_norm**2, abs(g @ s), sBs, yHy]
    measures = [(sy - noise) / scale for scale in scales]
    is_void, spoils = not abs(sy) > noise, False
    if not is_definite:
        # A rank-one correction divides by vᵀy for H, or by rᵀs for B.
        v, r = s - Hy, y - Bs
        vy, rs = max(abs(v @ y) - noise, 0 * sy), max(abs(r @ s) - noise, 0 * sy)
        measures += [vy, vy / (norm(v) * y_norm), vy / (abs(v) @ abs(y)), norm(v), norm(v) / s_norm]
        measures += [rs, rs / (norm(r) * s_norm), norm(r), norm(r) / y_norm]
        is_void = not min(vy, rs) > 16 * step.run.eps * (sBs + yHy) * step.run.n
        spoils = bool((r @ s) * (v @ y) >= 0)  # det H₊/det H = −rᵀs/vᵀy
    threshold = max(THRESHOLD, step.run.eps**0.5)
    ratios = sy / sBs, sy / yHy
    return Curvature(tuple(measures), threshold, is_void, bool(sy < -noise), spoils, *ratios)
