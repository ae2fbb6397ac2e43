"""Run a formula on small exact inputs. This owes nothing to the algebra, and it alone refutes.

Numbers are rationals. An irrational root becomes a ball, and then only what is certain counts.
"""

from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, partial
from itertools import product
from random import Random
from typing import Any

import numpy as np
from flint import arb, fmpq

from qnverify.arithmetic import Matrix, Scalar, Vector, linear
from qnverify.custom import formula as f
from qnverify.custom.deciding.normal_form import OF_ARRAYS, Unknown
from qnverify.custom.deciding.ratios import MAX_BITS
from qnverify.custom.inputs import scales
from qnverify.formulas import Form
from qnverify.symbolic.terms import Term

WIDE_SEARCH = 600  # inputs; each takes under a millisecond
SLIGHT = fmpq(1, 10**12)  # of the entries' sum: a float's rounding, with room to grow
MARGIN = 1000  # a failure on floats counts if rounding makes up no more than this part of it
MAX_SIZE = 12  # of a counterexample, which is printed in full
_PHIS = [fmpq(1, 2), fmpq(2), fmpq(-1), fmpq(-5), fmpq(-40), fmpq(0), fmpq(1), fmpq(40)]


class Unusable(Exception):
    """The input meets a guard, a zero denominator or a huge number, or its balls decide nothing."""


@dataclass(frozen=True)
class Instance:
    """The secant equation asks for M₊u = v."""

    M: Matrix
    u: Vector
    v: Vector
    phi: Scalar


Run = Callable[[Instance], Matrix]
"""Gives M₊, or raises Unusable."""


@dataclass(frozen=True)
class Counterexample:
    values: dict[str, Any]
    """Exact inputs and results, by name."""
    failure: str
    gap: Any
    """The difference of the two sides, or the first pivot that is not positive."""
    is_slight: bool = False
    """Whether the two sides are so close that a float's rounding could be the cause."""


def exact(values: Any) -> Any:
    def number(value: Any) -> Scalar:
        return value if isinstance(value, fmpq) else fmpq(*Fraction(value).as_integer_ratio())

    return np.frompyfunc(number, 1, 1)(np.array(values, dtype=object))


class _Exact(f.Evaluation):
    def holds(self, condition: Term) -> bool:
        answer = super().holds(condition)
        if answer == super().holds(f.negated(condition)):
            raise Unusable
        return answer

    def compute(self, term: Term) -> Any:
        if term.op in ("minimum", "maximum"):
            a, b = term.args
            return self(a if self.holds(f.compare(a, "<=", b)) == (term.op == "minimum") else b)
        if term.op == "root":
            return root(*map(self, term.args))
        if term.op in ("inverse", *OF_ARRAYS) and arb in map(type, self(term.args[0]).flat):
            raise Unusable
        value = super().compute(term)
        entries = value.flat if term.shape else [value]
        if any(isinstance(a, fmpq) and a.height_bits() > MAX_BITS for a in entries):
            raise Unusable
        return value


def root(a: Scalar, k: Scalar) -> Scalar:
    if isinstance(a, fmpq) and isinstance(k, fmpq) and k.q == 1 and 0 < k < 64 and a >= 0:
        candidate = fmpq(a.p.root(int(k.p)), a.q.root(int(k.p)))
        if candidate ** int(k.p) == a:
            return candidate
    if not a > 0:
        raise Unusable
    return arb(a) ** (1 / arb(k))


def updated(formula: f.CustomFormula, x: Instance, guards: Collection[f.Case] = ()) -> Matrix:
    u, v = formula.secant
    run = _Exact({formula.matrix: x.M, u: x.u, v: x.v, f.PHI: x.phi}, x.M, fmpq)
    try:
        if (case := run.taken(formula)) in guards:
            raise Unusable
        new = run(case.result)
    except ZeroDivisionError:
        raise Unusable from None
    if any(isinstance(a, arb) and not a.is_finite() for a in run.values.values()):
        raise Unusable
    return new


