"""Formal vectors: sums of words such as H B⁻¹ s, and the rules that shorten words."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import TypeAlias

import sympy

from qnverify.arithmetic import Scalar


@dataclass(frozen=True)
class Letter:
    """A matrix about which nothing is known, except perhaps that it is symmetric."""

    key: Hashable
    symmetric: bool
    transposed: bool = False

    @property
    def T(self) -> "Letter":
        return self if self.symmetric else Letter(self.key, False, not self.transposed)


Word: TypeAlias = tuple[Letter, ...]
Basic: TypeAlias = tuple[Word, Hashable]
"""A word applied to a vector symbol."""
Combination: TypeAlias = dict[Basic, Scalar]

ONE = sympy.Integer(1)


def transposed(word: Word) -> Word:
    return tuple(letter.T for letter in reversed(word))


def bare(vector: Hashable) -> Combination:
    return {((), vector): ONE}


def combine(parts: Iterable[tuple[Scalar, Combination]]) -> Combination:
    """The sum of c·v over the parts (c, v), without its zero coefficients."""
    total: Combination = {}
    for c, vector in parts:
        for basic, coefficient in vector.items():
            total[basic] = total.get(basic, 0) + c * coefficient
    reduced = {basic: c if c.is_Atom else sympy.cancel(c) for basic, c in total.items()}
    return {basic: c for basic, c in reduced.items() if c != 0}


class Rewriting:
    """Known equations, each from a word to shorter words, so that rewriting ends."""

    def __init__(self) -> None:
        self.of_vectors: dict[Basic, Combination] = {}
        self.of_matrices: dict[Word, dict[Word, Scalar]] = {}

    def apply(self, word: Word, vector: Combination) -> Combination:
        for letter in reversed(word):
            vector = combine((c, self._shorten((letter, *w), v)) for (w, v), c in vector.items())
        return vector

    def _shorten(self, word: Word, vector: Hashable) -> Combination:
        if (word, vector) in self.of_vectors:
            return self.of_vectors[word, vector]
        for start, shorter in self.of_matrices.items():
            if word[: len(start)] == start:
                rest: Combination = {(word[len(start) :], vector): ONE}
                return combine((c, self.apply(w, rest)) for w, c in shorter.items())
        return {(word, vector): ONE}
