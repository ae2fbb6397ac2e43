"""What was found out about a formula, in words that the text and the page share.

A phrase is a list of strings and terms. Each medium spells the terms in its own way.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from flint import arb

from qnverify.custom import formula as f
from qnverify.custom.deciding.guards import Fault
from qnverify.custom.deciding.properties import Answer
from qnverify.custom.reading.formula_text import abbreviations
from qnverify.proving.kinship import Kinship
from qnverify.symbolic.terms import Term

Phrase = Sequence[str | Term]

_STATEMENTS = {
    "secant": "{M}₊{u} = {v}",
    "symmetric": "{M}₊ᵀ = {M}₊",
    "definite": "{M} ≻ 0 and sᵀy > 0 give {M}₊ ≻ 0",
    "hereditary": "{M}{u}ᵢ = {v}ᵢ and sᵀyᵢ = yᵀsᵢ = 0 give {M}₊{u}ᵢ = {v}ᵢ",
    "invariant": "it commutes with a linear change of variables",
}
_FAULTS = {
    "skips": "a guard turns away ordinary pairs",
    "raises": "a guard raises on ordinary pairs",
    "has no value": "it has no value on ordinary pairs",
    "resets": "it resets to a matrix that is not shown to be positive definite",
}


class Consequence(NamedTuple):
    words: str
    claim: str


def joined(phrases: Sequence[Phrase], word: str) -> Phrase:
    return [part for k, phrase in enumerate(phrases) for part in ([word] * (k > 0)) + [*phrase]]


def numerals(value: Any) -> Any:
    """Exact numbers as text. An irrational one is marked, and has eight digits."""
    if np.ndim(value):
        return [numerals(entry) for entry in value]
    return f"≈{float(value.mid()):.8g}" if isinstance(value, arb) else str(value)


@dataclass(frozen=True)
class Findings:
    formula: f.CustomFormula
    provisos: list[tuple[Term, ...]]
    fault: Fault | None
    answers: dict[str, Answer]
    kinship: Kinship
    consequences: tuple[Consequence, ...]
    notes: tuple[str, ...]

    @cached_property
    def names(self) -> dict[Term, str]:
        return abbreviations(self.formula.term)

    def statement(self, name: str) -> str:
        u, v = self.formula.secant
        return _STATEMENTS[name].format(M=self.formula.matrix.name, u=u.name, v=v.name)

    def guards(self) -> Iterator[Phrase]:
        """What must hold for no guard to be met. Every proof assumes it."""
        stated: set[tuple[object, str]] = set()
        for conditions in sorted(self.provisos, key=len):
            escapes = [f.negated(c) for c in conditions if (c.args, c.name) not in stated]
            stated |= {(c.args, c.name) for c in escapes if len(escapes) == 1}
            yield joined([[c] for c in escapes], " or ")

    def fault_in_words(self) -> Phrase:
        if self.fault is None:
            return []
        where = joined([[c] for c in self.fault.conditions], " and ")
        return [_FAULTS[self.fault.kind], *([", where ", *where] if where else [])]

    def side_conditions(self, name: str) -> list[Phrase]:
        conditions = self.answers[name].conditions
        return [[c] if c.op == "compare" else [c, " is invertible"] for c in conditions]

    def identity(self) -> Iterator[Phrase]:
        kin = self.kinship
        if kin.method:
            yield [f"it is {kin.method}"]
        if kin.misprint:
            yield [f"it is the misprint {kin.misprint}"]
        if kin.remark:
            yield [kin.remark]
        if kin.phi is not None:
            scaled: Phrase = [] if kin.gamma is None else [", applied to γH with γ = ", kin.gamma]
            yield ["it is the Broyden member with φ = ", kin.phi, *scaled]
        elif not (kin.method or kin.misprint or kin.remark):
            yield [
                "no method, as it is written"
                if self.fault
                else "no known update was found to equal it"
            ]
