"""What the functions of NumPy, SciPy, math and Python mean for operands.

A rule names each argument that it handles, so that any other is refused.
"""

import math
import operator
from collections.abc import Callable
from fractions import Fraction
from functools import partial, reduce
from typing import Any

import numpy as np

from qnverify.custom import formula as f
from qnverify.custom.reading import conditions
from qnverify.custom.reading.operand import (
    ENTRIES,
    Entries,
    N,
    Operand,
    StandIn,
    Triangle,
    entrywise,
    for_probe,
    number,
    product,
    real_type,
    refuse,
    zeros,
)
from qnverify.custom.reading.triangles import mirrored, triangle
from qnverify.formulas import operations
from qnverify.symbolic.terms import Term, subterms
from qnverify.usercode.observing import note_write

Rules = dict[Any, Callable[..., Any]]


def _scalar(op: str, *args: Operand) -> Operand:
    terms = tuple(map(number, args))
    return args[0].new(Term(op, terms), np.broadcast_shapes(*(a.sizes for a in args)))


def _absolute(a: Operand) -> Operand:
    return a.new(Term("abs", (a.term,), a.term.shape), a.sizes)


def _largest(a: Operand) -> Operand:
    return a.new(f.maxabs(a.term.args[0]) if a.term.op == "abs" else number(a))


def _power(a: Operand, b: Operand) -> Operand:
    exponent = Fraction(b.term.name or 0) if b.term.op in ("number", "zero") else number(b)
    if a.term.shape and exponent == 2:
        return entrywise("mul", a, a)
    return a.new(f.power(number(a), exponent), a.sizes)


def _outer(a: Operand, b: Operand) -> Operand:
    return a.new(operations.outer(a.term, b.term), (N, N))


def _dot(a: Operand, b: Operand) -> Operand:
    return product(a, b) if a.sizes and b.sizes else entrywise("mul", a, b)


def _sum(a: Operand) -> Operand:
    """The sum of u∘v is uᵀv, and that of A∘B is the trace of AᵀB."""
    if a.term.op == "mul" and f.is_entrywise(a.term):
        u, v = a.term.args
        return a.new(u @ v if len(u.shape) == 1 else Term("trace", (u.T @ v,)))
    return a.new(number(a))


def _inverse(A: Operand) -> Operand:
    return A.new(f.power(A.term, Fraction(-1)), A.sizes)


def _norm(first: Operand, a: Operand, ord: Any = None) -> Operand:
    if ord == math.inf and a.sizes == (N,):
        return a.new(f.maxabs(a.term))
    if ord not in (None, "fro" if a.ndim == 2 else 2):
        refuse(f"the norm of order {ord} is not supported here")
    return a.new(f.norm(a.term))


def _einsum(first: Operand, subscripts: str, *arrays: Any, optimize: Any = False) -> Operand:
    """Sum over each index that two operands share. What is left multiplies out."""
    left, arrow, wanted = subscripts.replace(" ", "").partition("->")
    free = "".join(sorted(i for i in left if i != "," and left.count(i) == 1))
    if sorted(wanted if arrow else free) != sorted(free) or len(free) > 2:
        refuse(f"einsum({subscripts!r}) works entry by entry")
    parts = list(zip(left.split(","), map(first.lift, arrays), strict=True))
    for i in sorted(set(left) - set(free) - {","}):
        pair = [(index, a) for index, a in parts if i in index]
        if len(pair) != 2 or left.count(i) != 2:
            refuse(f"einsum({subscripts!r}) is not a product of vectors and matrices")
        (p, a), (q, b) = pair
        joined = product(a if p[-1] == i else a.T, b if q[0] == i else b.T)
        parts = [part for part in parts if i not in part[0]] + [((p + q).replace(i, ""), joined)]
    result: Operand = reduce(_multiplied_out, (a for _, a in parts))
    return result if "".join(i for i, _ in parts) == (wanted if arrow else free) else result.T


def _multiplied_out(a: Operand, b: Operand) -> Operand:
    return _outer(a, b) if a.sizes and b.sizes else entrywise("mul", a, b)


def _tensordot(first: Operand, a: Any, b: Any, axes: Any = 2) -> Any:
    if axes not in (0, 1):
        refuse("numpy.tensordot is supported with axes 0 or 1 only")
    return (product if axes else _multiplied_out)(first.lift(a), first.lift(b))


