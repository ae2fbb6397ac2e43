"""What the two-loop recursion may return for one gradient and history."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from qnverify.arithmetic import EXACT, Matrix, Vector
from qnverify.conformance.functions.cases import WEAK, Answer, Case, Status, coarser
from qnverify.conformance.functions.formats import SAFETY
from qnverify.formulas.limited import pair, scalar_scaling, two_loop


@dataclass(frozen=True, eq=False, kw_only=True)
class TwoLoopCase(Case):
    g: Vector
    S: Matrix
    """One row for each pair, oldest first."""
    Y: Matrix
    scaled: bool = True
    """Whether H⁰ is γI from the newest pair, and not I."""

    @property
    def inputs(self) -> dict[str, Any]:
        return {"g": self.g, "S": list(self.S), "Y": list(self.Y)}

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self.g),)

    @cached_property
    def exact(self) -> tuple[Vector, Matrix, Matrix]:
        return EXACT.array(self.g), EXACT.array(self.S), EXACT.array(self.Y)

    def _reference(self, kept: list[int], newest: int | None) -> tuple[Vector | None, float]:
        """The result from some of the pairs, with γ from the pair `newest`."""

        def product(g: Vector, S: Matrix, Y: Matrix) -> Vector:
            gamma = (
                scalar_scaling(S[newest], Y[newest]) if self.scaled and newest is not None else 1
            )
            return two_loop(g, [pair(S[i], Y[i]) for i in kept], lambda q: gamma * q)

        try:
            expected = product(*self.exact)
            return expected, self.format.tolerance([product], self.exact, expected)
        except ZeroDivisionError:
            return None, 0.0

    @cached_property
    def reference(self) -> tuple[Vector | None, float]:
        pairs = list(range(len(self.S)))
        return self._reference(pairs, pairs[-1] if pairs else None)

    @cached_property
    def weak(self) -> list[int]:
        """The pairs that a safeguard may refuse."""
        pairs = enumerate(zip(*self.exact[1:], strict=True))
        return [i for i, (s, y) in pairs if s @ y <= WEAK * max(1, s @ s, y @ y)]

    @property
    def degenerate(self) -> bool:
        return any(self.format.underflows(s @ y) for s, y in zip(*self.exact[1:], strict=True))

    @property
    def loses_definiteness(self) -> bool:
        return any(not s @ y > 0 for s, y in zip(*self.exact[1:], strict=True))

    @property
    def acceptable(self) -> tuple[Status, ...]:
        return (Status.SKIP, Status.RESET) if self.weak else ()

    def judge(self, answer: Answer) -> Status:
        status = super().judge(answer)
        # Many take their first step elsewhere, or give it a length of its own.
        unusual_start = isinstance(answer, str) or self._along_g(answer)
        if status == Status.WRONG and not len(self.S) and unusual_start:
            return Status.EXCUSED
        return status

    def shows(self, safeguard: Status, answer: Vector) -> bool:
        last = len(self.S) - 1
        if safeguard == Status.SKIP:
            kept = [i for i in range(last + 1) if i not in self.weak]
        elif self._along_g(answer):
            return True
        else:
            kept = list(range(self.weak[-1] + 1, last + 1))
        # Where the newest pair is refused, γ comes from the newest good one, or is 1.
        sources = [*kept[-1:], None] if last in self.weak else kept[-1:]
        return any(self.close(answer, *self._reference(kept, newest)) for newest in sources)

    def _along_g(self, answer: Vector) -> bool:
        i = abs(self.g).argmax()
        with np.errstate(all="ignore"):
            factor = answer[i] / self.g[i]
            rounding = SAFETY * self.format.eps * abs(answer[i])
            return bool(0 < factor < np.inf) and self.close(answer, factor * self.g, rounding)

    def simpler(self) -> Iterator[Self]:
        m, n = self.S.shape
        for i in range(m if m > 1 else 0):
            yield replace(self, S=np.delete(self.S, i, 0), Y=np.delete(self.Y, i, 0))
        for i in reversed(range(n) if n > 1 else ()):
            g, S, Y = (np.delete(values, i, -1) for values in (self.g, self.S, self.Y))
            yield replace(self, g=g, S=S, Y=Y)
        yield from (replace(self, g=g) for g in coarser(self.g))
        yield from (replace(self, S=S) for S in coarser(self.S))
        yield from (replace(self, Y=Y) for Y in coarser(self.Y))

    def broken_claim(self, answer: Answer) -> str | None:
        return None if isinstance(answer, str) or self.degenerate else "lbfgs-two-loop"
