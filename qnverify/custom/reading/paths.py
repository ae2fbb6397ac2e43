"""Record a copy of the user's function on operands, along each of its paths."""

import dis
import sys
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from itertools import count, takewhile
from types import FrameType
from typing import Any, NamedTuple, NoReturn

import numpy as np

from qnverify.custom import formula as f
from qnverify.custom import inputs
from qnverify.custom.deciding.reaching import is_impossible
from qnverify.custom.reading.calling import Convention
from qnverify.custom.reading.copies import TracedCopy
from qnverify.custom.reading.operand import Memory, N, Operand, StandIn, Untraceable, refuse
from qnverify.custom.rounding import Rounded, is_on_size
from qnverify.symbolic.terms import Term, as_term, subterms
from qnverify.usercode.copying import origin
from qnverify.usercode.observing import SKIPPED, Record, Value, is_instrumented, observed


class Path(NamedTuple):
    """One run on operands."""

    case: f.Case
    """As in the formula, where equal parts are one."""
    run: Record
    outcome: Term | type[BaseException]
    """The result, made of the very terms that the run logged; or what it raised."""
    failures: tuple[Term, ...]
    """Where an operation has no value that the run did, but that the formula does not hold."""
    writes: bool
    """Whether it prints, logs or writes to a file."""


class Seen(NamedTuple):
    """What the log keeps of an operand."""

    term: Term
    sizes: tuple[int, ...]


def explore(
    fn: Callable[..., Any], convention: Convention, matrix: Term
) -> tuple[Term, list[Path], set[Any]]:
    """The formula, its paths, and the functions that they went through."""
    share, paths, functions = f.Sharing(), list[Path](), set[Any]()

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

    return tree([]), paths, functions


class _Tracer:
    """One run. Its first decisions follow the script, and the rest are False."""

    def __init__(self, fn: Callable[..., Any], matrix: Term, script: list[bool], share: f.Sharing):
        self.matrix, self.script, self.share = matrix, script, share
        self.met: dict[Term, bool] = {}
        self.sample = Rounded(matrix, inputs.ordinary(N, 1)[0])
        self.texts = _Texts()
        self.copy = TracedCopy(fn, self.texts.written)
        self.modelled: Exception | None = None
        self.seen: list[Term] = []

    @property
    def conditions(self) -> tuple[Term, ...]:
        return tuple(c if holds else f.negated(c) for c, holds in self.met.items())

    def follow(self, convention: Convention) -> Path:
        first = Operand(Memory(f.PHI), 0.0, self)
        arguments = first.new(self.matrix, (N, N)), first.new(f.S, (N,)), first.new(f.Y, (N,))
        outcome: Term | type[BaseException]
        try:
            with observed(self._describe) as self.texts.run:
                outcome = first.lift(convention.call(self.copy.function, *arguments, first)).term
        except (Exception, Untraceable) as error:
            is_guard = self.met and (error is self.modelled or _is_deliberate(error))
            if not (is_guard or is_impossible(self.conditions, self.matrix)):
                raise
            outcome = type(error)
        finally:
            self.copy.clean_up(self._number)
        if isinstance(outcome, Term):
            if outcome.shape != f.SQUARE:
                refuse("it does not return a matrix")
            self.texts.require_unread()
        for code in self.copy.copier.strays:
            refuse(f"{code.co_name} is reached in a way that cannot be followed")
        result = self.share(outcome) if isinstance(outcome, Term) else f.UNDEFINED
        case = f.Case(self.conditions, result)
        return Path(case, self.texts.run, outcome, self._failures(case), bool(self.texts.writes))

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

    def text_of(self, term: Term) -> str:
        """Its value at one input, with digits enough to be known again."""
        return self.texts.made(
            ", ".join(f"{a:.16e}" for a in np.ravel(self.sample(term))), is_on_size(term)
        )

    def number_for_text(self, term: Term) -> float:
        self.texts.unfollowed.add(len(self.texts.run.events))
        return float(self.sample(term))

    def note_use(self) -> None:
        frame: FrameType | None = sys._getframe(2)
        while frame and origin(frame.f_globals.get("__name__")) != "user":
            frame = None if frame.f_code is Convention.call.__code__ else frame.f_back
        self.copy.copier.note_caller(frame)

    def _number(self, thing: StandIn) -> Any:
        if not isinstance(thing, Operand) or thing.memory.term is None:
            return None
        return np.reshape(self.sample(thing.term), thing.sizes).copy()[()]

    def _describe(self, thing: Any) -> Any:
        if isinstance(thing, str):
            self.texts.see(thing)
        if not isinstance(thing, StandIn):
            return None
        if not isinstance(thing, Operand) or thing.memory.term is None:
            return SKIPPED  # what is asked of it is compared
        self.seen.append(thing.term)
        return Value(Seen(thing.term, thing.sizes), True, thing.memory if thing.is_array else None)


class _Texts:
    """A number that is turned into text has left the formula. That does no harm in a message, but
    nothing may be read back from it."""

    def __init__(self) -> None:
        self.run: Record
        self.pieces: list[str] = []
        self.sizes: list[str] = []
        """The pieces that give n, and are not yet written."""
        # Positions in the log:
        self.marked: set[int] = set()
        """Where a text with a piece in it is made or seen."""
        self.unmarked: set[int] = set()
        """Where any other text is."""
        self.unfollowed: set[int] = set()
        """Where `%` has made a text, which cannot be known again."""
        self.writes: set[int] = set()

    def made(self, piece: str, is_size: bool) -> str:
        self.pieces.append(piece)
        self.sizes += [piece] * is_size
        self.marked.add(len(self.run.events))
        return piece

    def see(self, text: str) -> None:
        has_piece = any(piece in text for piece in self.pieces)
        (self.marked if has_piece else self.unmarked).add(len(self.run.events))

    def written(self, *things: Any) -> None:
        texts = [thing for thing in things if isinstance(thing, str)]
        self.sizes = [size for size in self.sizes if not any(size in text for text in texts)]
        self.writes.add(len(self.run.events))

    def require_unread(self) -> None:
        if self.sizes:
            refuse("n is taken out of the formula, as text")
        for start in sorted(self.marked | self.unfollowed):
            line = list(takewhile(partial(self._is_on_line, start), count(start)))
            is_written = any(k in self.writes for k in (start, *(k + 1 for k in line)))
            if not is_written and (start in self.unfollowed or any(map(self._is_reading, line))):
                place = self.run.events[start].site.place
                refuse(f"a number is taken out of the formula as text, {place}")

    def _is_on_line(self, start: int, position: int) -> bool:
        if position >= len(self.run.events):
            return False
        first, event = self.run.events[start], self.run.events[position]
        return event.call is first.call and event.site.line == first.site.line

    def _is_reading(self, position: int) -> bool:
        """Whether it is a branch, or an operation that gives a plain number or an unmarked text."""
        site, value = self.run.events[position].site, self.run.events[position].value
        is_plain = type(value) is tuple or (type(value) is Value and not value.is_stand_in)
        is_derived = site.kind == "operation" and (is_plain or position in self.unmarked)
        return is_derived or site.kind == "branch"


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
    """Whether the function's own `raise` or `assert` made it, so that it is a guard."""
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