def _where(first: Operand, condition: Any, a: Any, b: Any) -> Any:
    a, b = first.lift(a), first.lift(b)
    chosen = a if condition else b
    sizes = np.broadcast_shapes(np.shape(condition), a.sizes, b.sizes)
    if chosen.sizes.count(N) != sizes.count(N):
        return zeros(first, sizes) if chosen.term.op == "zero" else refuse(ENTRIES)
    return first.new(chosen.term, sizes).rearranged(np.asarray)


def _shape(shape: Any) -> tuple[int, ...]:
    """Each size must be n itself, or 1."""
    sizes = shape if isinstance(shape, tuple | list) else (shape,)
    if not all(k.term is f.DIMENSION if isinstance(k, Operand) else k == 1 for k in sizes):
        refuse("an array is made whose sides are not n")
    return tuple(for_probe(sizes))


def _eye(first: Operand, rows: Any, columns: Any = None, k: int = 0) -> Operand:
    sizes = _shape((rows, rows if columns is None else columns))
    if k or 1 in sizes:
        refuse(ENTRIES)
    return first.new(f.IDENTITY, sizes)


def _zeros(first: Operand, shape: Any, dtype: Any = float) -> Operand:
    return zeros(first, _shape(shape))


def _empty(first: Operand, shape: Any, dtype: Any = float) -> Operand:
    real_type(dtype)
    return first.new(None, _shape(shape))


def _ones(first: Operand, shape: Any, dtype: Any = float) -> Entries:
    rules = {np.diag: lambda _, ones: _eye(first, first.size_of())} if _shape(shape) == (N,) else {}
    return Entries(first.tracer, "an array of ones", rules)


def _converting(convert: Callable[..., Any]) -> Callable[..., Operand]:
    def rule(first: Operand, a: Any, dtype: Any = None, **options: Any) -> Operand:
        dtype = None if dtype is None else real_type(dtype)
        a = first.lift(a)
        return a.rearranged(lambda p: convert(p, dtype, **options))  # type: ignore[no-any-return]

    return rule


def _float(a: Operand) -> Operand:
    try:
        return a.rearranged(float)
    except TypeError as error:
        a.tracer.raise_as_library(error)


def _whole(n: Operand) -> Operand:
    """int() leaves a size as it is."""
    parts = list(subterms(n.term))
    is_whole = all(Fraction(t.name or 0).denominator == 1 for t in parts if t.op == "number")
    if not is_whole or {t.op for t in parts} - {"dimension", "number", "add", "sub", "mul"}:
        refuse("a number is rounded to a whole one")
    return n.size_of(n.term)


def _extreme(ufunc: Any) -> Callable[..., Any]:
    def rule(first: Operand, *args: Any) -> Any:
        if len(args) == 1 and isinstance(args[0], StandIn):
            return (np.max if ufunc is np.maximum else np.min)(args[0])
        return reduce(ufunc, args if len(args) > 1 else args[0])

    return rule


def _side(is_upper: bool, k: int) -> tuple[bool, bool]:
    if k not in (0, 1 if is_upper else -1):
        refuse(ENTRIES)
    return is_upper, k == 0


def _triangle(is_upper: bool, first: Operand, m: Operand, k: int = 0) -> Operand:
    return m.new(triangle(m.term, *_side(is_upper, k)), m.sizes)


def _indices(is_upper: bool, first: Operand, n: Any, k: int = 0) -> Triangle:
    if n.sizes != (N, N) and n.term is not f.DIMENSION:
        refuse(ENTRIES)
    return Triangle(first.tracer, _side(is_upper, k))


def _symv(first: Operand, alpha: Any, a: Operand, x: Operand, *, lower: int = 0) -> Any:
    """BLAS reads one triangle, and takes the other to be its mirror image."""
    if (A := mirrored(a.term, not lower, a.tracer.matrix)) is None:
        refuse("BLAS is given one triangle of a matrix that is not symmetric")
    image = product(a.new(A, a.sizes), x.ravel())
    return image if isinstance(alpha, int | float) and alpha == 1 else alpha * image


