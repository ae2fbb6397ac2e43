"""What a run returns."""

from dataclasses import dataclass, field
from enum import StrEnum

from qnverify.arithmetic import Matrix, Scalar, Vector
from qnverify.solver.certificate import Certificate
from qnverify.traces.trace import Trace


class Status(StrEnum):
    CONVERGED = "converged"
    MAXITER = "maxiter"
    MAXFEV = "maxfev"
    INTERRUPTED = "interrupted"
    STALLED = "stalled"
    SINGULAR = "singular"
    SADDLE = "saddle"
    UNBOUNDED = "unbounded"
    UNDEFINED = "undefined"

    def __repr__(self) -> str:
        return repr(self.value)


@dataclass(frozen=True, eq=False)
class Result:
    """The outcome of `minimize`. Its numbers are mpf, or float64 or Fraction if the run used those.

    An mpf keeps all its digits whatever `mp.dps` is; `mpmath.nstr(r.x[0], 50)` shows them.
    """

    success: bool
    """x is a strict local minimiser, to `digits`. With `precision`: the stop rule was met."""
    status: Status
    """Why the run ended. It compares equal to a word, such as "converged" or "singular"."""
    message: str
    x: Vector
    fun: Scalar
    """f at x."""
    jac: Vector
    """The gradient at x."""
    nit: int
    nfev: int
    """Evaluations of f, those for differences included. The few that check a trace are not."""
    njev: int
    digits: int | None
    """How many digits of x are right, at most as many as were asked for. None with `precision`."""
    error: Vector | None = field(repr=False)
    """The estimated absolute error of each component, if there is an estimate."""
    hess_inv: Matrix | None = field(repr=False)
    """The last H, or the inverse Hessian. For L-BFGS, an operator with `@` and `todense()`."""
    trace: Trace | None = field(repr=False)
    variables: tuple[str, ...] | None
    """The names of the components of x, for an expression."""
    certificate: Certificate | None = None
    """The outcome of the proof, if `certify` was set."""
    flat_directions: int = 0
    """In how many directions x can move and stay a minimiser, as where f has a symmetry."""

    @property
    def certified(self) -> bool:
        return self.certificate is not None and self.certificate.proved
