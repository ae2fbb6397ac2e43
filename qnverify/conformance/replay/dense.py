"""Dense methods: a stored matrix, and the rounding that the usual ways of updating it leave."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from qnverify.arithmetic import Matrix, Scalar, Vector
from qnverify.arithmetic.linear import identity_like
from qnverify.conformance.replay.angles import angle, unit
from qnverify.conformance.replay.rules import Rules
from qnverify.conformance.replay.samples import Sample
from qnverify.conformance.replay.state import State, solve_or_nan
from qnverify.formulas import UPDATES, Form
from qnverify.formulas.limited import scalar_scaling


@dataclass(frozen=True)
class Dense(State):
    rules: Rules
    form: Form
    M: Matrix
    """H or B, as `form` says."""
    awaits_scaling: bool = False

    def times(self, v: Vector) -> Vector:
        return self.M @ v if self.form == "inverse" else solve_or_nan(self.M, v)

    def model_change(self, sample: Sample) -> Vector:
        if sample.copy % 3 == 1 and UPDATES[self.rules.convention.method].keeps_definite:
            return super().model_change(sample)
        return self.M @ sample.s if self.form == "direct" else solve_or_nan(self.M, sample.s)

    def matrix(self, form: Form) -> Matrix:
        return self.M if form == self.form else solve_or_nan(self.M, identity_like(self.M))

    def updated(self, sample: Sample) -> Self:
        M = self.scaled(sample).M
        try:
            new = self._formula(M, sample.s, sample.y)
        except ZeroDivisionError:
            new = M * np.nan
        if sample.copy:
            new = new + sample.noise * self._rounding(M, new, sample)
        return replace(self, M=new, awaits_scaling=False)

    def scaled(self, sample: Sample) -> Self:
        """The state that the pair meets: under "scaled-once" the first pair replaces I by γI."""
        return self._multiple(sample) if self.awaits_scaling else self

    def other_skips(self, sample: Sample, is_void: bool) -> dict[str, Self]:
        return {"H₀ is still scaled": self.scaled(sample)} if self.awaits_scaling else {}

    def resets(self, sample: Sample) -> dict[str, Self]:
        plain = replace(self, M=identity_like(self.M), awaits_scaling=False)
        kinds = {"to I": plain, "to γI": self._multiple(sample)}
        if self.rules.convention.initial == "scaled-once":
            kinds["to I, then scaled"] = replace(plain, awaits_scaling=True)
        return kinds

    def blank(self) -> Hashable:
        return self.M.sum(), self.awaits_scaling

    def wider_scatter(self, sample: Sample, d: Vector) -> Scalar:
        """Solving with B by its eigenvectors errs in proportion to its largest entry."""
        if self.form == "inverse":
            return 0
        E = np.outer(sample.vector(), sample.vector()) / len(d)
        other = solve_or_nan(self.M + sample.noise * abs(self.M).max() * E, sample.g)
        return angle(unit(-other), unit(d))

    def _multiple(self, sample: Sample) -> Self:
        gamma = abs(scalar_scaling(sample.s, sample.y))
        factor = gamma if self.form == "inverse" else 1 / gamma
        return replace(self, M=factor * identity_like(self.M), awaits_scaling=False)

    def _formula(self, M: Matrix, s: Vector, y: Vector) -> Matrix:
        if self.rules.update is not None:
            return self.rules.update[1](M, s, y)
        convention = self.rules.convention
        phi = convention.phi
        if phi is not None:
            phi = type(s[0])(phi.numerator) / phi.denominator
        return UPDATES[convention.method].apply(self.form, M, s, y, phi)

    def _rounding(self, M: Matrix, new: Matrix, sample: Sample) -> Matrix:
        """A random matrix as large as the error of an update, in units of rounding.

        It is written for H; for B, s and y change places. With dᵢ = √Hᵢᵢ, every entry of a
        definite H is at most dᵢdⱼ, so the sizes follow the scaling of the variables.
        """
        s, y = (sample.s, sample.y) if self.form == "inverse" else (sample.y, sample.s)
        draw, z = sample.vector, sample.scalar
        d = abs(M.diagonal()) ** 0.5
        d_new = d + abs(new.diagonal()) ** 0.5
        E = np.outer(d_new * draw(), d_new * draw())  # storing, and later applying or factoring
        if sample.is_projected:  # the run rounded in coordinates that mix large entries with small
            E += d_new.max() ** 2 / len(d) * np.outer(draw(), draw())
        weight = ((d * y) @ (d * y)) ** 0.5  # the rounding in yᵀHy is its square
        v = M @ y
        if UPDATES[self.rules.convention.method].keeps_definite:
            # Forming (I − ρsyᵀ)H(I − ρysᵀ), or its expansion, cancels terms as large as eeᵀ.
            a = weight / (s @ y) * s
            e = d + abs(a)
            w = weight / (y @ v) * v
            E += np.outer(d * draw() + z() * a, e * draw()) + np.outer(e * draw(), d_new * draw())
            E += np.outer(z() * w, w)
        else:
            r = s - v
            E += (abs(M) + abs(new)) * np.outer(draw(), draw())
            E += z() * (abs(r) @ abs(y)) / (r @ y) * (new - M)
        # Some forms keep the matrix symmetric to the last bit. In others, asymmetry never decays.
        return E if sample.copy % 4 > 1 else (E + E.T) / 2


def forms(rules: Rules, copies: int, is_affordable: bool) -> list[Form]:
    """The form that the reference keeps, and each copy. Half of them keep the other one."""
    if rules.update is not None:
        return [rules.update[0]] * (copies + 1)
    written = UPDATES[rules.convention.method].textbook
    own: Form = "inverse" if "inverse" in written else "direct"
    other: Form = "direct" if own == "inverse" else "inverse"
    return [own, *(other if j % 2 and is_affordable else own for j in range(copies))]
