"""Which branches of a formula are guards, and so are excused from having its properties.

A guard raises, skips the update, or resets to a positive definite matrix that is built without the
old one. And it lets ordinary pairs through, unless it is a safeguard: one that the update needs to
stay definite. A branch that only looks like a guard is a fault.
"""

from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import suppress
from enum import IntEnum
from typing import Literal, NamedTuple

import numpy as np

from qnverify.custom import formula as f
from qnverify.custom import inputs
from qnverify.custom.deciding.definiteness import by_eigenvalues, is_definite
from qnverify.custom.deciding.inequalities import Decider
from qnverify.custom.deciding.normal_form import Branch, Expansion, Unsupported, split
from qnverify.custom.deciding.ratios import ONE
from qnverify.custom.rounding import Rounded, is_on_size
from qnverify.errors import InputError
from qnverify.symbolic.terms import Term, subterms

PAIRS = 40  # of each usual size
STRETCHES = 6  # lengths of s at a large n; each decade of the ordinary ones then has one
# SR1's rule skips where two vectors happen to be nearly orthogonal: with the bound 0.01, that is
# one ordinary pair in fifty. A guard may turn away less than a tenth, and less than half at any n.
SHARES = 0.1, 0.5
SAFEGUARDS_SHARES = 0.8, 1.0  # SR1 is sure to stay definite on about a third of the pairs
LARGE_SIZES = 100, 1000


class Fault(NamedTuple):
    kind: Literal["skips", "raises", "has no value", "resets"]
    conditions: tuple[Term, ...]
    is_certain: bool = False
    """Whether it was seen to give a result, and no update, for an ordinary pair."""


class Branching(NamedTuple):
    branches: list[Branch]
    """Those that must have a property."""
    guards: list[f.Case]
    provisos: list[tuple[Term, ...]]
    """Each is a list of conditions that together lead to a guard."""
    fault: Fault | None
    obstacle: str
    """Why some branch has no normal form."""


class _Keeps(IntEnum):
    """What a result is made of. Only a branch that is below the formula's best can be a guard."""

    NOTHING = 0
    NO_PAIR = 1
    """M as it came, or cI."""
    NO_MATRIX = 2
    """cI plus outer products of s and y, as in a restart that then takes the pair in."""
    ALL = 3


def sort_branches(formula: f.CustomFormula, decider: Decider) -> Branching:
    expanded, keeps, obstacle = dict[f.Case, Branch](), dict[f.Case, _Keeps](), ""
    void = list[f.Case]()  # no input gets past their tests, since a test has no value
    for case in formula.cases:
        try:
            expand = Expansion(decider.algebra).follow(case.conditions)
            if decider.excludes(expand.given):
                void += [case] * _ends_without_value(expand, decider)
                continue
            if case.result is not f.UNDEFINED:
                expanded[case] = Branch(expand.conditions, expand(case.result), case.result)
        except ZeroDivisionError:
            raise InputError("the formula has a denominator that is 0 for every input") from None
        except Unsupported as error:
            obstacle = str(error)
        keeps[case] = _keeps(case, expanded.get(case))
    if (best := max(keeps.values(), default=_Keeps.NOTHING)) is _Keeps.NOTHING:
        raise InputError("the formula has no value on any branch")

    lesser = [case for case in keeps if keeps[case] < best]
    guards = [c for c in lesser if c not in expanded or _is_harmless(expanded[c], decider)]
    resets = [c for c in lesser if c not in guards and keeps[c] is _Keeps.NO_PAIR]
    # A restart that takes the pair in turns nothing away. If it is usual, it is one more update.
    restarts = [case for case in guards if keeps[case] is _Keeps.NO_MATRIX]
    usual = _turned_away(formula, restarts, False) if restarts else {}
    idle = [case for case in lesser if keeps[case] < _Keeps.NO_MATRIX]
    away = _turned_away(formula, idle, True)
    best_branches = [expanded[c] for c in expanded if c not in lesser]
    safeguards = [c for c in away if c in guards and _is_safeguard(c, best_branches, decider)]
    if safeguards and not _turned_away(formula, safeguards, False, SAFEGUARDS_SHARES):
        away = _turned_away(formula, idle, True, spared=safeguards)
    guards = [c for c in guards if c.result is f.UNDEFINED or c not in away | usual]
    guards += void
    faults = [_fault(formula, case, point, case in lesser) for case, point in away.items()]
    faults += [Fault("resets", case.conditions) for case in resets]
    updates = [case for case in keeps if case not in guards]
    provisos = [_parting(guard, updates) for guard in guards]
    provisos += formula.original.limits if formula.original else []
    return Branching(
        [expanded[case] for case in updates if case in expanded],
        guards,
        list({_key(way): way for way in provisos}.values()),
        max(faults, key=lambda fault: fault.is_certain, default=None),
        obstacle,
    )


def _ends_without_value(expand: Expansion, decider: Decider) -> bool:
    """Of conditions that nothing meets: whether the first too many is what a root or a / needs."""
    steps = [c for c in expand.conditions if c.value is not None]
    last = next((c for k, c in enumerate(steps) if decider.excludes(expand.given[: k + 1])), None)
    return last is None or not last.is_branch


def _keeps(case: f.Case, branch: Branch | None) -> _Keeps:
    if branch is None:
        return _Keeps.NOTHING if case.result is f.UNDEFINED else _Keeps.ALL
    if branch.matrix == {1: ONE} or branch.matrix.keys() <= {0}:
        return _Keeps.NO_PAIR
    powers, outers = split(branch.matrix)
    has_matrix = any(powers) or any(k for pair in outers for k, _ in pair)
    return _Keeps.ALL if has_matrix else _Keeps.NO_MATRIX


