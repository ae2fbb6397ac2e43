"""How a run chooses its steps. The solver follows a convention; the validator replays one."""

from dataclasses import dataclass
from fractions import Fraction

from qnverify.errors import InputError
from qnverify.formulas import UPDATES

LIMITED_METHODS = ("lbfgs", "lbfgs-m1", "lbfgs-m2")
DEFAULT_MEMORY = 10
DEFAULT_PHI = Fraction(1, 2)


def method_names() -> tuple[str, ...]:
    return ("newton", "steepest", *UPDATES, *LIMITED_METHODS)


@dataclass(frozen=True)
class Convention:
    """A method and its policies. None means that nothing is declared."""

    method: str = "bfgs"
    memory: int | None = None
    """How many pairs a limited-memory method keeps."""
    phi: Fraction | None = None
    """The member of the Broyden family: 0 is DFP, and 1 is BFGS."""
    initial: str | None = None
    """The policy for H₀. Undeclared, it is I for a dense method, and the method's own otherwise.

    "identity": I throughout. "scaled-once": I for the first step, then γI before the first update.
    "newest-pair": the limited-memory method's own H⁰, from the newest stored pair.
    """
    curvature: str | None = None
    """What becomes of a pair with too little curvature: "skip", "reset", "damp" or "keep"."""
    restart: int | None = None
    """Return to H₀ every so many steps."""
    line_search: str | None = None
    """One of "exact", "wolfe", "strong-wolfe", "armijo" and "unit"."""
    c1: Fraction | None = None
    c2: Fraction | None = None

    def __post_init__(self) -> None:
        if self.method not in method_names():
            known = ", ".join(method_names())
            raise InputError(f"unknown method {self.method!r}; choose from {known}")
