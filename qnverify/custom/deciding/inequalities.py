"""Whether some conditions on the inner products imply others, by Z3's decision procedure.

The inner products are treated as any real numbers that obey the facts below. Those of real vectors
do, in every dimension, so what is shown for these numbers holds for all vectors.
"""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import combinations
from typing import Any

import z3

from qnverify.custom.deciding.normal_form import Algebra, Combination, Unknown
from qnverify.custom.deciding.ratios import ONE, RING, Ratio
from qnverify.custom.formula import RELATIONS

Sign = tuple[Ratio, str]
"""A value, and its relation to 0."""

# Z3 counts its own steps, so an answer does not depend on the machine. A million take about 0.5 s.
STEPS_EACH, STEPS_IN_ALL = 2_000_000, 8_000_000
MILLISECONDS = 10_000  # a last resort, for work that Z3 does not count
MAX_ROOT = 4
WHOLE_SIZES = 4  # n is known to be whole up to here, which tells n < 2 from n ≠ 1


def vanishes(A: Combination) -> list[Sign]:
    return [(c, "==") for c in A.values()]


class Decider:
    def __init__(self, algebra: Algebra) -> None:
        self.algebra, self.spent = algebra, 0
        self.example: dict[Unknown, Fraction] = {}
        """Numbers for which the last question failed. Real vectors may or may not have them."""

    @cached_property
    def context(self) -> Any:
        return z3.Context()

    def implies(
        self, given: Sequence[Sign], goals: Sequence[Sign], definite: bool, curved: bool = True
    ) -> bool:
        """True only if that is proved. `definite` adds M ≻ 0, and sᵀy > 0 too if `curved`."""
        self.example = {}
        goals = [(value, relation) for value, relation in goals if not _is_plain(value, relation)]
        if not goals:
            return True
        curved &= definite
        if curved:
            given = [*given, (self.algebra.inner((0, "s"), (0, "y")), ">")]
        used = self._closure({i for value, _ in (*given, *goals) for i in value.unknowns})
        failure = z3.Not(z3.And(*map(self._sign, goals)))
        facts = self._facts(used, definite, curved)
        answer, model = self._solve([*map(self._sign, given), *facts, failure])
        if answer == z3.sat:
            unknowns = self.algebra.unknowns
            self.example = {unknowns[i]: _value(model, self._variable(i)) for i in used}
        return bool(answer == z3.unsat)

    def excludes(self, given: Sequence[Sign], definite: bool = False) -> bool:
        """Whether no input is shown to meet these conditions; with `definite`, none with M ≻ 0."""
        return bool(given) and self.implies(given, [(ONE, "==")], definite, curved=False)

    def entries(self, given: Sequence[Sign]) -> dict[str, list[Fraction]] | None:
        """An input that meets the conditions: n, phi, and two entries each of s, y and a diagonal
        M, which goes on as I does. A largest entry is only bounded, so the input needs a trial."""
        used = self._closure({i for value, _ in given for i in value.unknowns})
        x = {a: z3.Reals(f"{a}0 {a}1", self.context) for a in ("M", "inverse", "s", "y")}
        x |= {a: [z3.Real(a, self.context)] for a in ("n", "phi")}

        def powers(k: int) -> list[Any]:
            return [math.prod([m] * abs(k)) for m in x["M" if k > 0 else "inverse"]]

        known = [*map(self._sign, given), *self._facts(used, False, False), x["n"][0] >= 2]
        for i in used:
            t, (op, args) = self._variable(i), self.algebra.unknowns[i]
            if op in ("inner", "trace"):
                factors = zip(powers(args[0]), *(x[name] for name in args[1:]), strict=True)
                rest = x["n"][0] - 2 if op == "trace" else 0
                known.append(t == sum(map(math.prod, factors), rest))
                known += [a * b == 1 for a, b in zip(x["M"], x["inverse"], strict=True)] * (
                    args[0] < 0
                )
            elif op in ("dimension", "symbol"):
                known.append(t == x["n" if op == "dimension" else "phi"][0])
        for simpler in ([x["s"][1] == 0, x["M"][0] == x["M"][1]], [x["s"][1] == 0], []):
            answer, model = self._solve(known + simpler)
            if answer == z3.sat:
                return {name: [_value(model, t) for t in x[name]] for name in x}
        return None

    def _solve(self, assertions: list[Any]) -> tuple[Any, Any]:
        if self.spent > STEPS_IN_ALL:
            return z3.unknown, None
        solver = z3.Tactic("qfnra-nlsat", self.context).solver()
        solver.set(rlimit=STEPS_EACH, timeout=MILLISECONDS)
        solver.add(*assertions)
        answer = solver.check()
        counts = solver.statistics()
        if "rlimit count" in counts.keys():  # noqa: SIM118  (not a dictionary)
            self.spent = counts.get_key_value("rlimit count")
        if answer == z3.unknown:
            self.spent += STEPS_IN_ALL * ("timeout" in solver.reason_unknown())
        return answer, solver.model() if answer == z3.sat else None

    def _closure(self, used: set[int]) -> set[int]:
        args = (arg for i in used for arg in self.algebra.unknowns[i].args)
        inner = {j for arg in args if isinstance(arg, Ratio) for j in arg.unknowns}
        return used if inner <= used else self._closure(used | inner)

    def _variable(self, i: int) -> Any:
        return z3.Real(f"t{i}", self.context)

    def _polynomial(self, p: Any) -> Any:
        total = z3.RealVal(0, self.context)
        for powers, c in p.terms():
            factors = (self._variable(i) for i, d in enumerate(powers) for _ in range(d))
            total += math.prod(factors, start=z3.RealVal(int(c), self.context))
        return total

    def _sign(self, sign: Sign) -> Any:
        """A denominator is a product of what earlier conditions made nonzero."""
        value, relation = sign
        top = self._polynomial(value.p)
        return RELATIONS[relation](
            top if relation in ("==", "!=") else top * self._polynomial(value.q), 0
        )

    def _facts(self, used: set[int], definite: bool, curved: bool) -> Iterator[Any]:
        unknowns = {self.algebra.unknowns[i]: i for i in sorted(used)}
        inner = {u.args: self._variable(i) for u, i in unknowns.items() if u.op == "inner"}
        squares = [(k, u) for k, u, v in inner if u == v and (definite or k % 2 == 0)]
        for k, u in squares:  # sᵀy > 0 leaves neither vector zero
            yield inner[k, u, u] > 0 if curved else inner[k, u, u] >= 0
            if not curved and (definite or k == 0):  # u is zero if this square is
                products = (t == 0 for key, t in inner.items() if u in key)
                yield z3.Or(inner[k, u, u] > 0, z3.And(*products))
        for (j, u), (k, v) in combinations(squares, 2):  # Cauchy and Schwarz
            if (j + k) % 2 == 0 and (key := ((j + k) // 2, *sorted((u, v)))) in inner:
                yield inner[key] * inner[key] <= inner[j, u, u] * inner[k, v, v]
        for unknown, i in unknowns.items():
            if unknown.op not in ("inner", "symbol"):
                yield self._meaning(unknown, i, definite)

    def _meaning(self, unknown: Unknown, i: int, definite: bool) -> Any:
        t = self._variable(i)
        own = Ratio.of(RING.gen(i))
        match unknown:
            case "dimension", _:
                return z3.Or(t >= WHOLE_SIZES, *(t == n for n in range(1, WHOLE_SIZES)))
            case "trace", (k,):
                return t > 0 if definite else z3.Or(t >= 0, k % 2 == 1)
            case "posdef", (parts,):
                return z3.Or(t == 1, z3.And(t == 0, not (definite and parts == {(1, ONE)})))
            case "maxabs", (_, square):
                is_within = z3.And(t > 0, self._sign((own * own - square, "<=")))
                is_zero = z3.And(t == 0, self._sign((square, "==")))
                return z3.Implies(self._polynomial(square.q) != 0, z3.Or(is_within, is_zero))
        a, b = unknown.args if len(unknown.args) == 2 else (unknown.args[0], -unknown.args[0])
        if unknown.op != "root":
            side = "<=" if unknown.op == "minimum" else ">="
            signs = [
                self._sign((own - arg, relation)) for relation in (side, "==") for arg in (a, b)
            ]
            meaning = z3.And(*signs[:2], z3.Or(*signs[2:]))
        elif (k := next((k for k in range(1, MAX_ROOT + 1) if b == Ratio.of(k)), None)) is not None:
            is_root = self._sign((math.prod([own] * k, start=Ratio.of(1)) - a, "=="))
            meaning = z3.Implies(self._sign((a, ">=")), z3.And(t >= 0, is_root))
        else:
            meaning = z3.And(t >= 0, z3.Implies(self._sign((a, ">")), t > 0))
        # It is said only where it has a value, so that it assumes nothing.
        return z3.Implies(z3.And(self._polynomial(a.q) != 0, self._polynomial(b.q) != 0), meaning)


def _is_plain(value: Ratio, relation: str) -> bool:
    """A true statement about a constant."""
    top = value.p.leading_coefficient() if value else 0
    return not value.unknowns and bool(RELATIONS[relation](top, 0))


def _value(model: Any, variable: Any) -> Fraction:
    value = model.eval(variable, True)
    rational = value.approx(20) if z3.is_algebraic_value(value) else value
    return Fraction(rational.as_fraction())
