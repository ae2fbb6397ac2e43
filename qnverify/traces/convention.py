"""How a run chooses its steps. The solver follows a convention; the validator replays one.

A trace may also declare events, by step. `RESET` means that the step starts from H₀, formed afresh
at its own row, with every pair forgotten. Any other event marks a step that is not the method's:
neither its direction nor its length follows the convention.
"""

import re
from dataclasses import dataclass, replace
from fractions import Fraction

from qnverify.errors import InputError
from qnverify.formulas import UPDATES

LIMITED_METHODS = ("lbfgs", "lbfgs-m1", "lbfgs-m2")
DEFAULT_MEMORY = 10
DEFAULT_PHI = Fraction(1, 2)
DEFAULT_C1 = Fraction(1, 10_000)
DEFAULT_C2 = Fraction(9, 10)
DFP_C2 = Fraction(1, 10)  # DFP corrects a poor H only slowly unless its searches are accurate

CHOICES = {
    "initial": ("identity", "scaled-once", "newest-pair", "relative", "relative-small", "given"),
    "curvature": ("skip", "reset", "damp", "keep"),
    "line_search": ("exact", "wolfe", "strong-wolfe", "armijo", "unit"),
}

RESET = "reset"
NEWTON = "newton"
"""Newton's method, at a higher precision, supplied the last digits."""
ESCAPE = "escape"
"""A move to a lower point, from a saddle or from where the line search failed."""


def method_names() -> tuple[str, ...]:
    return ("newton", "steepest", *UPDATES, *LIMITED_METHODS)


def method_name(given: str) -> str:
    """Our name for a method as it is printed, such as "L-BFGS". Anything else is left alone."""
    names = {name.replace("-", ""): name for name in method_names()}
    return names.get(re.sub(r"[-_ ]", "", str(given).lower()), given)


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
    "relative" and "relative-small": `policies.relative_diagonal`.
    "given": the first of the trace's matrices.
    """
    curvature: str | None = None
    """What becomes of a pair with too little curvature: "skip", "reset", "damp" or "keep".

    See `policies`. "keep" switches every safeguard off, those of SR1 and Newton's method too.
    """
    restart: int | None = None
    """Return to H₀ at each step whose number is a multiple of this."""
    line_search: str | None = None
    """One of "exact", "wolfe", "strong-wolfe", "armijo" and "unit"."""
    c1: Fraction | None = None
    c2: Fraction | None = None

    def __post_init__(self) -> None:
        if self.method not in method_names():
            known = ", ".join(method_names())
            raise InputError(f"unknown method {self.method!r}; choose from {known}")


def completed(convention: Convention) -> Convention:
    """The convention as our solver runs it: checked, with a default wherever it is silent."""
    _check(convention)
    method, search = convention.method, convention.line_search or "strong-wolfe"
    defaults: dict[str, object] = {
        "initial": "identity",
        "curvature": "skip",
        "line_search": search,
    }
    if method in LIMITED_METHODS:
        defaults |= {"initial": "newest-pair", "memory": DEFAULT_MEMORY}
    if method in UPDATES and UPDATES[method].takes_phi:
        defaults["phi"] = DEFAULT_PHI
    if search in ("armijo", "wolfe", "strong-wolfe"):
        defaults["c1"] = DEFAULT_C1
    if search in ("wolfe", "strong-wolfe"):
        accurate = method == "dfp" and (convention.c1 or 0) < DFP_C2
        defaults["c2"] = DFP_C2 if accurate else DEFAULT_C2
    for name in ("memory", "phi", "c1", "c2"):
        if getattr(convention, name) is not None and name not in defaults:
            raise InputError(f"{name} does not apply to {method} with the {search} search")
    silent = {name: value for name, value in defaults.items() if getattr(convention, name) is None}
    full = replace(convention, **silent)  # type: ignore[arg-type]
    if full.c1 and full.c2 and full.c1 > full.c2:
        raise InputError(f"c1 = {float(full.c1)} must not exceed c2 = {float(full.c2)}")
    return full


def _check(convention: Convention) -> None:
    for name, choices in CHOICES.items():
        if (value := getattr(convention, name)) not in (None, *choices):
            raise InputError(f"unknown {name} {value!r}; choose from {', '.join(choices)}")
    for name in ("memory", "restart"):
        if (value := getattr(convention, name)) is not None and value < 1:
            raise InputError(f"{name} must be at least 1, not {value}")
    for name in ("c1", "c2"):
        if (value := getattr(convention, name)) is not None and not 0 < value < 1:
            raise InputError(f"{name} must lie between 0 and 1, not {value}")
    method, initial = convention.method, convention.initial
    if initial == "newest-pair" and method not in LIMITED_METHODS:
        raise InputError(f"the initial matrix 'newest-pair' is for L-BFGS, not for {method}")
    if method == "newton" and initial not in (None, "identity"):
        raise InputError("newton uses the Hessian, and takes no initial matrix")
