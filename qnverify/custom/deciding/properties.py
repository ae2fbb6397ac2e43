"""The five properties of an update: each is proved for every dimension, refuted, or unknown.

The secant equation is M₊u = v, with (M, u, v) = (H, y, s) or (B, s, y).
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, combinations, islice
from typing import Literal

from qnverify.arithmetic import Matrix
from qnverify.custom import formula as f
from qnverify.custom.deciding import counterexamples as exact
from qnverify.custom.deciding import definiteness
from qnverify.custom.deciding.guards import sort_branches
from qnverify.custom.deciding.inequalities import Decider, Sign, vanishes
from qnverify.custom.deciding.normal_form import (
    OF_ARRAYS,
    Algebra,
    Branch,
    Combination,
    difference,
    split,
    transposed,
)
from qnverify.custom.deciding.ratios import ONE, Ratio
from qnverify.custom.deciding.reaching import points_taking
from qnverify.symbolic.terms import Term

PROPERTIES = tuple(exact.TESTS)
MAX_UNSEEN = 40  # failures of the formula that the function is run on, before giving up
POINTS_PER_BRANCH = 4


@dataclass(frozen=True)
class Answer:
    status: Literal["proved", "refuted", "unknown"]
    conditions: tuple[Term, ...] = ()
    """What a proof assumes, so that the formula has a value. The matrix alone: it is invertible."""
    counterexample: exact.Counterexample | None = None
    reason: str = ""


@dataclass
class _Search:
    """What the inputs tried so far have shown about one property."""

    found: exact.Counterexample | None = None
    unseen: list[exact.Counterexample] = field(default_factory=list)
    """Where the formula fails, but the function was not seen to."""
    is_met: bool = False
    """Whether an input with sᵀy > 0 met the hypotheses. If none does, a proof is about nothing."""


class Prover:
    def __init__(self, formula: f.CustomFormula) -> None:
        self.formula, self.algebra = formula, Algebra(formula.matrix)
        self.u, self.v = ((0, symbol.name) for symbol in formula.secant)
        self.decider = Decider(self.algebra)
        self.branches, self.guards, self.provisos, self.fault, obstacle = sort_branches(
            formula, self.decider
        )
        self.obstacle = (formula.original and formula.original.unchecked) or obstacle
        """Why nothing can be proved."""

    def updated(self, x: exact.Instance) -> Matrix:
        return exact.updated(self.formula, x, self.guards)

    def answer(self, name: str) -> Answer:
        """The small inputs are tried first, so they also stand guard over the algebra."""
        search = _Search()
        self._search(name, self._small, search)
        holds = not (search.found or search.unseen) and self.holds(name)
        if not search.found and not (holds and search.is_met):
            built = exact.built_instances(self.formula, self.decider.example)
            self._search(name, chain(built, exact.wide_instances(self.formula)), search)
        if not search.found and not (holds and search.is_met):
            self._search(name, self._on_each_branch, search)
        if not search.found and not holds and name == "definite":
            self._search("symmetric", self._small, search)  # M ≻ 0 includes symmetry
        if search.found and not (search.found.is_slight and self.formula.has_rounded_number):
            return Answer("refuted", counterexample=search.found)
        if reason := self._doubt(search, holds):
            return Answer("unknown", reason=reason)
        return Answer("proved", tuple(self._side_conditions(name == "definite")))

    def _doubt(self, search: _Search, holds: bool) -> str:
        if search.found:
            return "it fails by no more than the rounding of its numbers"
        if search.unseen:
            return "its formula fails, but the function itself was not seen to fail beyond rounding"
        if self.fault and self.fault.kind == "raises":
            return "it raises on ordinary pairs"
        if not holds:
            return self.obstacle or "neither a proof nor a counterexample"
        return "" if search.is_met else "no input with sᵀy > 0 was found to meet its conditions"

    def _search(self, name: str, instances: Iterable[exact.Instance], search: _Search) -> None:
        for x in instances:
            if search.found or len(search.unseen) >= MAX_UNSEEN:
                return
            with suppress(exact.Unusable):
                found = exact.TESTS[name](self.formula, self.updated, x)
                search.is_met |= bool(x.u @ x.v > 0)
                if found and exact.is_seen(name, self.formula, x, found):
                    search.found = found
                elif found:
                    search.unseen.append(found)

    @cached_property
    def _small(self) -> list[exact.Instance]:
        """They come once for each of several φ, which only a family can tell apart."""
        small = exact.small_instances()
        return [x for x in small if self.formula.takes_phi or x.phi == small[0].phi]

    @cached_property
    def _on_each_branch(self) -> list[exact.Instance]:
        """For a branch that is narrow, or needs a larger n. Their numbers are long."""
        cases = [case for case in self.formula.cases if case.conditions and case not in self.guards]
        return [
            exact.as_instance(point, self.formula.form)
            for case in cases
            for point in islice(
                points_taking(case, self.formula.matrix, exact.MAX_SIZE) or (), POINTS_PER_BRANCH
            )
        ]

    def holds(self, name: str, extra: Sequence[Sign] = ()) -> bool:
        """Whether the property is proved, on the further assumptions `extra`."""
        self.decider.example = {}
        if self.obstacle or (name == "invariant" and not self._branches_alike()):
            return False
        return all(self._holds_on(branch, name, extra) for branch in self.branches)

    def _holds_on(self, branch: Branch, name: str, extra: Sequence[Sign]) -> bool:
        given = [*branch.given(), *extra]
        if name != "definite":
            goals = getattr(self, f"_{name}")(branch.matrix)
            return self.decider.implies(given, list(goals), definite=False)
        return definiteness.is_definite(branch, given, self.decider)

    def phi_between(self, low: int, high: int | None) -> list[Sign]:
        phi = self.algebra.unknown("symbol")
        return [(phi - Ratio.of(low), ">="), *([(Ratio.of(high) - phi, ">=")] if high else [])]

    def _secant(self, A: Combination) -> list[Sign]:
        return vanishes(difference(self.algebra.apply(A, {self.u: ONE}), {self.v: ONE}))

    def _symmetric(self, A: Combination) -> list[Sign]:
        return vanishes(difference(A, transposed(A)))

    def _hereditary(self, A: Combination) -> list[Sign]:
        """An old uᵢ is orthogonal to v and to Mu. So M₊ − M may only end in those."""
        powers, outers = split(difference(A, {1: ONE}))
        return vanishes(powers | {k: c for k, c in outers.items() if not self._covaries(k[1])})

    def _covaries(self, word: tuple[int, str]) -> bool:
        return word in (self.v, (1, self.u[1]))

    def _invariant(self, A: Combination) -> Iterator[Sign]:
        """M, v and Mu all move with the variables, and uᵀMu, uᵀv and vᵀM⁻¹v stay."""
        for key, c in A.items():
            moves = key == 1 if isinstance(key, int) else all(map(self._covaries, key))
            if not (moves and self._stays(c)):
                yield c, "=="

    def _stays(self, c: Ratio) -> bool:
        u, v = self.u[1], self.v[1]
        for op, args in (self.algebra.unknowns[i] for i in c.unknowns):
            if op in ("inner", "trace"):
                if args not in ((1, u, u), (0, "s", "y"), (-1, v, v)):
                    return False
            elif op in OF_ARRAYS or not all(map(self._stays, args)):
                return False
        return True

    def _branches_alike(self) -> bool:
        """Whether a change of variables can never move an input to a branch with another result."""
        for a, b in combinations(self.branches, 2):
            choices = ([c for c in branch.conditions if c.is_branch] for branch in (a, b))
            fork = next(p for p, q in zip(*choices, strict=False) if p[:2] != q[:2])
            if a.matrix != b.matrix and not (fork.value is not None and self._stays(fork.value)):
                return False
        return True

    def _side_conditions(self, definite: bool) -> Iterator[Term]:
        """Each one that the hypotheses, the branch and the earlier ones do not already give."""
        seen: set[tuple[Ratio | None, str]] = set()
        for branch in self.branches:
            for k, (value, relation, shown, is_branch) in enumerate(branch.conditions):
                if is_branch or (value, relation) in seen:
                    continue
                if value is None:
                    is_given = definite
                else:
                    is_given = self.decider.implies(branch.given(k), [(value, relation)], definite)
                if not is_given:
                    seen.add((value, relation))
                    yield shown