def _added(change: Any, a: Operand | None, overwrites: int, lower: int | None = None) -> Any:
    if lower is not None:
        change = change.new(triangle(change.term, not lower, True), change.sizes)
    result = change if a is None else a + change
    if a is not None and overwrites:  # which BLAS does only if the array is in Fortran's order
        a.memory.term = None
        note_write(a.memory)
    return result


def _syr(
    first: Any, alpha: Any, x: Any, lower: int = 0, *, a: Any = None, overwrite_a: int = 0
) -> Any:
    return _added(alpha * _outer(x, x), a, overwrite_a, lower)


def _syr2(
    first: Any, alpha: Any, x: Any, y: Any, lower: int = 0, *, a: Any = None, overwrite_a: int = 0
) -> Any:
    return _added(alpha * (_outer(x, y) + _outer(y, x)), a, overwrite_a, lower)


def _ger(first: Any, alpha: Any, x: Any, y: Any, *, a: Any = None, overwrite_a: int = 0) -> Any:
    return _added(alpha * _outer(x, y), a, overwrite_a)


def _lifted(rule: Callable[..., Any]) -> Callable[..., Any]:
    return lambda first, *arrays: rule(*map(first.lift, arrays))


def _moving(function: Callable[..., Any]) -> Callable[..., Operand]:
    return lambda first, a, *args, **options: a.rearranged(
        lambda p: function(p, *for_probe(args), **options)
    )


_COMPARISONS = (np.less, np.less_equal, np.equal, np.greater_equal, np.greater, np.not_equal)
_MOVES = (np.transpose, np.reshape, np.ravel, np.squeeze, np.copy, np.expand_dims, np.atleast_1d)

StandIn.functions = {
    np.add: partial(entrywise, "add"),
    np.subtract: partial(entrywise, "sub"),
    np.multiply: partial(entrywise, "mul"),
    np.divide: partial(entrywise, "div"),
    np.matmul: product,
    (np.multiply, "outer"): _multiplied_out,
    np.negative: lambda a: a.new(-a.term, a.sizes),
    np.positive: lambda a: a.new(a.term, a.sizes),
    np.conjugate: lambda a: a.new(a.term, a.sizes),
    np.reciprocal: lambda a: 1 / a,
    np.power: _power,
    np.square: lambda a: a**2,
    np.sqrt: lambda a: a**0.5,
    np.absolute: _absolute,
    np.fabs: _absolute,
    np.minimum: partial(_scalar, "minimum"),
    np.maximum: partial(_scalar, "maximum"),
    np.sign: lambda a: np.full(a.sizes, 1.0 if a > 0 else -1.0 if a < 0 else 0.0)[()],
    np.isfinite: conditions.is_finite,
    np.isnan: lambda a: ~conditions.is_finite(a),
    np.isinf: lambda a: conditions.everywhere(a, False),
    **{u: partial(conditions.compare, r) for u, r in zip(_COMPARISONS, f.RELATIONS, strict=True)},
    **{move: _moving(move) for move in (*_MOVES, np.atleast_2d, np.swapaxes, np.real)},
    np.dot: _lifted(_dot),
    np.inner: _lifted(lambda a, b: _dot(a, b.T)),
    np.vdot: _lifted(lambda a, b: product(a.ravel(), b.ravel())),
    np.outer: _lifted(_outer),
    np.sum: _lifted(_sum),
    np.trace: _lifted(lambda A: A.new(Term("trace", (A.term,)) if A.term.shape else A.term)),
    np.any: _lifted(lambda a: np.any(a != 0) if a.term.shape == f.SQUARE else np.vdot(a, a) != 0),
    np.max: _lifted(_largest),
    np.amax: _lifted(_largest),
    np.clip: _lifted(lambda a, low, high: np.minimum(np.maximum(a, low), high)),
    np.zeros_like: lambda first, a, dtype=float: zeros(a, a.sizes),
    np.empty_like: lambda first, a, dtype=float: _empty(a, a.shape, dtype),
    np.copyto: lambda first, dst, src: dst.__setitem__(..., src),
    np.triu: partial(_triangle, True),
    np.tril: partial(_triangle, False),
    np.triu_indices_from: partial(_indices, True),
    np.tril_indices_from: partial(_indices, False),
    np.iscomplexobj: lambda first, a: False,
    np.isrealobj: lambda first, a: True,
    np.shape: _lifted(lambda a: a.shape),
    np.size: _lifted(lambda a: a.size),
    np.ndim: _lifted(lambda a: a.ndim),
    np.where: _where,
    np.isclose: conditions.is_close,
    np.allclose: lambda *args, **options: bool(np.all(conditions.is_close(*args, **options))),
    np.array_equal: _lifted(lambda a, b: a.sizes == b.sizes and bool(np.all(a == b))),
    np.linalg.cholesky: conditions.cholesky,
    np.linalg.eigvals: conditions.eigenvalues,
    np.linalg.eigvalsh: conditions.eigenvalues,
    np.einsum: _einsum,
    np.tensordot: _tensordot,
    np.linalg.multi_dot: lambda first, arrays: reduce(_dot, map(first.lift, arrays)),
    np.linalg.norm: _norm,
    np.linalg.inv: _lifted(_inverse),
    np.linalg.solve: _lifted(lambda A, b: product(_inverse(A), b)),
}

