"""Turn "M₊ ≻ 0" into inequalities between inner products, given that M ≻ 0."""

import operator
from collections.abc import Sequence
from contextlib import suppress
from functools import reduce

from qnverify.custom import formula as f
from qnverify.custom.deciding.inequalities import Decider, Sign, vanishes
from qnverify.custom.deciding.normal_form import (
    Algebra,
    Branch,
    Combination,
    Expansion,
    Unsupported,
    combine,
    difference,
    scaled,
    split,
    transposed,
)
from qnverify.custom.deciding.ratios import ZERO, invariants, shifted, times
from qnverify.symbolic.terms import Term, as_term

Route = tuple[list[Sign], list[Sign]]
"""Facts about the inner products, and goals that together give M₊ ≻ 0."""


def is_definite(branch: Branch, given: Sequence[Sign], decider: Decider) -> bool:
    routes = _routes(decider.algebra, branch.matrix, branch.result)
    return any(decider.implies([*given, *facts], goals, definite=True) for facts, goals in routes)


def _routes(algebra: Algebra, A: Combination, written: Term) -> list[Route]:
    """Any one of these is enough. The one with the smaller Gram matrix comes first."""
    found = list[Route]()
    if any(unknown.op == "posdef" for unknown in algebra.unknowns):  # a branch may have tested it
        with suppress(Unsupported, f.TooLarge):
            is_tested = Expansion(algebra)(f.posdef(written)), ">"
            found.append(([], [*vanishes(difference(A, transposed(A))), is_tested]))
    with suppress(Unsupported, f.TooLarge):
        found.append(by_eigenvalues(algebra, A))
    with suppress(Unsupported, f.TooLarge):
        found.append(_as_sum_of_squares(algebra, written))
    return sorted(found, key=lambda route: len(route[0]))


def by_eigenvalues(algebra: Algebra, A: Combination) -> Route:
    """Relative to Mᵏ, the eigenvalues of τMᵏ + UCUᵀ are τ, and those of K = τI + CG.

    They are real, so they are positive if each sum of K's principal minors is. Where U is s and Hy,
    G holds sᵀH⁻¹s, sᵀy and yᵀHy, and nothing is known of them but G ⪰ 0: this is then exact.
    """
    _, tau, _, C, G = algebra.low_rank(A)
    positive = [(value, ">") for value in (tau, *invariants(shifted(times(C, G), tau))[0])]
    facts = [(value, ">=") for value in invariants(G)[0]]
    return facts, [*vanishes(difference(A, transposed(A))), *positive]


def _as_sum_of_squares(algebra: Algebra, written: Term) -> Route:
    """A sum of parts cXᵀMX with c > 0, and of a semidefinite rest, is semidefinite.

    Its kernel is the same with I in the place of each middle M, which is a smaller problem.
    """
    expand, goals = Expansion(algebra), list[Sign]()
    squares: Combination = {}
    rest: Combination = {}
    for part in _summands(written):
        c, factors = _factors(part)
        for k in (k for k, factor in enumerate(factors) if factor is algebra.matrix):
            left, right = (
                expand(reduce(operator.matmul, side, f.IDENTITY))
                for side in (factors[:k], factors[k + 1 :])
            )
            if left == transposed(right):
                goals.append((expand(c), ">"))
                square = scaled(expand(c), algebra.product(left, right))
                squares = combine([*squares.items(), *square.items()])
                break
        else:
            rest = combine([*rest.items(), *expand(part).items()])
    powers, outers = split(rest)
    if powers or not squares:
        raise Unsupported("the update is not written as a sum of squares")
    U = sorted({word for pair in outers for word in pair})
    C = [[outers.get((u, v), ZERO) for v in U] for u in U]
    goals += [*vanishes(difference(rest, transposed(rest))), *((e, ">=") for e in invariants(C)[0])]
    facts, definite = by_eigenvalues(algebra, combine([*squares.items(), *rest.items()]))
    return facts, goals + definite


def _summands(term: Term) -> list[Term]:
    if term.op == "add":
        return [part for arg in term.args for part in _summands(arg)]
    return [term]


def _factors(term: Term) -> tuple[Term, list[Term]]:
    """A product as a number and a list of matrices."""
    if term.op in ("mul", "div"):
        A, c = sorted(term.args, key=lambda arg: not arg.shape)
        inner, factors = _factors(A)
        return inner * c if term.op == "mul" else inner / c, factors
    if term.op == "matmul":
        (a, left), (b, right) = map(_factors, term.args)
        return a * b, left + right
    return as_term(1), [term]
