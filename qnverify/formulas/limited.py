"""L-BFGS: the two-loop recursion and its initial matrices. A diagonal is held as a vector."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

from qnverify.arithmetic import Scalar, Vector
from qnverify.formulas.operations import minimum

Pair: TypeAlias = tuple[Vector, Vector, Scalar]


def pair(s: Vector, y: Vector) -> Pair:
    """What L-BFGS stores for one step."""
    rho = 1 / (s @ y)
    return s, y, rho


def two_loop(g: Vector, pairs: Sequence[Pair], initial: Callable[[Vector], Vector]) -> Vector:
    """Hg, where H is BFGS applied to H⁰ with the pairs, oldest first. `initial` applies H⁰."""
    q = g
    alphas = []
    for s, y, rho in reversed(pairs):
        alpha = rho * (s @ q)
        q = q - alpha * y
        alphas.append(alpha)
    r = initial(q)
    for s, y, rho in pairs:
        beta = rho * (y @ r)
        r = r + (alphas.pop() - beta) * s
    return r


def scalar_scaling(s: Vector, y: Vector) -> Scalar:
    """γ, for the usual H⁰ = γI."""
    return s @ y / (y @ y)


def modified_secant_factor(
    f: Scalar, f_next: Scalar, g_next: Vector, s: Vector, y: Vector
) -> Scalar:
    """α in the modified secant equation H₊y = αs, before clipping."""
    return s @ y / (2 * (f - f_next + g_next @ s))


def diagonal_correction(theta: Scalar, alpha: Scalar, s: Vector, y: Vector) -> Vector:
    """The least diagonal Λ with yᵀ(θI + Λ)y = α sᵀy."""
    Y = y * y
    return (alpha * (s @ y) - theta * (y @ y)) / (Y @ Y) * Y


def m1_diagonal(alpha: Scalar, s: Vector, y: Vector) -> Vector:
    """The diagonal of H⁰ in L-BFGS-M1."""
    c = minimum(alpha, 1)
    Y = y * y
    return c * scalar_scaling(s, y) + (alpha - c) * (s @ y) / (Y @ Y) * Y


def m2_scaling(alpha: Scalar, s: Vector, y: Vector) -> Scalar:
    """The multiple of I that is H⁰ in L-BFGS-M2."""
    return alpha * scalar_scaling(s, y)
