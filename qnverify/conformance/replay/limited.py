"""Limited-memory methods: the stored pairs, and the initial matrix that they give."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from qnverify.arithmetic import Scalar, Vector
from qnverify.conformance.replay.compact import compact_scatter
from qnverify.conformance.replay.rules import Rules
from qnverify.conformance.replay.samples import Sample
from qnverify.conformance.replay.state import State
from qnverify.formulas.clipping import FACTOR_LIMIT, clipped_factor
from qnverify.formulas.limited import Pair, m1_diagonal, m2_scaling, pair, scalar_scaling, two_loop


@dataclass(frozen=True)
class Limited(State):
    rules: Rules
    initial: Scalar | Vector
    """H⁰: a multiple of I, or a diagonal."""
    slots: tuple[Pair | None, ...] = ()
    """Oldest first. None is a slot that a skipped pair used up."""
    count: int = 0
    """How many pairs have been stored since the last reset."""

    @property
    def pairs(self) -> Sequence[Pair]:
        pairs = [slot for slot in self.slots if slot is not None]
        return pairs if self.rules.order is None else self.rules.order(pairs, self.count)

    def times(self, v: Vector) -> Vector:
        return self.rules.recursion(v, self.pairs, lambda q: self.initial * q)

    def initial_change(self, sample: Sample) -> Vector:
        return sample.s / self.initial

    def updated(self, sample: Sample) -> Self:
        s, y, rho = pair(sample.s, sample.y)
        if sample.copy:
            rho *= 1 + sample.noise * (abs(s) @ abs(y)) * abs(rho) * sample.scalar()
        slots = self._pushed((s, y, rho))
        if self.rules.scaling is None:
            initial = self._initial(sample)
        else:
            pairs = [slot for slot in slots if slot is not None]
            initial = self.rules.scaling(pairs, self.count + 1)
        if sample.copy:
            initial = initial * (1 + sample.noise * sample.scalar())
        return type(self)(self.rules, initial, slots, self.count + 1)

    def other_skips(self, sample: Sample, is_void: bool) -> dict[str, Self]:
        used = replace(self, slots=self._pushed(None))
        skips = {"its slot is used": used}
        if is_void:  # as in Optax, where γ is 0/0 or 0/yᵀy
            skips["its slot is used, and γ = 0"] = replace(used, initial=0)
            skips["its slot is used, and γ = 1"] = replace(used, initial=1)
        return skips

    def resets(self, sample: Sample) -> dict[str, Self]:
        return {"of the memory": type(self)(self.rules, 1)}

    def blank(self) -> Hashable:
        return len(self.slots), self.count, np.sum(self.initial)

    def wider_scatter(self, sample: Sample, d: Vector) -> Scalar:
        if self.rules.recursion is not two_loop:
            return 0  # it has no compact form, and its distance from the sound one is not rounding
        return compact_scatter(self.pairs, self.initial, sample, d)

    def _pushed(self, slot: Pair | None) -> tuple[Pair | None, ...]:
        assert self.rules.convention.memory is not None
        return (*self.slots, slot)[-self.rules.convention.memory :]

    def _initial(self, sample: Sample) -> Scalar | Vector:
        convention, s, y = self.rules.convention, sample.s, sample.y
        if convention.initial == "scaled-once":
            return self.initial if self.count else scalar_scaling(s, y)
        if convention.initial != "newest-pair":
            return self.initial
        if convention.method == "lbfgs":
            return scalar_scaling(s, y)
        formula = m1_diagonal if convention.method == "lbfgs-m1" else m2_scaling
        return formula(_factor(sample), s, y)


def _factor(sample: Sample) -> Scalar:
    """α of L-BFGS-M1 and M2. Where the paper leaves it open, the copies disagree on purpose."""
    one = type(sample.s[0])(1)
    if sample.values is not None:
        f, f_next = sample.values
        if not sample.copy or f - f_next + sample.g_next @ sample.s > 0:
            return clipped_factor(f, f_next, sample.g_next, sample.s, sample.y)
    return (one * FACTOR_LIMIT) ** (sample.copy % 3 - 1) if sample.copy else one
