"""What the solver asks of a function to minimise."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from qnverify.arithmetic import EXACT, Arithmetic, Matrix, Scalar, Vector
from qnverify.errors import InputError
from qnverify.methods.box import Box
from qnverify.problems.differences import one_sided_hessian


class BudgetSpent(Exception):
    """One more evaluation would pass the limit."""


class WrongGradient(InputError):
    """The user's jac is not the gradient of their function."""


class NotSmooth(ArithmeticError):
    """A box may hold a kink, a jump, a pole, an edge of the domain or a change of branch."""


@dataclass(frozen=True)
class Enclosure:
    """Balls that hold every value of f, of its gradient and of its Hessian on a box."""

    f: Scalar
    g: Vector
    A: Matrix | None = None


@dataclass
class Tally:
    """How often f and its gradient have been evaluated."""

    limit: int | None = None
    nfev: int = 0
    njev: int = 0

    def count(self, values: int = 1, gradients: int = 1) -> None:
        if self.limit is not None and self.nfev + values > self.limit:
            raise BudgetSpent
        self.nfev += values
        self.njev += gradients


class Objective(ABC):
    """A function of a vector. Call its methods inside the context of the arithmetic passed."""

    variables: tuple[str, ...] | None = None
    """The names of the variables, where the objective knows them."""
    box: Box | None = None
    """Lower and upper bounds, which differences and audits keep to."""

    def __init__(self) -> None:
        self.tally = Tally()

    @abstractmethod
    def evaluate(self, x: Vector, arithmetic: Arithmetic) -> tuple[Scalar, Vector]:
        """f and a new array of its gradient. Either may be NaN."""

    @property
    def black_box(self) -> bool:
        """Whether f is known only by its values, so that `enclose` is not on offer."""
        return True

    @property
    def revision(self) -> int:
        """It rises when a check replaces the graph. What was found before must be found again."""
        return 0

    @property
    def caveat(self) -> str | None:
        """How the numbers in the function were taken, where its author may have meant others."""
        return None

    @property
    def approximation(self) -> str | None:
        """What the function only approximates. Every outcome must say so."""
        return None

    def value(self, x: Vector, arithmetic: Arithmetic) -> Scalar:
        return self.evaluate(x, arithmetic)[0]

    def enclose(self, x: Vector, radius: Vector, bits: int, hessian: bool = False) -> Enclosure:
        """Balls for the box x ± radius, whose entries are mpfr. Raises NotSmooth if there are none.

        A derivative by a variable of radius 0 may be NaN, with which every comparison is false.
        """
        raise TypeError("a black box has no enclosures")

    def obstacle(self, x: Vector, radius: Vector, bits: int) -> str | None:
        """Why f may not be smooth on the box x ± radius. None if it is, or f is a black box."""
        try:
            if not self.black_box:
                self.enclose(x, radius, bits)
        except NotSmooth as cause:
            return str(cause)
        return None

    def hessian(self, x: Vector, arithmetic: Arithmetic, side: int = 1) -> Matrix:
        """The Hessian, from differences of the gradient on one side of x (1 or −1)."""
        if arithmetic == EXACT:
            raise InputError("an exact Hessian needs a function that can be traced")
        return one_sided_hessian(self.evaluate, x, arithmetic, side, self.box)

    def audit(self, x: Vector, arithmetic: Arithmetic) -> None:
        """Raise InputError if what `evaluate` returns near x cannot be trusted."""
        return

    def screen(self, x: Vector, arithmetic: Arithmetic) -> None:
        """Before a run that ends with an audit: find gross faults, which would waste it."""
        self.audit(x, arithmetic)

    def leave_at(self, x: Vector) -> None:
        """End with a plain call at x, so that what the user's function keeps is of that point."""
        return

    def gradient_error(self, x: Vector, arithmetic: Arithmetic) -> Vector | None:
        """An estimate of the gradient's error by a route of its own, where there is one."""
        return None


class Native(Objective):
    """A trusted function `x -> (f, g)` that computes in the solver's own number type."""

    def __init__(self, value_and_gradient: Callable[[Vector], tuple[Scalar, Vector]]) -> None:
        super().__init__()
        self.value_and_gradient = value_and_gradient

    def evaluate(self, x: Vector, arithmetic: Arithmetic) -> tuple[Scalar, Vector]:
        self.tally.count()
        f, g = self.value_and_gradient(x)
        return f, np.array(g, dtype=x.dtype)


class Quadratic(Objective):
    """f(x) = xᵀAx/2 − bᵀx + c, for a symmetric A. The entries are taken as exact."""

    def __init__(self, A: Matrix, b: Vector | None = None, c: Scalar = 0) -> None:
        super().__init__()
        self.A, self.c = EXACT.array(A), EXACT.number(c)
        self.b = EXACT.array([0] * len(self.A) if b is None else b)
        if self.A.shape != self.b.shape * 2 or (self.A != self.A.T).any():
            raise InputError("a quadratic needs a symmetric matrix A, and a vector b of its size")
        self.variables = tuple(f"x{i + 1}" for i in range(len(self.b)))
        self._rounded: dict[Arithmetic, tuple[Matrix, Vector, Scalar]] = {}

    def _in(self, arithmetic: Arithmetic) -> tuple[Matrix, Vector, Scalar]:
        if arithmetic not in self._rounded:
            A, b = arithmetic.array(self.A), arithmetic.array(self.b)
            self._rounded[arithmetic] = A, b, arithmetic.number(self.c)
        return self._rounded[arithmetic]

    def evaluate(self, x: Vector, arithmetic: Arithmetic) -> tuple[Scalar, Vector]:
        self.tally.count()
        A, b, c = self._in(arithmetic)
        g = A @ x - b
        return x @ (g - b) / 2 + c, g

    def hessian(self, x: Vector, arithmetic: Arithmetic, side: int = 1) -> Matrix:
        return self._in(arithmetic)[0]
