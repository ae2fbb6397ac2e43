"""The statements that a proof assumes or shows."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from qnverify.symbolic.latex import latex
from qnverify.symbolic.terms import Term

Relation: TypeAlias = Literal["equal", "positive", "nonnegative", "nonzero"]

_OF_SCALAR = {"equal": "", "positive": " > 0", "nonnegative": r" \ge 0", "nonzero": r" \ne 0"}
_OF_MATRIX = _OF_SCALAR | {"positive": r" \succ 0", "nonnegative": r" \succeq 0"}


@dataclass(frozen=True)
class Statement:
    """All the terms are equal, and the last of them has the sign that the relation names."""

    relation: Relation
    terms: tuple[Term, ...]
    assumed: bool

    @property
    def differences(self) -> list[Term]:
        return [self.terms[0] - other for other in self.terms[1:]]

    @property
    def tex(self) -> str:
        signs = _OF_MATRIX if len(self.terms[0].shape) == 2 else _OF_SCALAR
        return " = ".join(map(latex, self.terms)) + signs[self.relation]
