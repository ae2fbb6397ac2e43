"""The conventions of well-known libraries, read from the source of the release named.

A profile declares a line-search condition only if the library holds every accepted step to it.
A library that aims at the Wolfe conditions and then accepts its best try declares less.
"""

from dataclasses import dataclass
from fractions import Fraction

from qnverify.errors import InputError
from qnverify.traces.convention import Convention


@dataclass(frozen=True)
class Profile:
    """How one solver of one library chooses its steps, with its default options."""

    name: str
    solver: str
    """What the library calls it."""
    release: str
    """The release whose source was read."""
    convention: Convention
    pairs: str
    """What it does with a pair of little curvature."""
    search: str
    """Its line search, with the exits that make it promise less than it aims at."""


_C1, _C2 = Fraction(1, 10**4), Fraction(9, 10)
_ZOOM = "Zoom for strong Wolfe or approximate decrease; a failed search may still move"


def _optimistix(method: str, memory: int | None = None) -> Profile:
    return Profile(
        f"optimistix-{method}",
        f"optimistix.{method.upper()}",
        "Optimistix 0.1.0",
        Convention(method, memory, curvature="skip", line_search="armijo", c1=Fraction(1, 10)),
        pairs="Skipped if sᵀy ≤ ε, absolute",
        search="Halving from α = 1",
    )


_ALL = (
    Profile(
        "scipy-bfgs",
        'scipy.optimize.minimize(method="BFGS")',
        "SciPy 1.17.1",
        Convention("bfgs", curvature="keep", line_search="strong-wolfe", c1=_C1, c2=_C2),
        pairs="Always used, with ρ = 1000 if sᵀy = 0",
        search="Moré-Thuente, then zoom if that fails",
    ),
    Profile(
        "scipy-lbfgsb",
        'scipy.optimize.minimize(method="L-BFGS-B")',
        "SciPy 1.17.1",
        Convention("lbfgs", 10, curvature="skip", line_search="armijo", c1=Fraction(1, 1000)),
        pairs="Skipped if sᵀy ≤ −ε gᵀs; all are dropped if a factorisation or a search fails",
        search="Moré-Thuente with c₂ = 0.9; its warning exits are accepted",
    ),
    Profile(
        "scipy-bfgs-strategy",
        "scipy.optimize.BFGS",
        "SciPy 1.17.1",
        Convention("bfgs", initial="scaled-once", curvature="skip"),
        pairs="Skipped if sᵀy ≤ 1e-8 sᵀBs (1e-8 yᵀHy in the inverse form); damping is an option",
        search="None of its own",
    ),
    Profile(
        "scipy-sr1-strategy",
        "scipy.optimize.SR1",
        "SciPy 1.17.1",
        Convention("sr1", initial="scaled-once"),
        pairs="Skipped if abs(sᵀr) ≤ 1e-8 ‖s‖‖r‖, where r = y − Bs (or the dual test on H)",
        search="None of its own",
    ),
    Profile(
        "torch-lbfgs",
        "torch.optim.LBFGS",
        "PyTorch 2.13.0",
        Convention("lbfgs", 100, curvature="skip"),
        pairs="Skipped if sᵀy ≤ 1e-10, absolute",
        search="None by default; the optional strong Wolfe search accepts its best try",
    ),
    Profile(
        "optax-lbfgs",
        "optax.lbfgs",
        "Optax 0.2.9",
        Convention("lbfgs", 10, curvature="keep"),
        pairs="Used unless sᵀy = 0; it then still takes a slot, and sets γ",
        search=_ZOOM,
    ),
    Profile(
        "jaxopt-lbfgs",
        "jaxopt.LBFGS",
        "JAXopt 0.8.5",
        Convention("lbfgs", 10, curvature="keep"),
        pairs="Used unless sᵀy = 0; it then still takes a slot, and sets γ",
        search=f"{_ZOOM}; α ≤ 1",
    ),
    Profile(
        "jaxopt-bfgs",
        "jaxopt.BFGS",
        "JAXopt 0.8.5",
        Convention("bfgs", curvature="keep"),
        pairs="Used unless 1/sᵀy overflows",
        search=f"{_ZOOM}; α ≤ 1",
    ),
    _optimistix("bfgs"),
    _optimistix("dfp"),
    _optimistix("lbfgs", 10),
    Profile(
        "liblbfgs",
        "lbfgs()",
        "liblbfgs 1.10",
        Convention("lbfgs", 6, curvature="keep", line_search="strong-wolfe", c1=_C1, c2=_C2),
        pairs="Always used",
        search="Moré-Thuente; a failed search ends the run",
    ),
)

PROFILES = {entry.name: entry for entry in _ALL}


def profile(name: str) -> Profile:
    """The profile called `name`, such as `"scipy-lbfgsb"`."""
    if not isinstance(name, str) or name not in PROFILES:
        raise InputError(f"unknown profile {name!r}; choose from {', '.join(PROFILES)}")
    return PROFILES[name]
