"""Run a copy of the user's function on operands, along each of its paths."""

import dis
import sys
from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import takewhile
from types import FrameType
from typing import Any, Literal, NamedTuple, NoReturn

import numpy as np

from qnverify.custom import formula as f
from qnverify.custom import inputs
from qnverify.custom.deciding.reaching import is_impossible
from qnverify.custom.reading.calling import Convention
from qnverify.custom.reading.copies import TracedCopy
from qnverify.custom.reading.formula_text import spelled
from qnverify.custom.reading.operand import Memory, N, Operand, StandIn, Untraceable, refuse
from qnverify.custom.reading.uses import Uses, uses_in
from qnverify.custom.rounding import Rounded
from qnverify.symbolic.terms import Term, as_term, subterms
from qnverify.usercode.observing import (
    SKIPPED,
    Event,
    Record,
    Value,
    is_instrumented,
    observed,
    position,
)
from qnverify.usercode.origins import origin


class Way(NamedTuple):
    """One run on operands, along one path."""

    case: f.Case
    """As in the formula, where equal parts are one."""
    run: Record
    outcome: Term | type[BaseException]
    """The result, made of the very terms that the run logged; or what it raised."""
    failures: tuple[Term, ...]
    """Where an operation has no value that the run did, but that the formula does not hold."""
    writes: bool
    """Whether it prints, logs or saves."""
    returns: Literal["nothing", "its argument", "another matrix"]


class Seen(NamedTuple):
    """What the log keeps of an operand."""

    term: Term
    sizes: tuple[int, ...]


def explore(
    fn: Callable[..., Any], convention: Convention, matrix: Term
) -> tuple[Term, list[Way], set[Any]]:
    """The formula, its paths, and the functions that they went through."""
    share, paths, functions = f.Sharing(), list[Way](), set[Any]()

    def tree(script: list[bool]) -> Term:
        if len(paths) >= f.MAX_BRANCHES:
            raise f.TooLarge(f"it has more than {f.MAX_BRANCHES} branches")
        tracer = _Tracer(fn, matrix, script, share)
        paths.append(path := tracer.follow(convention))
        functions.update(tracer.copy.copier.functions)
        conditions, term = list(tracer.met), path.case.result
        for k in reversed(range(len(script), len(conditions))):
            other = tree([*script, *[False] * (k - len(script)), True])
            term = share(f.branch(conditions[k], other, term))
        return term

    term = tree([])
    if any(path.returns == "another matrix" for path in paths):  # so it does not work in place
        for path in paths:
            if path.returns == "nothing" and not is_impossible(path.case.conditions, matrix):
                where = " and ".join(map(spelled, path.case.conditions))
                refuse(f"it returns None where {where}, and a new matrix elsewhere")
    return term, paths, functions


class _Tracer:
    """One run. Its first decisions follow the script, and the rest are False."""

    def __init__(self, fn: Callable[..., Any], matrix: Term, script: list[bool], share: f.Sharing):
        self.matrix, self.script, self.share = matrix, script, share
        self.met: dict[Term, bool] = {}
        self.sample = Rounded(matrix, inputs.ordinary(N, 1)[0])
        self.texts = _Texts()
        self.copy = TracedCopy(fn, lambda: self.texts.writes.add(position()))
        self.modelled: Exception | None = None
        self.seen: list[Term] = []

    @property
    def conditions(self) -> tuple[Term, ...]:
        return tuple(c if holds else f.negated(c) for c, holds in self.met.items())

    def follow(self, convention: Convention) -> Way:
        first = Operand(Memory(f.PHI), 0.0, self)
        arguments = first.new(self.matrix, (N, N)), first.new(f.S, (N,)), first.new(f.Y, (N,))
        outcome: Term | type[BaseException]
        returns: Any = "its argument"
        matrix = arguments[0]

        def function(*given: Any) -> Any:
            nonlocal matrix, returns
            matrix, result = given[convention.order.index(0)], self.copy.function(*given)
            returns = "nothing" if result is None else returns
            return result

        try:
            with observed(self._describe) as run:
                outcome = first.lift(convention.call(function, *arguments, first)).term
        except (Exception, SystemExit, Untraceable) as error:
            is_guard = self.met and (error is self.modelled or _is_deliberate(error))
            if not (is_guard or is_impossible(self.conditions, self.matrix)):
                raise
            outcome = type(error)
        finally:
            self.copy.clean_up()
        if isinstance(outcome, Term):
            if outcome.shape != f.SQUARE:
                refuse("it does not return a matrix")
            self.texts.require_unread(run, uses_in(self.copy.copier.functions))
            returns = returns if outcome is matrix.memory.term else "another matrix"
        for code in self.copy.copier.strays:
            refuse(f"{code.co_name} is reached in a way that cannot be followed")
        result = self.share(outcome) if isinstance(outcome, Term) else f.UNDEFINED
        case = f.Case(self.conditions, result)
        return Way(case, run, outcome, self._failures(case), bool(self.texts.writes), returns)

    def _failures(self, case: f.Case) -> tuple[Term, ...]:
        """A branch that takes in no pair has no property to lose by them."""
        if not {f.S, f.Y} & set(subterms(case.result)):
            return ()
        done, kept = (
            dict.fromkeys(self.share(c) for part in subterms(*terms) for c in _failure(part))
            for terms in (map(self.share, self.seen), (*case.conditions, case.result))
        )
        return tuple(c for c in done if c not in kept and _settled(c) is not False)

    def decide(self, condition: Term) -> bool:
        condition = self.share(condition)
        if (settled := _settled(condition)) is not None:
            return settled
        if (opposite := self.share(f.negated(condition))) in self.met:
            return not self.met[opposite]
        if len(self.met) > f.MAX_BRANCHES:
            refuse("it goes on deciding, as a loop that runs until something converges does")
        depth = len(self.met)
        return self.met.setdefault(condition, depth < len(self.script) and self.script[depth])

    def raise_as_library(self, error: Exception) -> NoReturn:
        self.modelled = error
        raise error

    def exported(self, term: Term) -> Any:
        self.texts.exports.add(position())
        return self.sample(term)

    def text_of(self, term: Term) -> str:
        """Its value at one input, with digits enough to be known again."""
        self.texts.pieces.add(text := ", ".join(f"{a:.16e}" for a in np.ravel(self.exported(term))))
        return text

    def note_use(self) -> None:
        frame: FrameType | None = sys._getframe(2)
        while frame and origin(frame.f_globals.get("__name__")) != "user":
            frame = None if frame.f_code is Convention.call.__code__ else frame.f_back
        self.copy.copier.note_caller(frame)

    def _describe(self, thing: Any) -> Any:
        self.texts.see(thing)
        if not isinstance(thing, StandIn):
            return None
        if not isinstance(thing, Operand) or thing.memory.term is None:
            return SKIPPED  # what is asked of it is compared
        self.seen.append(thing.term)
        return Value(Seen(thing.term, thing.sizes), True, thing.memory if thing.is_array else None)


