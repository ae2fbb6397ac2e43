"""Find inputs in floats that take a given branch, or show that none does."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain

import numpy as np

from qnverify.custom import formula as f
from qnverify.custom import inputs
from qnverify.custom.deciding.inequalities import Decider, Sign
from qnverify.custom.deciding.normal_form import Algebra, Expansion, Unsupported
from qnverify.custom.rounding import Rounded, is_on_size
from qnverify.symbolic.terms import Term

SCATTERED = 300  # inputs; each takes 0.2 ms, and Z3 is asked for what they miss
SCATTERED_IF_LARGE = 20
SMALL = 50  # up to this n, the cost of an input is Python's
NUDGES = (1e-1, 1e-3, 1e-6, 1e-9, 1e-12, 0)


def points_taking(
    case: f.Case, matrix: Term, largest: int, needs_value: bool = False
) -> Iterator[f.Point] | None:
    """None if the branch is shown to be impossible, or with `needs_value`, to have no value.

    Full inputs come before special ones, at which two different formulas may agree.
    """

    def takes(point: f.Point) -> bool:
        run = Rounded(matrix, point)
        return run.takes(case.conditions) and run.has_value(case.result)

    decider, given = Decider(Algebra(matrix)), None
    with suppress(Unsupported, ZeroDivisionError):
        expand = Expansion(decider.algebra).follow(case.conditions)
        given = expand.given
        if needs_value:
            expand(case.result)
            given = expand.given
    if given and not any(map(takes, inputs.mild())) and decider.excludes(given):
        return None
    sizes = [n for n in _sizes(case, matrix) if n <= largest]
    has_equation = any(c.name == "==" and not is_on_size(c) for c in case.conditions)
    candidates = chain(
        (point for n in sizes for point in inputs.ordinary(n, 1)),
        *(_scattered(n, case) for n in sizes[:2] if not has_equation),
        *map(inputs.degenerate, sizes[:2]),
        _solved(decider, given, sizes[0], largest) if given and sizes else (),
    )
    return filter(takes, candidates)


def is_impossible(conditions: Iterable[Term], matrix: Term) -> bool:
    with suppress(Unsupported, ZeroDivisionError):
        expand = Expansion(Algebra(matrix)).follow(conditions)
        return Decider(expand.algebra).excludes(expand.given)
    return False


def needs_huge_size(case: f.Case, matrix: Term) -> bool:
    return min(_sizes(case, matrix), default=0) > inputs.LARGEST


def _sizes(case: f.Case, matrix: Term) -> list[int]:
    """Those that the branch allows. At n = 1 all vectors are parallel, so it comes last."""
    on_size = [c for c in case.conditions if is_on_size(c)]
    edges = inputs.sizes_at_thresholds(on_size)
    sizes = dict.fromkeys([*inputs.SIZES[:2], *(n for n in edges if n > 1), 1])
    allowed = [n for n in sizes if Rounded(matrix, inputs.mild()[0], n).takes(on_size)]
    return allowed[:-1] if len(allowed) > 1 and allowed[-1] == 1 else allowed


def _scattered(n: int, case: f.Case) -> Iterator[f.Point]:
    return inputs.scattered(n, case.conditions, SCATTERED if n <= SMALL else SCATTERED_IF_LARGE)


def _solved(decider: Decider, given: list[Sign], n: int, largest: int) -> Iterator[f.Point]:
    """Z3's input, filled out by as much as the branch allows."""
    if (found := decider.entries(given)) is None:
        return
    random = np.random.default_rng(0)
    with suppress(OverflowError):
        for size in dict.fromkeys([n, round(found["n"][0])]):
            if not 2 <= size <= largest:
                continue
            diagonal, s, y = (
                np.array([*map(float, found[name]), *[rest] * (size - 2)])
                for name, rest in (("M", 1), ("s", 0), ("y", 0))
            )
            for nudge in NUDGES:
                M, u, v = (
                    a + nudge * abs(a).max() * random.uniform(-1, 1, a.shape)
                    for a in (np.diag(diagonal), s, y)
                )
                yield f.Point((M + M.T) / 2, u, v, np.float64(found["phi"][0]))
