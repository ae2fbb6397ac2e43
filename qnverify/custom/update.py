"""A user's formula as a method."""

import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from qnverify.custom.formula import CustomFormula, TooLarge
from qnverify.custom.inputs import SIZES, form_met, ordinary
from qnverify.custom.reading.formula_parser import parse
from qnverify.custom.reading.formula_text import as_text
from qnverify.custom.reading.parameter_names import named_form
from qnverify.custom.rounding import Rounded
from qnverify.errors import InputError
from qnverify.formulas import UPDATES, Form, Update

_BY_SECANT = (
    "it meets {M}₊{u} = {v}, so its matrix is taken as the {what}, and written {M}. If not, then "
    "s and y have changed places: give the form {other!r}"
)


@dataclass(eq=False)
class CustomUpdate(Update):
    text: str = ""
    """What a file stores, and `as_update` reads back. Updates with the same text are equal."""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, CustomUpdate) and self.text == other.text

    def __hash__(self) -> int:
        return hash(self.text)


def is_formula(method: object) -> bool:
    """Whether a `method` is a function or the text of a formula, and not a name."""
    if isinstance(method, str):
        return not re.fullmatch(r"[\w\s.-]*", method)
    return callable(method) or isinstance(method, Update)


def read_formula(source: str | Callable[..., Any], form: Form | None = None) -> CustomFormula:
    """With no form given, text for B is direct. A function's form is worked out, with a note."""
    if form not in (None, "inverse", "direct"):
        raise InputError(f"form must be 'inverse' or 'direct', not {form!r}")
    if isinstance(source, str):
        try:
            return parse(source, form)
        except RecursionError:
            raise TooLarge("it is nested too deeply") from None
    if not callable(source):
        raise InputError(f"expected a function fn(H, s, y) or text, not {type(source).__name__}")
    from qnverify.custom.reading.tracing import trace

    formula = trace(source, form or "inverse")
    return formula if form else _in_likely_form(formula, named_form(source))


def _in_likely_form(formula: CustomFormula, named: Form | None) -> CustomFormula:
    """Code calls either matrix H or B, so the secant equation that it meets counts for more.

    But exchanging s and y also changes that equation. So a name that says "inverse" is believed,
    and so is H where the exchange is the likelier story.
    """
    met = form_met(formula)
    form: Form
    if named == "direct" and met == "inverse":
        form, note = met, _BY_SECANT.format(M="H", u="y", v="s", what="inverse", other="direct")
    elif named == "direct":
        form, note = named, "by its name, the matrix is taken as B"
    elif named is None and met == "direct" and not _looks_exchanged(formula):
        form, note = met, _BY_SECANT.format(M="B", u="s", v="y", what="Hessian", other="inverse")
    else:
        return formula
    return replace(formula.in_form(form), notes=(*formula.notes, note))


def _looks_exchanged(formula: CustomFormula) -> bool:
    """DFP for B is BFGS for H with s and y exchanged, and the other way round. Whichever of the
    two the function's name gives is what was meant, and else the far commoner BFGS."""
    meant = UPDATES["dfp" if "dfp" in formula.name.lower() else "bfgs"]
    for point in ordinary(SIZES[0], 2):
        run = Rounded(formula.matrix, point)
        exchanged = meant.apply("inverse", point.M, point.y, point.s)
        if np.allclose(run(run.taken(formula).result), exchanged):
            return True
    return False


def as_update(source: str | Callable[..., Any] | Update, likely: Form | None = None) -> Update:
    """Text names its matrix. A function's form is the one whose secant equation it meets."""
    if isinstance(source, Update):
        return source
    formula = read_formula(source)
    if formula.original:
        if formula.original.unsteady:
            raise InputError(f"{formula.name} cannot be a method: {formula.original.unsteady}")
        if formula.original.unchecked:
            warnings.warn(f"{formula.name}: {formula.original.unchecked}", stacklevel=2)
        formula = formula.in_form(form_met(formula) or likely or formula.form)
    name = "your formula" if formula.name in (*UPDATES, "the formula") else formula.name
    return _update(as_text(parse(as_text(formula), None)), name)


@lru_cache(maxsize=32)
def _update(text: str, name: str) -> CustomUpdate:
    """What runs is what the text says, so a saved run is checked against that same formula."""
    from qnverify.custom.deciding.properties import Prover

    formula = parse(text, None)
    prover = Prover(formula)
    # The family's own threshold on φ is no reason to take in a pair with sᵀy ≤ 0.
    keeps_definite = prover.holds("definite", prover.phi_between(0, 1))
    return CustomUpdate(name, keeps_definite, formula.takes_phi, {formula.form: formula}, text=text)
