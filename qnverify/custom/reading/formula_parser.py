"""Parse an update as people type it. The text is never executed."""

import re

from qnverify.custom import formula as f
from qnverify.custom.inputs import form_met
from qnverify.custom.reading.formula_tokens import statements
from qnverify.custom.reading.grammar import WORDS, Parser, Value
from qnverify.custom.reading.letters import in_our_letters, left_side
from qnverify.errors import InputError
from qnverify.formulas import Form
from qnverify.formulas.operations import inverse
from qnverify.symbolic.terms import substitute, subterms

_SYMBOLS = {
    "s": f.S, "y": f.Y, "I": f.IDENTITY, "n": f.DIMENSION, "phi": f.PHI, "undefined": f.UNDEFINED,
}  # fmt: skip


def parse(text: str, form: Form | None) -> f.CustomFormula:
    """With no form given, a formula for B, or in B alone, is a direct one.

    For another letter, or for an inverse, the form is the one whose secant equation it meets.
    """
    side, result, texts = statements(text)
    left = left_side(side)
    names = {*texts, *WORDS, *_SYMBOLS, "H", "B", "rho"}
    definitions, renamed = in_our_letters({**texts, "": result}, names, left.letter)
    letter = renamed.get(left.letter, left.letter)
    letters = {"H", "B"} & {letter}.union(*definitions.values())
    main = definitions.pop("")

    def read(form: Form) -> f.CustomFormula:
        M = f.MATRICES[form]
        inverted = "".join(letters - {M.name}) if len(letters) == 2 else ""
        scope = _Scope(definitions, form, letter if left.is_inverse else inverted, text)
        scope.notes += [
            f"{theirs} is taken as {M.name if ours == 'H' else ours}"
            for theirs, ours in renamed.items()
        ]
        scope.quiet = "H" if left.letter in renamed else ""
        value = Parser(main, scope).whole()
        if value.kind != "matrix":
            raise InputError(f"the formula gives a {value.kind}, not a matrix")
        scope.require_all_used()
        term = value.term
        if left.is_inverse and (old := scope.values.get(letter)):
            twice = (t for t in subterms(term) if t.op == "inverse" and t.args[0] is old.term)
            term = substitute(term, dict.fromkeys(twice, M))
        return f.CustomFormula(f.with_branches_on_top(term), form, notes=tuple(scope.notes))

    if form is None and (left.is_inverse or left.letter in renamed):
        formula = read("inverse")
        return read("direct") if form_met(formula) == "direct" else formula
    return read(form or ("direct" if letters == {"B"} or letter == "B" else "inverse"))


class _Scope:
    """`inverted` is the letter that stands for the inverse of the matrix, if one does."""

    def __init__(self, definitions: dict[str, list[str]], form: Form, inverted: str, text: str):
        self.definitions, self.M, self.inverted = definitions, f.MATRICES[form], inverted
        self.is_numpy = bool(re.search(r"@|\b(np|numpy)\.", text))
        self.values: dict[str, Value | None] = {}
        self.notes: list[str] = []
        self.depth = 0
        self.quiet = ""
        """A letter that the user did not write, and so needs no note."""

    def __getitem__(self, name: str) -> Value:
        if name not in self.values:
            self.values[name] = None
            self.values[name] = self._meaning(name)
        if (value := self.values[name]) is None:
            raise InputError(f"{name} is defined in terms of itself")
        return value

    def _meaning(self, name: str) -> Value:
        if name in self.definitions:
            return Parser(self.definitions[name], self).whole()
        if name == "rho":
            self.notes.append("rho is not defined, and is taken as 1/(s'*y)")
            return Value(1 / (f.S @ f.Y))
        if name == self.inverted:
            self.notes.append(f"the inverse of your {name} is written {self.M.name} here")
            return Value(inverse(self.M))
        if name in ("H", "B") and name not in (self.M.name, self.quiet):
            self.notes.append(f"{name} is taken as the matrix {self.M.name}")
        return Value(_SYMBOLS.get(name, self.M))

    def require_all_used(self) -> None:
        """A matrix that is left over is probably the result that was meant."""
        for name in [name for name in self.definitions if name not in self.values]:
            if self[name].kind == "matrix" and self[name].term is not f.IDENTITY:
                raise InputError(
                    f"the matrix {name} is not used in the result; H and B stand for the old "
                    "matrix throughout, so give each stage before the last a new name"
                )
