"""Which known update a formula is: a method, a member of a family, a misprint."""

import inspect
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import get_args

from qnverify.custom import formula as f
from qnverify.custom.deciding import counterexamples as exact
from qnverify.custom.deciding.inequalities import vanishes
from qnverify.custom.deciding.normal_form import Expansion, Unsupported, difference
from qnverify.custom.deciding.properties import Prover
from qnverify.custom.deciding.ratios import ONE, ZERO, Ratio
from qnverify.custom.reading.formula_parser import parse
from qnverify.formulas import UPDATES, Form, misprints
from qnverify.formulas.operations import inverse
from qnverify.formulas.updates import broyden_rank_one
from qnverify.symbolic.terms import Term, substitute

# Updates that have a name, but are not among our methods.
NAMED = {
    "Broyden's first (good) update": "H + (s - Hy)s'H/s'Hy",
    "Broyden's second (bad) update": "H + (s - Hy)y'/y'y",
    "the update of McCormick and of Pearson, along s": "H + (s - Hy)s'/s'y",
    "Pearson's update along Hy": "H + (s - Hy)y'H/y'Hy",
    "Greenstadt's update, the dual of PSB": "r = s - Hy; H + (ry' + yr')/y'y - (r'y)/(y'y)^2 yy'",
    "the projected Newton update": "H - Hyy'H/y'Hy",
}
SCREENED = 3  # exact inputs on which a candidate must agree before the algebra is asked


@dataclass(frozen=True)
class Kinship:
    method: str | None = None
    misprint: str | None = None
    """The id of its erratum."""
    remark: str | None = None
    phi: Term | None = None
    """H₊ is the Broyden member with this φ, applied to γH."""
    gamma: Term | None = None
    """None where it is 1."""
    is_convex: bool = False
    """Whether φ ≥ 0 is proved, for H ≻ 0 and sᵀy > 0."""


def kinship(prover: Prover) -> Kinship:
    if prover.obstacle or prover.fault:
        return Kinship()
    form = prover.formula.form
    phi, gamma = _family(prover) or (None, None)
    method = next((name for name, term in _methods(form, phi, prover) if _is(prover, term)), None)
    misprint = next((id for id, term in _misprints(form) if _is(prover, term)), None)
    remark = None if method else _remark(prover)
    if phi is None or gamma is None:
        return Kinship(method, misprint, remark)
    write = prover.algebra.as_term
    is_convex = all(
        prover.decider.implies(branch.given(), [(phi, ">=")], definite=True)
        for branch in prover.branches
    )
    scale = None if gamma == ONE else write(gamma)
    return Kinship(method, misprint, remark, write(phi), scale, is_convex)


def _methods(form: Form, phi: Ratio | None, prover: Prover) -> Iterator[tuple[str, Term]]:
    """A family comes after its named members, and its φ must not depend on the input."""
    M = f.MATRICES[form]
    yield from ((n, u.apply(form, M, f.S, f.Y)) for n, u in UPDATES.items() if not u.takes_phi)
    if phi is not None and all(prover.algebra.unknowns[i].op == "symbol" for i in phi.unknowns):
        value = prover.algebra.as_term(phi)
        families = ((n, u) for n, u in UPDATES.items() if u.takes_phi)
        yield from ((n, u.apply(form, M, f.S, f.Y, value)) for n, u in families)


def _misprints(form: Form) -> Iterator[tuple[str, Term]]:
    M = f.MATRICES[form]
    for _, misprint in inspect.getmembers(misprints, inspect.isfunction):
        first = next(iter(inspect.signature(misprint).parameters))
        if misprint.__module__ == misprints.__name__ and first == M.name:
            yield str(misprint.__doc__), misprint(M, f.S, f.Y)


def _others(form: Form) -> Iterator[tuple[str, Term]]:
    M = f.MATRICES[form]
    for name, text in NAMED.items():
        H = f.MATRICES["inverse"]
        term = substitute(parse(text, None).term, {H: H if form == "inverse" else inverse(M)})
        yield f"it is {name}", term if form == "inverse" else inverse(term)
    (other,) = set(get_args(Form)) - {form}
    for name, update in UPDATES.items():
        if not update.takes_phi:
            remark = f"it is {name} in the {other} form; if that is meant, give the form {other!r}"
            yield remark, update.apply(other, M, f.S, f.Y)


def _remark(prover: Prover) -> str | None:
    for words, term in _others(prover.formula.form):
        if _is(prover, term):
            if prover.holds("symmetric") or not _differs_when_lopsided(prover, term):
                return words
            return f"{words} for one step only: they differ once the matrix is not symmetric"
    return None


def _differs_when_lopsided(prover: Prover, candidate: Term) -> bool:
    x = exact.Instance(*map(exact.exact, ([[3, 1], [-1, 2]], [2, 1], [1, 3], 0)))
    with suppress(exact.Unusable):
        other = f.CustomFormula(candidate, prover.formula.form)
        return exact.differ(prover.updated(x), exact.updated(other, x))
    return False


def _is(prover: Prover, candidate: Term) -> bool:
    """Whether the two are proved equal on each branch, wherever both have a value."""
    try:
        other, seen = f.CustomFormula(candidate, prover.formula.form), 0
    except f.TooLarge:  # a family, with a long φ put in
        return False
    for x in islice(exact.small_instances(), 24, None):  # past those with H = I
        with suppress(exact.Unusable):
            if exact.differ(prover.updated(x), exact.updated(other, x)):
                return False
            if (seen := seen + 1) == SCREENED:
                break
    with suppress(Unsupported, f.TooLarge, ZeroDivisionError):
        expand = Expansion(prover.algebra)
        theirs = expand(other.term)
        return seen > 0 and all(
            prover.decider.implies(
                [*branch.given(), *expand.given], vanishes(difference(branch.matrix, theirs)), False
            )
            for branch in prover.branches
        )
    return False


def _family(prover: Prover) -> tuple[Ratio, Ratio] | None:
    """The φ and γ for which H₊ is the Broyden member applied to γH, if there are such."""
    branch, algebra = prover.branches[0], prover.algebra
    if any(other.matrix != branch.matrix for other in prover.branches):
        return None
    M, expand = prover.formula.matrix, Expansion(algebra)
    k, H = (1, M) if prover.formula.form == "inverse" else (-1, inverse(M))
    with suppress(Unsupported, f.TooLarge, ZeroDivisionError):
        H_next = branch.matrix if k == 1 else expand(inverse(branch.result))
        gamma = H_next.get(k, ZERO)
        phi = -H_next.get(((0, "s"), (k, "y")), ZERO) * expand(f.S @ f.Y) / gamma
        member = broyden_rank_one(algebra.as_term(gamma) * H, f.S, f.Y, algebra.as_term(phi))
        return (phi, gamma) if expand(member) == H_next else None
    return None
