"""Known ways to get L-BFGS wrong: its scaling, the order of its pairs and its two loops."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

from qnverify.arithmetic import Scalar, Vector
from qnverify.conformance.diagnosis.hypothesis import Hypothesis, matching
from qnverify.conformance.replay.rules import Rules
from qnverify.formulas.limited import Pair, scalar_scaling, two_loop

_SCALINGS: tuple[tuple[str, str, Callable[[Vector, Vector], Scalar]], ...] = (
    ("gamma-other", "sᵀs/sᵀy", lambda s, y: 1 / scalar_scaling(y, s)),
    ("gamma-inverted", "yᵀy/sᵀy", lambda s, y: 1 / scalar_scaling(s, y)),
    ("gamma-other", "sᵀy/sᵀs", lambda s, y: scalar_scaling(y, s)),
    ("gamma-other", "‖s‖/‖y‖", lambda s, y: ((s @ s) / (y @ y)) ** 0.5),
    ("gamma-other", "sᵀy", lambda s, y: s @ y),
    ("gamma-other", "1/yᵀy", lambda s, y: 1 / (y @ y)),
)


def _of_newest(gamma: Callable[[Vector, Vector], Scalar], pairs: Sequence[Pair], _: int) -> Scalar:
    return gamma(*pairs[-1][:2])


def _of_pair(age: int, fallback: int | None, pairs: Sequence[Pair], _: int) -> Scalar:
    """γ of the pair that is `age` from the end. If there is none yet: pair `fallback`, or 1."""
    index = -age if age <= len(pairs) else fallback
    return 1 if index is None else scalar_scaling(*pairs[index][:2])


def _of_slot(memory: int, slot: int, pairs: Sequence[Pair], count: int) -> Scalar:
    stored = _in_storage_order(memory, pairs, count)
    return scalar_scaling(*stored[slot][:2]) if slot < len(stored) else 1


def _of_last_slot(memory: int, pairs: Sequence[Pair], count: int) -> Scalar:
    return _of_slot(memory, len(pairs) - 1, pairs, count)


def _in_storage_order(memory: int, pairs: Sequence[Pair], count: int) -> Sequence[Pair]:
    """The order of the slots in a ring buffer."""
    wrapped = count % memory if count > memory else 0
    return [*pairs[len(pairs) - wrapped :], *pairs[: len(pairs) - wrapped]]


def _loops(
    pairing: Callable[[list[tuple[Pair, Scalar]]], list[tuple[Pair, Scalar]]],
    sign: int,
    g: Vector,
    pairs: Sequence[Pair],
    initial: Callable[[Vector], Vector],
) -> Vector:
    """The two loops, with a choice of what the second one gets from the first, and of β's sign."""
    q, done = g, []
    for pair in reversed(pairs):
        done.append((pair, pair[2] * (pair[0] @ q)))
        q = q - done[-1][1] * pair[1]
    r = initial(q)
    for (s, y, rho), alpha in pairing(done):
        r = r + (alpha + sign * rho * (y @ r)) * s
    return r


def _from_gradient(g: Vector, pairs: Sequence[Pair], initial: Callable[[Vector], Vector]) -> Vector:
    return two_loop(g, pairs, lambda q: initial(g))


def _crossed(done: list[tuple[Pair, Scalar]]) -> list[tuple[Pair, Scalar]]:
    return [(pair, alpha) for (pair, _), (_, alpha) in zip(done[::-1], done, strict=True)]


def limited_faults(rules: Rules) -> Iterator[Hypothesis]:
    yield from _scalings(rules)
    yield from _orders(rules)
    for name, what, recursion in (
        ("second-loop-order", "both loops run from the newest pair", partial(_loops, list, -1)),
        ("alpha-order", "each α is used with the wrong pair", partial(_loops, _crossed, -1)),
        ("first-loop-lost", "H⁰ is applied to g, not to the first loop's q", _from_gradient),
        ("beta-sign", "the second loop adds α + β", partial(_loops, lambda done: done[::-1], 1)),
    ):
        faulty = replace(rules, recursion=recursion)
        yield matching(name, f"L-BFGS where {what}", "lbfgs-two-loop", faulty)


def _scalings(rules: Rules) -> Iterator[Hypothesis]:
    memory = rules.convention.memory or 1
    choices = [
        ("gamma-oldest", "from the oldest pair, not the newest", partial(_of_pair, memory, 0)),
        ("gamma-previous", "from the pair before the newest", partial(_of_pair, 2, 0)),
        ("gamma-previous", "from the pair before the newest", partial(_of_pair, 2, None)),
        ("gamma-slot", "from the ring buffer's next slot", partial(_of_pair, memory, None)),
        ("gamma-slot", "from the ring buffer's last slot", partial(_of_last_slot, memory)),
        ("gamma-slot", "from the ring buffer's first slot", partial(_of_slot, memory, 0)),
        ("gamma-slot", "from the ring buffer's last slot", partial(_of_slot, memory, memory - 1)),
    ]
    for name, text, gamma in _SCALINGS:
        choices.append((name, f"= {text}, not sᵀy/yᵀy", partial(_of_newest, gamma)))
    for name, what, scaling in choices:
        faulty = replace(rules, scaling=scaling)
        yield matching(name, f"L-BFGS with γ {what}", "scalar-scaling", faulty)


def _orders(rules: Rules) -> Iterator[Hypothesis]:
    memory = rules.convention.memory or 1
    claim = "lbfgs-two-loop"
    backwards = replace(rules, order=lambda pairs, _: pairs[::-1])
    for faulty in (backwards, replace(backwards, scaling=partial(_of_pair, memory, 0))):
        yield matching("history-reversed", "L-BFGS with its pairs in reverse order", claim, faulty)
    ring = replace(rules, order=partial(_in_storage_order, memory))
    what = "L-BFGS with its pairs in the order of the ring buffer's slots"
    last_slot = partial(_of_last_slot, memory)
    for faulty in (ring, replace(ring, scaling=last_slot)):
        yield matching("history-storage-order", what, claim, faulty)
    frozen = replace(rules, stores=lambda k: k < memory)
    what = "L-BFGS that stores no more pairs once its memory is full"
    yield matching("history-frozen", what, claim, frozen)
    what = "L-BFGS with its history one step late: the newest pair is not used"
    for size in (memory, memory + 1):
        for order in (lambda pairs, _: pairs[:-1] or pairs, lambda pairs, _: pairs[:-1]):
            late = replace(rules, convention=replace(rules.convention, memory=size), order=order)
            for faulty in (late, replace(late, scaling=partial(_of_pair, 2, 0))):
                yield matching("history-late", what, claim, faulty)
