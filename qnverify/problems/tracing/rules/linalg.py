"""The common parts of numpy.linalg and scipy.linalg."""

import sys
from collections import namedtuple
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np

from qnverify.problems.graph import matrix_operations
from qnverify.problems.tracing import primitives
from qnverify.problems.tracing.cells import Unmodelled, exact, is_traced, operand, packed, unpacked
from qnverify.problems.tracing.primitives import applied
from qnverify.problems.tracing.recording import active
from qnverify.problems.tracing.rules.products import matmul
from qnverify.problems.tracing.rules.reductions import axes_of, extreme, total
from qnverify.problems.tracing.rules.table import enter_all, rule
from qnverify.problems.tracing.rules.ufuncs import add, array, multiply, sqrt
from qnverify.problems.tracing.stand_ins import call, plain

Slogdet = namedtuple("Slogdet", "sign logabsdet")
Eigh = namedtuple("Eigh", "eigenvalues eigenvectors")
SVD = namedtuple("SVD", "U S Vh")


@rule("numpy", "linalg.norm")
@rule("scipy.linalg", "norm")
def norm(x: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    x = array(x)
    axes = axes_of(x, axis)
    if ord in (None, "fro", "f") or (ord == 2 and len(axes) == 1):
        return sqrt(total(x**2, axes, keepdims=keepdims))
    if len(axes) == 2:
        if ord in (2, -2, "nuc"):
            values = _singular_values(np.moveaxis(x, axes, (-2, -1)))
            found = total(values, -1) if ord == "nuc" else values[..., 0 if ord == 2 else -1][()]
            return np.expand_dims(found, axes) if keepdims else found
        sums = total(abs(x), axes[abs(ord) != 1], keepdims=True)
        return extreme(ord > 0, sums, axes, keepdims)
    if abs(ord) == np.inf:
        return extreme(ord > 0, abs(x), axes, keepdims)
    if ord == 0:
        return np.sum(x != 0, axes, float, keepdims=keepdims)
    return total(abs(x) ** ord, axes, keepdims=keepdims) ** (exact(1) / ord)


def _stacked(function: Callable[..., Any], A: Any, *others: Any) -> Any:
    """A function of matrices, applied to each of a stack."""
    arrays = [array(u) for u in (A, *others)]
    if arrays[0].ndim < 2 or arrays[0].shape[-1] != arrays[0].shape[-2]:
        raise np.linalg.LinAlgError("a square matrix is needed")
    stack = np.broadcast_shapes(*(u.shape[:-2] for u in arrays))
    if not stack:
        return function(*arrays)
    arrays = [np.broadcast_to(u, stack + u.shape[-2:]) for u in arrays]
    found = array([function(*(u[i] for u in arrays)) for i in np.ndindex(stack)])
    return found.reshape(stack + found.shape[1:])


def _factored(build: Callable[..., Any], *arguments: Any) -> Any:
    """As in NumPy, a matrix that does not suit raises an error, which the function may catch."""
    found = applied(build, *arguments)
    active().may_raise.append(found)
    if np.any((entries := primitives.numbers(found)) != entries):
        primitives.is_finite(found)
        if np.isfinite(packed(arguments[0]).real).all():
            raise np.linalg.LinAlgError("the matrix is singular, or is not positive definite")
    return found


@rule("numpy", "linalg.solve")
def solve(a: Any, b: Any) -> Any:
    b = array(b)
    solved = partial(_stacked, partial(_factored, matrix_operations.solve), a)
    return solved(b[:, None])[..., 0] if b.ndim == 1 else solved(b)


def _symmetric(A: Any, lower: bool = True) -> Any:
    """LAPACK reads one triangle."""
    A = array(A) if lower else array(A).mT
    return primitives.select(np.tri(A.shape[-1], dtype=bool), A, A.mT)


@rule("numpy", "linalg.cholesky")
def cholesky(a: Any, upper: bool = False) -> Any:
    L = np.tril(_stacked(partial(_factored, matrix_operations.cholesky), _symmetric(a, not upper)))
    return L.mT if upper else L


def _determinant(part: str, a: Any) -> Any:
    def of_one(A: Any) -> Any:
        if part != "value" or len(A) > 3:
            return applied(partial(matrix_operations.determinant, part=part), A)
        if len(A) == 1:
            return A[0, 0]
        # Written out, it has a derivative where the matrix is singular too.
        minors = [of_one(np.delete(A[1:], j, axis=1)) for j in range(len(A))]
        return reduce(add, (multiply((-1) ** j * A[0, j], minor) for j, minor in enumerate(minors)))

    return _stacked(of_one, a)


def _eigensystem(a: Any, lower: bool = True) -> Eigh:
    both = _stacked(partial(_factored, matrix_operations.eigensystem), _symmetric(a, lower))
    return Eigh(both[..., -1], both[..., :-1])


def _signed_like(V: Any, theirs: Any) -> Any:
    """Columns with the signs that LAPACK gives them at the point of the trace."""
    is_reversed = (operand(V).value * theirs).sum(-2, keepdims=True) < 0
    return primitives.select(is_reversed, -V, V)


@rule("numpy", "linalg.eigh")
def _eigh(a: Any, UPLO: Any = "L") -> Eigh:
    values, V = _eigensystem(a, UPLO.upper() == "L")
    return Eigh(values, _signed_like(V, np.linalg.eigh(operand(a).value, UPLO)[1]))


@rule("numpy", "linalg.eigvalsh")
def _eigenvalues(a: Any, UPLO: str = "L") -> Any:
    return _stacked(
        partial(_factored, matrix_operations.eigenvalues), _symmetric(a, UPLO.upper() == "L")
    )


@rule("scipy.linalg", "eigh")
def _scipy_eigh(a: Any, lower: bool = True, eigvals_only: bool = False, driver: Any = None) -> Any:
    if eigvals_only:
        return _eigenvalues(a, "L" if lower else "U")
    values, V = _eigensystem(a, lower)
    theirs = sys.modules["scipy.linalg"].eigh(operand(a).value, lower=lower, driver=driver)[1]
    return values, _signed_like(V, theirs)


@rule("numpy", "linalg.svdvals")
@rule("scipy.linalg", "svdvals")
def _singular_values(a: Any) -> Any:
    A = array(a)
    gram = A.mT @ A if A.shape[-2] >= A.shape[-1] else A @ A.mT
    return sqrt(_eigenvalues(gram)[..., ::-1])


def _svd(module: str, a: Any, full_matrices: bool = True, compute_uv: bool = True) -> Any:
    A = array(a)
    if not compute_uv:
        return _singular_values(A)
    if A.ndim != 2 or (full_matrices and len(A) != len(A.T)):
        active().refuse("with full matrices")
    U, _, Vh = sys.modules[module].svd(operand(A).value, full_matrices)
    is_tall = len(A) >= len(A.T)
    tall, theirs = (A, Vh.T) if is_tall else (A.T, U)
    squares, V = _eigensystem(tall.T @ tall)
    values, V = sqrt(squares[::-1]), _signed_like(V[:, ::-1], theirs)
    W = tall @ V / values
    return SVD(W, values, V.T) if is_tall else SVD(V, values, W.T)


@rule("numpy", "linalg.cond")
def _condition(x: Any, p: Any = None) -> Any:
    if p not in (None, 2, -2):
        return norm(x, p, (-2, -1)) * norm(call(np.linalg.inv, x), p, (-2, -1))
    values = _singular_values(x)
    return (values[..., 0] / values[..., -1]) ** (-1 if p == -2 else 1)


def _require_full_rank(A: Any, cutoff: Any = None) -> None:
    """The library drops each singular value below this share of the largest, or near rounding."""
    if np.isfinite(A).all():
        values = np.linalg.svd(A, compute_uv=False)
        least = max(cutoff or 0, max(*A.shape[-2:], 5) * np.finfo(float).eps)
        if not (values[..., -1] > least * values[..., 0]).all():
            active().refuse("on a matrix that it does not take to have full rank")


def _inverse_of_full_rank(a: Any) -> Any:
    A = array(exact(a))
    if A.shape[-1] == A.shape[-2]:
        return solve(A, np.eye(A.shape[-1]))
    return solve(A.mT @ A, A.mT) if A.shape[-2] > A.shape[-1] else solve(A @ A.mT, A).mT


@rule("numpy", "linalg.pinv")
@rule("scipy.linalg", "pinv")
def _pseudoinverse(a: Any, rcond: Any = None, rtol: Any = None) -> Any:
    _require_full_rank(operand(a).value, rcond or rtol)
    return _inverse_of_full_rank(a)


def _least_squares(module: str, a: Any, b: Any, rcond: Any = None, cond: Any = None) -> Any:
    """The singular values are left out, as they are seldom used and costly."""
    x = matmul(_pseudoinverse(a, rcond or cond), b)
    _, theirs, rank, _ = sys.modules[module].lstsq(operand(a).value, operand(b).value)
    squares = array(total((matmul(a, x) - array(b)) ** 2, 0))
    return (
        x,
        squares.reshape(np.shape(theirs))[()] if np.size(theirs) else theirs,
        rank,
        Unmodelled(),
    )


@rule("numpy", "polyfit")
def _polyfit(x: Any, y: Any, deg: int) -> Any:
    V = _vander(exact(x), deg + 1)
    _require_full_rank(operand(V).value / np.linalg.norm(operand(V).value, axis=0))
    return matmul(_inverse_of_full_rank(V), y)


@rule("numpy", "vander")
def _vander(x: Any, N: int | None = None, increasing: bool = False) -> Any:
    return array(x)[:, None] ** np.arange(len(x) if N is None else N)[:: 1 if increasing else -1]


@rule("scipy.linalg", "solve_triangular")
def _solve_triangular(
    a: Any, b: Any, trans: Any = 0, lower: bool = False, unit_diagonal: bool = False
) -> Any:
    T = np.tril(array(a), -unit_diagonal) if lower else np.triu(array(a), unit_diagonal)
    T = T + np.eye(len(T)) if unit_diagonal else T
    return solve(T if trans in (0, "N") else T.T, b)


@rule("scipy.linalg", "cho_solve")
def _cho_solve(c_and_lower: Any, b: Any) -> Any:
    C, lower = c_and_lower
    L = np.tril(array(C) if lower else array(C).T)
    return solve(L.T, solve(L, b))


@rule("scipy.linalg", "solve")
def _scipy_solve(
    a: Any, b: Any, lower: bool = False, assume_a: Any = None, transposed: bool = False
) -> Any:
    structure = (assume_a or "gen")[:3]
    if structure not in ("gen", "pos", "sym", "her"):
        active().refuse(f"with assume_a={assume_a!r}")
    a = array(a) if structure == "gen" else _symmetric(a, lower)
    return solve(a.mT if transposed else a, b)


@rule("scipy.linalg", "cho_factor")
def _cho_factor(a: Any, lower: bool = False) -> Any:
    """The other triangle is of no use. SciPy leaves it as it was, or clears it."""
    factor = cholesky(a, not lower)
    theirs, _ = sys.modules["scipy.linalg"].cho_factor(operand(a).value, lower, check_finite=False)
    unused = ~np.tri(len(factor), dtype=bool)
    return primitives.select((unused if lower else unused.T) & (theirs != 0), a, factor), lower


@rule("scipy.linalg", "lu_solve")
def _lu_solve(lu_and_piv: Any, b: Any, trans: int = 0) -> Any:
    """Our lu_factor only keeps the matrix, so its factors serve for nothing else."""
    factors, _ = lu_and_piv
    if not isinstance(factors, Unmodelled) or factors.source is None:
        active().refuse("with factors that do not depend on x")
    return solve(factors.source.T if trans else factors.source, b)


@rule("numpy", "linalg.eigvals")
@rule("scipy.linalg", "eigvals")
def _unordered_eigenvalues(a: Any) -> Any:
    """Of a symmetric matrix, in the order that LAPACK gives at the point of the trace."""
    values = (A := array(a)).cells.real
    if not np.allclose(values, values.T, rtol=1e-14, atol=0):
        active().refuse("on a matrix that is not symmetric")
    return _eigenvalues((A + A.T) / 2)[np.linalg.eigvals(values).real.argsort().argsort()]


@rule("scipy.linalg", "solve_banded")
def _solve_banded(l_and_u: Any, ab: Any, b: Any) -> Any:
    (lower, upper), ab = l_and_u, array(ab)
    i, j = np.indices((ab.shape[1],) * 2)
    band = np.clip(upper + i - j, 0, lower + upper)
    return solve(primitives.select(band == upper + i - j, ab[band, j], 0), b)


def _arranger(name: str) -> Callable[..., Any]:
    """toeplitz conjugates what it moves, and a negative address is no address."""

    def arrange(*args: Any) -> Any:
        import scipy.linalg

        cells = getattr(scipy.linalg, name)(*map(packed, args))
        return unpacked(cells.real + 1j * abs(cells.imag))

    return arrange


def _dense(a: Any) -> Any:
    return a if is_traced(a) else plain(a).toarray()


enter_all(
    "numpy",
    {
        "linalg.inv": lambda a: solve(a, np.eye(np.shape(packed(a))[-1])),
        "linalg.det": partial(_determinant, "value"),
        "linalg.slogdet": lambda a: Slogdet(_determinant("sign", a), _determinant("log", a)),
        "linalg.svd": partial(_svd, "numpy.linalg"),
        "linalg.lstsq": partial(_least_squares, "numpy.linalg"),
    },
)
enter_all(
    "scipy.linalg",
    {
        "inv": lambda a: call(np.linalg.inv, a),
        "expm": lambda A: _stacked(partial(applied, matrix_operations.exponential), A),
        "lu_factor": lambda a: (Unmodelled(array(a).copy()), Unmodelled()),
        "svd": partial(_svd, "scipy.linalg"),
        "lstsq": partial(_least_squares, "scipy.linalg"),
        "det": partial(_determinant, "value"),
        "cholesky": lambda a, lower=False: cholesky(a, not lower),
        "eigvalsh": partial(_scipy_eigh, eigvals_only=True),
        **{name: _arranger(name) for name in ("block_diag", "toeplitz", "circulant", "hankel")},
    },
)
rule("scipy.sparse.linalg", "spsolve")(lambda A, b: solve(_dense(A), b))
