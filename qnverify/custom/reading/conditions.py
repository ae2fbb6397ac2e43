"""The questions that code asks of operands. Each becomes one comparison of two numbers."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from qnverify.custom import formula as f
from qnverify.custom.deciding.normal_form import is_zero
from qnverify.custom.reading.operand import Entries, Operand, StandIn, Tracer, number, refuse
from qnverify.symbolic.terms import Term, as_term, subterms

_Question = Callable[[], bool]
_MIRRORED = {"<": ">", "<=": ">=", "==": "==", ">=": "<=", ">": "<", "!=": "!="}
_ZERO = as_term(0)


def _unanswerable() -> bool:
    refuse("a vector or matrix is compared entry by entry, which has no place in these proofs")


def _truths(tracer: Tracer, every: _Question, some: _Question = _unanswerable) -> Entries:
    """An array of truth values, of which one may ask whether all hold, or any."""

    def opposite(_: Any) -> Entries:
        return _truths(tracer, lambda: not some(), lambda: not every())

    rules: dict[Any, Callable[..., Any]] = {
        np.all: lambda first, a: np.bool_(every()),
        np.any: lambda first, a: np.bool_(some()),
        np.invert: opposite,
        np.logical_not: opposite,
    }
    return Entries(tracer, "a comparison of arrays", rules)


def everywhere(a: Operand, answer: bool) -> Any:
    """The same answer for each entry."""
    if not a.term.shape:
        return np.full(a.sizes, answer)[()]
    return _truths(a.tracer, lambda: answer, lambda: answer)


def is_finite(a: Operand) -> Any:
    """The proofs are about real numbers, which never overflow. But a root may have no value."""
    has_value = _is_in_domain(a)
    return everywhere(a, has_value) if has_value or not a.term.shape else _truths(a.tracer, bool)


def _is_zero(tracer: Tracer, A: Term) -> bool:
    return is_zero(A, tracer.matrix) or tracer.decide(f.compare(f.squared_norm(A), "==", _ZERO))


def compare(relation: str, a: Operand, b: Operand) -> Any:
    tracer, u, v = a.tracer, a.term, b.term
    if not u.shape and not v.shape:
        sizes = np.broadcast_shapes(a.sizes, b.sizes)
        return np.full(sizes, tracer.decide(f.compare(u, relation, v)))[()]
    if not u.shape:
        return compare(_MIRRORED[relation], b, a)
    if relation in ("!=", ">", ">="):
        return ~compare(f.OPPOSITE[relation], a, b)
    if relation == "==" and (v.op == "zero" or a.sizes == b.sizes):
        return _truths(tracer, partial(_is_zero, tracer, (a - b).term))
    if relation != "==" and u.op == "abs" and not v.shape:
        largest = _ZERO if is_zero(u.args[0], tracer.matrix) else f.maxabs(u.args[0])
        return _truths(tracer, partial(tracer.decide, f.compare(largest, relation, v)))
    return _unanswerable()


def is_close(first: StandIn, a: Any, b: Any, rtol: Any = 1e-5, atol: Any = 1e-8) -> Any:
    a = first.lift(a)
    if not isinstance(b, Operand) or not b.term.shape:
        return abs(a - b) <= atol + rtol * abs(b)
    if is_zero(b.term, b.tracer.matrix):
        return abs(a - b) <= atol
    are_equal = is_zero((a - b).term, b.tracer.matrix) and min(rtol, atol) >= 0
    return everywhere(b, True) if are_equal else _unanswerable()


def _is_in_domain(a: Operand) -> bool:
    """Whether no root within it is of a negative number. Denominators are assumed to be nonzero."""
    radicands = (part.args[0] for part in subterms(a.term) if part.op == "root")
    return not any(a.tracer.decide(f.compare(r, "<", _ZERO)) for r in radicands)


def _is_definite(A: Operand) -> bool:
    if A.term.shape != f.SQUARE or not is_zero(A.term - A.term.T, A.tracer.matrix):
        refuse("it tests the definiteness of a matrix that is not symmetric")
    return A.tracer.decide(f.compare(f.posdef(A.term), ">", _ZERO))


def cholesky(first: StandIn, a: Operand) -> Entries:
    if not _is_definite(a):
        a.tracer.raise_as_library(np.linalg.LinAlgError("Matrix is not positive definite"))
    return Entries(a.tracer, "a Cholesky factor", {})


def eigenvalues(first: StandIn, a: Operand) -> Entries:
    """They can be asked whether they are all positive."""
    A = a.copy()

    def are_positive(_: Any, bound: Operand) -> Any:
        is_sign = number(bound).op == "zero"
        return _truths(A.tracer, partial(_is_definite, A)) if is_sign else _unanswerable()

    def least(first: Any, values: Any) -> Entries:
        rules: dict[Any, Callable[..., Any]] = {
            np.greater: lambda *args: np.all(are_positive(*args)),
            np.less_equal: lambda *args: ~np.all(are_positive(*args)),
        }
        return Entries(A.tracer, "an eigenvalue", rules)

    rules: dict[Any, Callable[..., Any]] = {
        np.greater: are_positive,
        np.less_equal: lambda *args: ~are_positive(*args),
        np.min: least,
    }
    return Entries(A.tracer, "eigenvalues", rules)