def _is_harmless(branch: Branch, decider: Decider) -> bool:
    """Whether it skips, or is shown to be positive definite, whatever the sign of sᵀy.

    M ≻ 0 is assumed unless the branch is there for the lack of it. And y is zero if s is.
    """
    if branch.matrix == {1: ONE}:
        return True
    ss, yy = (decider.algebra.inner((0, name), (0, name)) for name in "sy")
    with suppress(Unsupported, f.TooLarge):
        facts, goals = by_eigenvalues(decider.algebra, branch.matrix)
        definite = not decider.excludes([*branch.given(), (ss, ">"), (yy, ">")], definite=True)
        return all(
            decider.implies([*branch.given(), *facts, *step], goals, definite, curved=False)
            for step in ([(ss, ">")], [(ss, "=="), (yy, "==")])
        )
    return False


def _is_safeguard(guard: f.Case, updates: list[Branch], decider: Decider) -> bool:
    """Whether the updates are proved definite, and are not without the guard's own test."""
    tests = {c.args for c in guard.conditions}
    ways = [[c.shown.args for c in branch.conditions if c.is_branch] for branch in updates]
    own = next((args for way in ways for args in reversed(way) if args in tests), None)

    def are_definite(without: object) -> bool:
        kept = ([c for c in b.conditions if c.shown.args != without] for b in updates)
        branches = (b._replace(conditions=c) for b, c in zip(updates, kept, strict=True))
        return all(is_definite(branch, branch.given(), decider) for branch in branches)

    return are_definite(None) and not are_definite(own)


def _turned_away(
    formula: f.CustomFormula,
    cases: Collection[f.Case],
    or_undefined: bool,
    shares: tuple[float, float] = SHARES,
    spared: Collection[f.Case] = (),
) -> dict[f.Case, f.Point]:
    """If too many ordinary pairs take these cases, or have no value: an example for each case.

    Pairs that take a `spared` case do not count. A family may well be meant for some φ alone, so
    there must be too many for every φ that is tried.
    """
    if not cases and not (or_undefined and formula.uses("root", "minimum", "maximum", "abs")):
        return {}
    first: dict[f.Case, f.Point] = {}
    few = 12 if spared or shares != SHARES else 2  # safeguards leave few of them
    for phi in inputs.PHIS if formula.takes_phi else inputs.PHIS[:1]:
        examples, tried, lost = dict[f.Case, f.Point](), Counter[object](), Counter[object]()
        for kind, n, usual in _ordinary(formula, few):
            point = usual._replace(phi=np.float64(phi))
            run = Rounded(formula.matrix, point, n)
            case = run.taken(formula)
            if case in spared or (n > inputs.LARGEST and case.result is f.UNDEFINED):
                continue  # to raise at a huge n is to state a limit
            tried[kind] += 1
            parts = *case.conditions, *[case.result] * (len(point.s) < LARGE_SIZES[1])
            if case in cases or (or_undefined and not run.has_value(*parts)):
                lost[kind] += 1
                examples.setdefault(case, point)
        is_many = lost.total() >= shares[0] * tried.total()
        if not (is_many or any(lost[kind] >= shares[1] * tried[kind] for kind in tried)):
            return {}
        first = first or examples
    return first


def _ordinary(formula: f.CustomFormula, few: int) -> Iterator[tuple[object, int, f.Point]]:
    """Pairs, each with its kind and its n. Beyond the largest size that can be run, small arrays
    stand in."""
    conditions = [part for part in subterms(formula.term) if part.op == "compare"]
    edges = inputs.sizes_at_thresholds(conditions)
    for n in dict.fromkeys([*inputs.SIZES, *(n for n in edges if n > 1)]):
        size = n if n <= inputs.LARGEST else inputs.SIZES[0]
        if size <= max(inputs.SIZES):
            points = inputs.ordinary(size, PAIRS)
        else:  # a large matrix is costly, so a few serve for steps of every length
            stretches = np.geomspace(*inputs.LENGTHS, STRETCHES) if few <= 2 else [1]
            points = [
                p._replace(s=k * p.s, y=k * p.y)
                for p in inputs.ordinary(size, few)
                for k in stretches
            ]
        yield from ((n, n, point) for point in points)
    n = inputs.SIZES[0]
    yield from (("I", n, point._replace(M=np.eye(n))) for point in inputs.ordinary(n, PAIRS))
    mixed = (c for c in conditions if not is_on_size(c))
    if {part.op for part in subterms(*mixed)} & {"dimension", "trace", "maxabs"}:
        for n in LARGE_SIZES:  # any other test cannot tell these from the small ones
            for point in inputs.ordinary(10, few + 1):
                yield n, n, inputs.repeated(point, n // 10)


def _fault(formula: f.CustomFormula, case: f.Case, point: f.Point, is_guard: bool) -> Fault:
    if not is_guard or case.result is f.UNDEFINED:
        return Fault("raises" if is_guard else "has no value", case.conditions)
    original, is_taken = formula.original, Rounded(formula.matrix, point).taken(formula) == case
    is_seen = original is None or (is_taken and original.agrees_at(point))
    return Fault("skips", case.conditions, is_seen)


def _key(conditions: tuple[Term, ...]) -> tuple[object, ...]:
    return tuple((c.args, c.name) for c in conditions)


def _parting(guard: f.Case, updates: list[f.Case]) -> tuple[Term, ...]:
    """The guard's conditions, up to the one after which no update can follow."""
    ways = (guard.conditions[:k] for k in range(1, len(guard.conditions) + 1))
    return next(
        way for way in ways if all(_key(c.conditions[: len(way)]) != _key(way) for c in updates)
    )
