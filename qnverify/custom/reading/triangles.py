"""Matrices whose two triangles have had different things done to them, as by BLAS.

One operation, triu, says all of that. A matrix is rid of it once its triangles are shown to agree.
"""

from typing import Literal

from qnverify.custom import formula as f
from qnverify.custom.deciding.normal_form import is_zero
from qnverify.symbolic.terms import Term, alike, subterms

_Part = Literal[1, 0, -1]
"""The entries above the diagonal, on it, or below it."""
_ZERO = 0 * f.IDENTITY


def triangle(A: Term, is_upper: bool, has_diagonal: bool) -> Term:
    """A with zeros outside that triangle."""
    if not has_diagonal:
        return A - triangle(A, not is_upper, True)
    return f.triu(A) if is_upper else f.triu(A.T).T


def _has_triangles(A: Term) -> bool:
    return A.shape == f.SQUARE and any(part.op == "triu" for part in subterms(A))


def _agreeing(A: Term, part: _Part) -> Term:
    """A matrix with the same entries in that part. It has no triu, unless within a product."""
    if not _has_triangles(A):
        return A
    if A.op == "triu":
        return _ZERO if part < 0 else _agreeing(A.args[0], part)
    if A.op == "transpose":
        inner = _agreeing(A.args[0], -part)
        return inner if inner is _ZERO else inner.args[0] if inner.op == "transpose" else inner.T
    if A.op not in ("add", "sub", "neg", "mul", "div"):
        return A
    args = tuple(_agreeing(arg, part) for arg in A.args)
    if A.op in ("add", "sub") and args[1] is _ZERO:
        return args[0]
    if A.op == "add" and args[0] is _ZERO:
        return args[1]
    if A.op == "sub" and alike(*args):
        return _ZERO
    return Term(A.op, args, A.shape)


def mirrored(A: Term, is_upper: bool, matrix: Term) -> Term | None:
    """The symmetric matrix that one triangle stands for, if it is that of a symmetric term."""
    side = _agreeing(A, 1 if is_upper else -1)
    is_whole = is_zero(side - side.T, matrix) and is_zero(side - _agreeing(A, 0), matrix)
    return side if is_whole else None


def simplified(A: Term, matrix: Term) -> Term:
    if not _has_triangles(A):
        return A
    parts = [_agreeing(A, part) for part in (1, 0, -1)]
    if all(is_zero(parts[0] - other, matrix) for other in parts[1:]):
        return min(parts, key=lambda part: len(list(subterms(part))))
    return A