def differ(a: Any, b: Any) -> bool:
    return any(bool(entry > 0 or entry < 0) for entry in np.ravel(a - b))


def _are_close(a: Any, b: Any) -> bool:
    size = sum(map(abs, np.ravel(b)))
    return all(abs(entry) <= SLIGHT * size for entry in np.ravel(a - b))


def _found(
    formula: f.CustomFormula, x: Instance, failure: str, a: Any, b: Any, /, **more: Any
) -> Counterexample:
    """In the failure and in the names, M, u and v stand for the formula's own letters."""
    M, (u, v) = formula.matrix.name, (symbol.name for symbol in formula.secant)
    vectors = dict(sorted({u: x.u, v: x.v}.items()))
    values = {M: x.M, **vectors, **({"phi": x.phi} if formula.takes_phi else {})}
    values |= {name.format(M=M, u=u, v=v): value for name, value in more.items()}
    return Counterexample(
        values, failure.format(M=M, u=u, v=v), a - b, np.ndim(a) > 0 and _are_close(a, b)
    )


def _secant(formula: f.CustomFormula, run: Run, x: Instance) -> Counterexample | None:
    image = run(x) @ x.u
    if differ(image, x.v):
        return _found(formula, x, "{M}₊{u} ≠ {v}", image, x.v, **{"{M}₊{u}": image})
    return None


def _symmetric(formula: f.CustomFormula, run: Run, x: Instance) -> Counterexample | None:
    new = run(x)
    if differ(new, new.T):
        return _found(formula, x, "{M}₊ is not symmetric", new, new.T, **{"{M}₊": new})
    return None


def _definite(formula: f.CustomFormula, run: Run, x: Instance) -> Counterexample | None:
    if not (x.u @ x.v > 0 and linear.is_positive_definite(x.M)):
        raise Unusable
    new = run(x)
    S = new + new.T
    while len(S) and S[0, 0] > 0:
        S = S[1:, 1:] - np.outer(S[1:, 0] / S[0, 0], S[0, 1:])
    if len(S) and S[0, 0] <= 0:
        return _found(formula, x, "{M}₊ is not positive definite", S[0, 0], 0, **{"{M}₊": new})
    return None


def _hereditary(formula: f.CustomFormula, run: Run, x: Instance) -> Counterexample | None:
    """The old uᵢ must be orthogonal to v and to Mu, so it needs a third dimension."""
    if len(x.u) == 2:
        M = exact(np.diag([0, 0, 2]).tolist())
        M[:2, :2] = x.M
        x = Instance(M, np.append(x.u, fmpq(0)), np.append(x.v, fmpq(0)), x.phi)
    if len(x.u) == 1:
        raise Unusable
    (a, b, c), (p, q, r) = x.v[:3], (x.M @ x.u)[:3]
    old = exact([b * r - c * q, c * p - a * r, a * q - b * p] + [0] * (len(x.u) - 3))
    if not differ(old, 0):
        raise Unusable
    old = old / next(entry for entry in old if entry != 0)
    image, wanted = run(x) @ old, x.M @ old
    if differ(image, wanted):
        values = {"{u}ᵢ": old, "{v}ᵢ": wanted, "{M}₊{u}ᵢ": image}
        return _found(formula, x, "{M}₊{u}ᵢ ≠ {v}ᵢ", image, wanted, **values)
    return None


def _invariant(formula: f.CustomFormula, run: Run, x: Instance) -> Counterexample | None:
    T = exact(np.diag([2] + [1] * (len(x.u) - 1)).tolist())
    moved = Instance(T @ x.M @ T.T, linear.inverse(T).T @ x.u, T @ x.v, x.phi)
    after, before = run(moved), T @ run(x) @ T.T
    if differ(after, before):
        failure = "the update of (T{M}Tᵀ, T{v}, T⁻ᵀ{u}) is not T{M}₊Tᵀ"
        return _found(
            formula, x, failure, after, before, T=T, **{"that update": after, "T{M}₊Tᵀ": before}
        )
    return None


