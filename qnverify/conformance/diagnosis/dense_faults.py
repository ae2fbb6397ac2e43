"""Known ways to get a dense update wrong."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from qnverify.arithmetic import Matrix, Vector
from qnverify.conformance.diagnosis.hypothesis import Hypothesis, matching
from qnverify.conformance.replay.rules import Rules
from qnverify.formulas import UPDATES, Form, misprints, updates
from qnverify.formulas.limited import scalar_scaling
from qnverify.formulas.operations import identity, outer
from qnverify.formulas.registry import Formula, Update


def _last_term_times(factor: int) -> Formula:
    return lambda H, s, y: updates.bfgs_rank_two(H, s, y) + (factor - 1) * outer(s, s) / (s @ y)


def _product(H: Matrix, left: Matrix, right: Matrix, last: Matrix) -> Matrix:
    return (identity(H) - left) @ H @ (identity(H) - right) + last


def _rho_not_inverted(H: Matrix, s: Vector, y: Vector) -> Matrix:
    rho = s @ y
    return _product(H, rho * outer(s, y), rho * outer(y, s), rho * outer(s, s))


def _same_factor_twice(H: Matrix, s: Vector, y: Vector) -> Matrix:
    E = outer(s, y) / (s @ y)
    return _product(H, E, E, outer(s, s) / (s @ y))


def _inner_products(H: Matrix, s: Vector, y: Vector) -> Matrix:
    ones = np.ones(H.shape)
    return _product(H, ones, ones, ones * (s @ s) / (s @ y))


def _entrywise(H: Matrix, s: Vector, y: Vector) -> Matrix:
    V = identity(H) - outer(s, y) / (s @ y)
    return V * H * V.T + outer(s, s) / (s @ y)


def _rescaled(update: Update, gamma: Formula, H: Matrix, s: Vector, y: Vector) -> Matrix:
    return update.apply("inverse", gamma(H, s, y) * H, s, y)


_RESCALINGS: dict[str, Formula] = {
    "sᵀy/yᵀHy": lambda H, s, y: s @ y / (y @ H @ y),
    "sᵀy/yᵀy": lambda H, s, y: scalar_scaling(s, y),
}


def _dfp_term_added(H: Matrix, s: Vector, y: Vector) -> Matrix:
    return 2 * (H + outer(s, s) / (s @ y)) - updates.dfp_inverse(H, s, y)


def _dfp_in_place(H: Matrix, s: Vector, y: Vector) -> Matrix:
    H = H + outer(s, s) / (s @ y)
    return updates.dfp_inverse(H, s, y) - outer(s, s) / (s @ y)


# id, what the steps match, the claim to read, the form and the formula
_FAULTS: tuple[tuple[str, str, str, Form, Formula], ...] = (
    (
        "transposed",
        "BFGS with its factors transposed",
        "erratum-bfgs-transposed",
        "inverse",
        misprints.bfgs_transposed,
    ),
    (
        "sr1-denominator",
        "SR1 divided by (s − Hy)ᵀs in place of (s − Hy)ᵀy",
        "erratum-sr1-denominator",
        "inverse",
        misprints.sr1_wrong_denominator,
    ),
    (
        "dfp-summary",
        "DFP with yyᵀ/yᵀy in place of HyyᵀH/yᵀHy",
        "erratum-dfp-summary",
        "inverse",
        misprints.dfp_summary,
    ),
    (
        "woodbury-sign",
        "the B form of BFGS with yyᵀ/sᵀy subtracted",
        "erratum-woodbury-sign",
        "direct",
        misprints.bfgs_wrong_sign,
    ),
    ("term-dropped", "BFGS without its term ρssᵀ", "bfgs-secant", "inverse", _last_term_times(0)),
    ("term-sign", "BFGS with ρssᵀ subtracted", "bfgs-secant", "inverse", _last_term_times(-1)),
    ("term-sign", "DFP with HyyᵀH/yᵀHy added", "dfp-secant", "inverse", _dfp_term_added),
    (
        "updated-in-place",
        "DFP with its last term formed from a matrix that already holds the first",
        "dfp-secant",
        "inverse",
        _dfp_in_place,
    ),
    ("rho-not-inverted", "BFGS with ρ = sᵀy", "bfgs-secant", "inverse", _rho_not_inverted),
    (
        "factor-not-transposed",
        "BFGS with I − ρsyᵀ on both sides of H",
        "bfgs-secant",
        "inverse",
        _same_factor_twice,
    ),
    (
        "inner-for-outer",
        "BFGS with inner products in place of outer products",
        "outer-product",
        "inverse",
        _inner_products,
    ),
    (
        "entrywise-product",
        "BFGS with its matrices multiplied entry by entry",
        "bfgs-secant",
        "inverse",
        _entrywise,
    ),
)


def dense_faults(rules: Rules, is_reduced: bool) -> Iterator[Hypothesis]:
    # Different faults can take the same steps, so those of the declared method come first.
    method = rules.convention.method.upper()
    for name, what, claim, form, formula in sorted(_FAULTS, key=lambda row: method not in row[1]):
        if not (is_reduced and formula in (_inner_products, _entrywise)):  # these need coordinates
            yield matching(name, what, claim, replace(rules, update=(form, formula)))
    update = UPDATES[rules.convention.method]
    if "inverse" in update.textbook and not update.takes_phi:
        for name, gamma in _RESCALINGS.items():
            what = f"{update.name} with H multiplied by {name} before every update"
            rescaled = partial(_rescaled, update, gamma)
            yield matching("rescaled", what, None, replace(rules, update=("inverse", rescaled)))
    if not update.takes_phi:
        for form, formula in update.textbook.items():
            other: Form = "direct" if form == "inverse" else "inverse"
            what = "the update of B, applied to H" if form == "direct" else "the update of H, on B"
            what += " (or s and y changed places)"
            mixed = replace(rules, update=(other, formula))
            yield matching("forms-mixed", what, "secant-forms", mixed)