UNDISPATCHED: Rules = {
    float: _lifted(_float),
    type: lambda first, a: type(a.probe if isinstance(a, Operand) else a),
    int: _lifted(_whole),
    operator.index: _lifted(_whole),
    len: lambda first, a: a.shape[0] if a is first else len(a),
    min: _extreme(np.minimum),
    max: _extreme(np.maximum),
    np.float64: _lifted(lambda a: a.rearranged(np.float64)),
    np.isscalar: lambda first, a: a is first and np.isscalar(a.probe),
    np.eye: lambda first, N, M=None, k=0, dtype=float: _eye(first, N, M, k),
    np.identity: lambda first, n, dtype=float: _eye(first, n),
    np.zeros: _zeros,
    np.empty: _empty,
    np.ones: _ones,
    np.triu_indices: partial(_indices, True),
    np.tril_indices: partial(_indices, False),
    **{
        convert: _converting(convert)
        for convert in (np.array, np.asarray, np.asanyarray, np.ascontiguousarray)
    },
    np.asfortranarray: _converting(np.asfortranarray),
    math.sqrt: _lifted(lambda a: np.sqrt(a).item()),
    math.fabs: _lifted(lambda a: np.fabs(a).item()),
    math.pow: _lifted(lambda a, b: np.power(a, b).item()),
    math.isclose: lambda first, a, b, *, rel_tol=1e-9, abs_tol=0.0: bool(
        abs(a - b) <= np.maximum(rel_tol * np.maximum(abs(a), abs(b)), abs_tol)
    ),
    math.isfinite: _lifted(lambda a: bool(np.isfinite(a))),
    math.isnan: _lifted(lambda a: bool(np.isnan(a))),
    math.isinf: _lifted(lambda a: bool(np.isinf(a))),
}
"""For functions that give an operand no say. The function's copy has these in their place."""

SCIPY: Rules = {
    "norm": _norm,
    "inv": _lifted(_inverse),
    "solve": StandIn.functions[np.linalg.solve],
    "cholesky": lambda first, a, lower=False: conditions.cholesky(first, a),
    "cho_factor": lambda first, a, lower=False: conditions.cholesky(first, a),
    "eigvalsh": conditions.eigenvalues,
    "issymmetric": _lifted(lambda a: bool(np.all(a == a.T))),
}
"""By their names in scipy.linalg, which is imported only by those who use it."""

BLAS: Rules = {
    "dsymv": _symv,
    "dsyr": _syr,
    "dsyr2": _syr2,
    "dger": _ger,
    "dgemv": lambda first, alpha, a, x: alpha * product(a, x.ravel()),
    "ddot": StandIn.functions[np.vdot],
    "dnrm2": lambda first, x: _norm(first, x.ravel()),
}

# Our own formulas are functions like any other.
operations.identity.register(Operand, lambda like: like.new(f.IDENTITY, like.sizes))
operations.dimension.register(Operand, Operand.size_of)
operations.inverse.register(Operand, _inverse)
operations.minimum.register(Operand, np.minimum)
operations.maximum.register(Operand, np.maximum)
operations.root.register(Operand, lambda a, k: _scalar("root", a, a.lift(k)))
