"""What a correct implementation may do with a pair, besides storing it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeAlias

from qnverify.arithmetic import Vector
from qnverify.conformance.replay.curvature import Curvature
from qnverify.conformance.replay.dense import Dense
from qnverify.conformance.replay.samples import Sample
from qnverify.conformance.replay.state import State
from qnverify.formulas.steps import damped_change

Change: TypeAlias = Callable[[State, Sample], State]
_DAMPING = (5, 10)  # Powell's bound sᵀy ≥ sᵀBs/5, and the other common one


@dataclass(frozen=True)
class Option:
    change: Change
    action: str | None = None
    """What to tell the reader; None for storing the pair."""
    habit: str | None = None
    """A run that shows one habit is not then granted another."""


STORE = Option(lambda state, sample: state.updated(sample))
PASS = Option(lambda state, sample: state)


def options(
    state: State, sample: Sample, pair: Curvature, is_poor: bool, declared: str | None
) -> Iterator[Option]:
    """The likeliest comes first. A declared policy narrows them, except for a void pair."""
    may_skip = pair.is_void or (is_poor and declared != "keep")
    is_guarded = declared not in (None, "keep") and pair.is_negative and not pair.spoils
    may_store = sample.y.any() and sample.s.any() and not (is_guarded and may_skip)
    if may_store and not pair.is_void:
        yield STORE
    if may_skip:
        yield Option(PASS.change, "pair skipped", "skip")
        for name in state.other_skips(sample, pair.is_void):
            habit = "skip" if isinstance(state, Dense) else name.partition(",")[0]
            yield Option(partial(_skipped, name), f"pair skipped ({name})", habit)
    if may_store and pair.is_void:
        yield STORE
    if isinstance(state, Dense) and state.awaits_scaling and may_store and pair.is_negative:
        yield Option(_store_unscaled, "H₀ left unscaled, since sᵀy < 0")
    if declared != "keep" and sample.s.any():
        yield from _dampings(state, sample, pair)


def _store_unscaled(state: State, sample: Sample) -> State:
    assert isinstance(state, Dense)
    return replace(state, awaits_scaling=False).updated(sample)


def _skipped(name: str, state: State, sample: Sample) -> State:
    return state.other_skips(sample, is_void=True)[name]


def _dampings(state: State, sample: Sample, pair: Curvature) -> Iterator[Option]:
    for bound in _DAMPING:
        for target, ratio, damp in (("y", pair.against_B, _damp_y), ("s", pair.against_H, _damp_s)):
            if not ratio * bound >= 1:
                action = f"{target} damped at 1/{bound}"
                yield Option(partial(damp, bound), action, action)
    if isinstance(state, Dense):
        if state.awaits_scaling:
            yield Option(partial(_damp_scaled, _damp_y), "y damped at 1/5", "y damped at 1/5")
            yield Option(partial(_damp_scaled, _damp_s), "s damped at 1/5", "s damped at 1/5")
    elif not 5 * (sample.s @ sample.y) >= sample.s @ state.initial_change(sample):
        yield Option(_damp_on_initial, "y damped against H⁰", "y damped against H⁰")


def _towards(Bs: Vector, s: Vector, y: Vector, bound: int) -> Vector:
    is_short = bound * (s @ y) < s @ Bs
    return damped_change(Bs, s, y, type(s[0])(1) / bound) if is_short else y


def _damp_y(bound: int, state: State, sample: Sample) -> State:
    y = _towards(state.model_change(sample), sample.s, sample.y, bound)
    return state.updated(sample.with_pair(sample.s, y))


def _damp_s(bound: int, state: State, sample: Sample) -> State:
    s = _towards(state.times(sample.y), sample.y, sample.s, bound)
    return state.updated(sample.with_pair(s, sample.y))


def _damp_scaled(damp: Callable[[int, State, Sample], State], state: State, p: Sample) -> State:
    assert isinstance(state, Dense)
    return damp(5, state.scaled(p), p)


def _damp_on_initial(state: State, sample: Sample) -> State:
    y = _towards(state.initial_change(sample), sample.s, sample.y, 5)
    return state.updated(sample.with_pair(sample.s, y))
