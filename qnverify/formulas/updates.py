"""The dense updates. Skipping, damping and scaling are policies, and live elsewhere."""

from qnverify.arithmetic import Matrix, Scalar, Vector
from qnverify.formulas.operations import identity, outer
from qnverify.formulas.registry import update


@update("sr1", "inverse")
def sr1_inverse(H: Matrix, s: Vector, y: Vector) -> Matrix:
    v = s - H @ y
    return H + outer(v, v) / (v @ y)


@update("sr1", "direct")
def sr1_direct(B: Matrix, s: Vector, y: Vector) -> Matrix:
    r = y - B @ s
    return B + outer(r, r) / (r @ s)


@update("dfp", "inverse", keeps_definite=True)
def dfp_inverse(H: Matrix, s: Vector, y: Vector) -> Matrix:
    return H + outer(s, s) / (s @ y) - outer(H @ y, H @ y) / (y @ H @ y)


@update("dfp", "direct")
def dfp_direct(B: Matrix, s: Vector, y: Vector) -> Matrix:
    I = identity(B)
    rho = 1 / (s @ y)
    return (I - rho * outer(y, s)) @ B @ (I - rho * outer(s, y)) + rho * outer(y, y)


@update("bfgs", "inverse", keeps_definite=True)
def bfgs_inverse(H: Matrix, s: Vector, y: Vector) -> Matrix:
    I = identity(H)
    rho = 1 / (s @ y)
    return (I - rho * outer(s, y)) @ H @ (I - rho * outer(y, s)) + rho * outer(s, s)


@update("bfgs", "direct")
def bfgs_direct(B: Matrix, s: Vector, y: Vector) -> Matrix:
    return B + outer(y, y) / (s @ y) - outer(B @ s, B @ s) / (s @ B @ s)


def bfgs_expanded(H: Matrix, s: Vector, y: Vector) -> Matrix:
    Psi = outer(H @ y, s)
    return H + (1 + y @ H @ y / (s @ y)) * (outer(s, s) / (s @ y)) - (Psi + Psi.T) / (s @ y)


@update("bfgs", "inverse", cheap=True)
def bfgs_rank_two(H: Matrix, s: Vector, y: Vector) -> Matrix:
    """One outer product, and a result that is symmetric to the last bit."""
    v = H @ y
    u = ((1 + y @ v / (s @ y)) / 2 * s - v) / (s @ y)
    E = outer(u, s)
    return H + (E + E.T)


@update("broyden", "inverse", keeps_definite=True)  # for φ ≥ 0
def broyden_inverse(H: Matrix, s: Vector, y: Vector, phi: Scalar) -> Matrix:
    H_dfp = dfp_inverse(H, s, y)
    H_bfgs = bfgs_inverse(H, s, y)
    return (1 - phi) * H_dfp + phi * H_bfgs


@update("broyden", "inverse", cheap=True)
def broyden_rank_one(H: Matrix, s: Vector, y: Vector, phi: Scalar) -> Matrix:
    H_dfp = dfp_inverse(H, s, y)
    w = s / (s @ y) - H @ y / (y @ H @ y)
    return H_dfp + phi * (y @ H @ y) * outer(w, w)


@update("hoshino", "inverse", keeps_definite=True)
def hoshino_inverse(H: Matrix, s: Vector, y: Vector) -> Matrix:
    phi = s @ y / (s @ y + y @ H @ y)
    return broyden_rank_one(H, s, y, phi)


@update("hoshino", "direct")
def hoshino_direct(B: Matrix, s: Vector, y: Vector) -> Matrix:
    return hoshino_inverse(B, y, s)


@update("psb", "direct")
def psb_direct(B: Matrix, s: Vector, y: Vector) -> Matrix:
    r = y - B @ s
    u = s / (s @ s)
    return B + outer(r, u) + outer(u, r) - (r @ s) * outer(u, u)