class _Texts:
    """A number that is turned into text has left the formula. That does no harm in a message or a
    file, but nothing may be read back from it."""

    def __init__(self) -> None:
        self.pieces: set[str] = set()
        # Positions in the record:
        self.exports: set[int] = set()
        """Where a number leaves the formula."""
        self.marked: set[int] = set()
        """Where a text with such a number in it is seen."""
        self.answers: set[int] = set()
        """Where anything else is seen that a text could be asked for, or be the key to."""
        self.writes: set[int] = set()

    def see(self, thing: Any) -> None:
        if isinstance(thing, str) and thing and position() in self.exports:
            self.pieces.add(thing)  # as from `%`, which writes the number in its own way
        if isinstance(thing, str) and any(piece in thing for piece in self.pieces):
            self.marked.add(position())
        elif isinstance(thing, str | None) or callable(thing):
            self.answers.add(position())

    def require_unread(self, run: Record, uses: Uses) -> None:
        for start in sorted(self.marked | self.exports):
            if start not in self.marked and _follows_store(run.events, start):
                continue  # the text is seen when it is loaded again
            line = list(_on_first_line(run.events[start:]))
            if self.writes & {start, *(event.position + 1 for event in line)}:
                continue
            for _, site, value, place in line:
                is_plain = type(value) is tuple or (type(value) is Value and not value.is_stand_in)
                is_derived = site.kind == "operation" and (is_plain or place in self.answers)
                if (site, "tested") in uses or (is_derived and (site, "dropped") not in uses):
                    refuse(f"a number is taken out of the formula as text, {site.place}")


def _follows_store(events: list[Event], k: int) -> bool:
    return k == len(events) or events[k].site.floor < events[k - 1].site.depth


def _on_first_line(events: list[Event]) -> Iterator[Event]:
    return takewhile(
        lambda e: e.call is events[0].call and e.site.line == events[0].site.line, events
    )


def _failure(term: Term) -> list[Term]:
    """Where one operation has no value. Zero stands for all the matrices that are singular."""
    match term.op, term.args:
        case "div", (_, b) if b.op != "number":
            return [f.compare(b, "==", as_term(0))]
        case "root", (a, _):
            return [f.compare(a, "<", as_term(0))]
        case "inverse", (A,):
            return [f.compare(f.squared_norm(A), "==", as_term(0))]
    return []


def _is_deliberate(error: BaseException) -> bool:
    """Whether the function's own `raise`, `assert` or exit made it, so that it is a guard."""
    if isinstance(error, SystemExit):
        return True
    last = error.__traceback__
    while last and last.tb_next:
        last = last.tb_next
    assert last is not None
    code = last.tb_frame.f_code
    return is_instrumented(code) and "RAISE" in dis.opname[code.co_code[last.tb_lasti]]


def _settled(condition: Term) -> bool | None:
    """The value of a comparison that is the same for every input, such as `len(s) > 0`."""
    relation, (a, b) = f.RELATIONS[condition.name], condition.args
    if a is b and all(part.op != "root" for part in subterms(a)):  # x != x tests for NaN
        return bool(relation(0, 0))
    if a is b:
        refuse("it compares a root with itself; use np.isnan")
    if b.op == "zero" and condition.name in ("<", ">=") and _is_square(a):
        return condition.name == ">="
    if {a.op, b.op} <= {"dimension", "number", "zero"}:
        bound = max(Fraction(1), *(Fraction(term.name or 0) for term in (a, b)))
        values = {
            bool(relation(*(n if t.op == "dimension" else Fraction(t.name or 0) for t in (a, b))))
            for n in (1, bound, bound + 1)
        }
        return values.pop() if len(values) == 1 else None
    return None


def _is_square(a: Term) -> bool:
    """Whether it is plainly never negative."""
    match a.op, a.args:
        case "matmul", (u, v):
            return u is v
        case "trace", (Term("matmul", (Term("transpose", (A,)), B)),):
            return A is B
        case "div", (top, Term("dimension") | Term("mul", (f.DIMENSION, f.DIMENSION))):
            return _is_square(top)
    return a.op in ("square", "abs")
