"""An objective with some of its variables held fixed."""

from typing import Any

import gmpy2
import numpy as np

from qnverify.arithmetic import Arithmetic, Matrix, Scalar, Vector
from qnverify.problems.objective import Enclosure, Objective


class Restricted(Objective):
    """f as a function of x[free]. The other variables keep their values in x."""

    def __init__(self, objective: Objective, x: Vector, free: Any) -> None:
        self.objective, self.x, self.free = objective, x, np.arange(len(x))[free]
        self.tally = objective.tally
        if objective.variables:
            self.variables = tuple(objective.variables[i] for i in self.free)

    @property
    def black_box(self) -> bool:
        return self.objective.black_box

    def whole(self, z: Vector, arithmetic: Arithmetic) -> Vector:
        x = arithmetic.array(self.x)
        x[self.free] = z
        return x

    def value(self, x: Vector, arithmetic: Arithmetic) -> Scalar:
        return self.objective.value(self.whole(x, arithmetic), arithmetic)

    def evaluate(self, x: Vector, arithmetic: Arithmetic) -> tuple[Scalar, Vector]:
        f, g = self.objective.evaluate(self.whole(x, arithmetic), arithmetic)
        return f, g[self.free]

    def hessian(self, x: Vector, arithmetic: Arithmetic, side: int = 1) -> Matrix:
        if self.black_box:
            return super().hessian(x, arithmetic, side)
        A = self.objective.hessian(self.whole(x, arithmetic), arithmetic, side)
        return A[np.ix_(self.free, self.free)]

    def audit(self, x: Vector, arithmetic: Arithmetic) -> None:
        self.objective.audit(self.whole(x, arithmetic), arithmetic)

    def gradient_error(self, x: Vector, arithmetic: Arithmetic) -> Vector | None:
        error = self.objective.gradient_error(self.whole(x, arithmetic), arithmetic)
        return None if error is None else error[self.free]

    def enclose(self, x: Vector, radius: Vector, bits: int, hessian: bool = False) -> Enclosure:
        centre, widths = np.array(self.x, dtype=object), np.full(len(self.x), gmpy2.mpfr(0))
        centre[self.free], widths[self.free] = x, radius
        whole = self.objective.enclose(centre, widths, bits, hessian)
        A = None if whole.A is None else whole.A[np.ix_(self.free, self.free)]
        return Enclosure(whole.f, whole.g[self.free], A)