Test = Callable[[f.CustomFormula, Run, Instance], Counterexample | None]
TESTS: dict[str, Test] = {
    "secant": _secant,
    "symmetric": _symmetric,
    "definite": _definite,
    "hereditary": _hereditary,
    "invariant": _invariant,
}


def is_seen(name: str, formula: f.CustomFormula, x: Instance, found: Counterexample) -> bool:
    """Whether the user's own function fails there too, and by as much as its formula does.

    On floats it would nearly always fail a little. So the two gaps must agree to several digits.
    """
    if formula.original is None:
        return True
    allowed = max(map(abs, np.ravel(found.gap))) / MARGIN
    for function in (formula.original.on_rationals, formula.original.on_floats):
        with suppress(Unusable):
            own = TESTS[name](formula, partial(_by_function, function, formula.form), x)
            if own and all(abs(entry) <= allowed for entry in np.ravel(own.gap - found.gap)):
                return True
    return False


def _by_function(function: Callable[..., Matrix | None], form: Form, x: Instance) -> Matrix:
    s, y = (x.v, x.u) if form == "inverse" else (x.u, x.v)
    if (new := function(x.M, s, y, x.phi)) is None:
        raise Unusable
    return new


def as_instance(point: f.Point, form: Form) -> Instance:
    M, s, y, phi = (exact(np.asarray(a).tolist()) for a in point)
    return Instance(M, y, s, phi) if form == "inverse" else Instance(M, s, y, phi)


@cache
def small_instances() -> list[Instance]:
    """The easiest to check by hand come first."""
    pairs = [([2, 1], [1, 0]), ([1, 0], [2, 1]), ([1, 0], [1, 2]), ([1, 2], [1, 0])]
    pairs += [([1, 1], [5, -3]), ([5, -3], [1, 1]), ([1, 0], [2, 0]), ([2, 0], [1, 0])]
    inputs = list(product(_PHIS[:3], ([1, 1], [2, 1], [1, 5]), pairs))
    inputs.append((_PHIS[0], [1, 2, 3], ([1, 1, 1], [2, 1, 1])))
    return [
        Instance(exact(np.diag(M).tolist()), exact(u), exact(v), phi) for phi, M, (u, v) in inputs
    ]


def wide_instances(formula: f.CustomFormula) -> Iterator[Instance]:
    """Inputs of any sign and scale, among them the scales of the formula's own thresholds."""
    sizes = scales(formula.term)
    random = Random(0)
    for count in range(WIDE_SEARCH):
        n, signs = random.choice((2, 3)), (1,) if count % 4 else (1, 1, -1)

        def entries(choices: Any, n: int = n) -> Any:
            each = sizes if random.random() < 0.2 else [random.choice(sizes)]
            return exact([random.choice(choices) * random.choice(each) for _ in range(n)])

        M = exact(np.eye(n, dtype=int).tolist()) * entries(
            [c * k for c in signs for k in (1, 2, 5)]
        )
        u, v = entries(range(-4, 5)), entries(range(-4, 5))
        yield Instance(M, u, v if u @ v > 0 or -1 in signs else -v, random.choice(_PHIS))


def built_instances(
    formula: f.CustomFormula, example: Mapping[Unknown, Fraction]
) -> Iterator[Instance]:
    """Inputs with the given a = uᵀMu, b = uᵀv and c = vᵀM⁻¹v, which decide an invariant update."""
    u, v = (symbol.name for symbol in formula.secant)
    b = example.get(Unknown("inner", (0, "s", "y")), Fraction(1))
    a, c = (example.get(Unknown("inner", (k, w, w))) for k, w in ((1, u), (-1, v)))
    if a is None:
        a = 2 * b * b / c if c else Fraction(1)
    if a:
        phi = exact(example.get(Unknown("symbol"), 0))
        rest = 1 if c is None else c - b * b / a
        M = exact(np.diag([a, 1 / Fraction(rest) if rest else 1, 1]).tolist())
        x = Instance(M, exact([1, 0, 0]), exact([b, int(rest != 0), 0]), phi)
        yield replace(x, M=M[:2, :2], u=x.u[:2], v=x.v[:2])
        yield x
