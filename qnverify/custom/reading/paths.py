"""Run a copy of the user's function on operands, along each of its paths."""

import dis
import sys
from collections.abc import Callable
from fractions import Fraction
from types import FrameType
from typing import Any, NamedTuple, NoReturn

import numpy as np

from qnverify.custom import formula as f
from qnverify.custom import inputs
from qnverify.custom.reading.calling import Convention
from qnverify.custom.reading.copies import TracedCopy
from qnverify.custom.reading.operand import Memory, N, Operand, StandIn, refuse
from qnverify.custom.rounding import Rounded, is_on_size
from qnverify.symbolic.terms import Term, subterms
from qnverify.usercode.copying import origin
from qnverify.usercode.observing import SKIPPED, Run, Value, is_instrumented, observed


class Path(NamedTuple):
    """One run on operands."""

    case: f.Case
    """As in the formula, where equal parts are one."""
    run: Run
    outcome: Term | type[BaseException]
    """The result, made of the very terms that the run logged; or what it raised."""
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

    def follow(self, convention: Convention) -> Path:
        first = Operand(Memory(f.PHI), 0.0, self)
        arguments = first.new(self.matrix, (N, N)), first.new(f.S, (N,)), first.new(f.Y, (N,))
        outcome: Term | type[BaseException]
        try:
            with observed(self._describe) as self.texts.run:
                outcome = first.lift(convention.call(self.copy.function, *arguments, first)).term
        except Exception as error:
            if not self.met or not (error is self.modelled or _is_deliberate(error)):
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
        conditions = tuple(c if holds else f.negated(c) for c, holds in self.met.items())
        result = self.share(outcome) if isinstance(outcome, Term) else f.UNDEFINED
        return Path(f.Case(conditions, result), self.texts.run, outcome, bool(self.texts.writes))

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

    def text_of(self, term: Term, style: str) -> str:
        """Its value at one input, in case it is written somewhere that we do not know of."""
        is_size = is_on_size(term)
        return self.texts.made(
            f"{self.sample(term):g}" if is_size else str(self.sample(term)), is_size
        )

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
        return Value(Seen(thing.term, thing.sizes), True, thing.memory if thing.is_array else None)


class _Texts:
    """A number that is turned into text has left the formula. That does no harm in a message, but
    nothing may be read back from it."""

    def __init__(self) -> None:
        self.run: Run
        self.pieces: list[str] = []
        self.sizes: list[str] = []
        """Those that give n, and are not yet written. They are too short to be followed."""
        self.positions: set[int] = set()
        """In the log: where a text with a piece in it is made or seen."""
        self.others: set[int] = set()
        self.writes: set[int] = set()

    def made(self, piece: str, is_size: bool) -> str:
        (self.sizes if is_size else self.pieces).append(piece)
        self.positions.add(len(self.run.events))
        return piece

    def see(self, text: str) -> None:
        has_piece = any(piece in text for piece in (*self.pieces, *self.sizes))
        (self.positions if has_piece else self.others).add(len(self.run.events))

    def written(self, *things: Any) -> None:
        texts = [thing for thing in things if isinstance(thing, str)]
        self.sizes = [size for size in self.sizes if not any(size in text for text in texts)]
        self.writes.add(len(self.run.events))

    def require_unread(self) -> None:
        if self.sizes:
            refuse("n is taken out of the formula, as text")
        events = self.run.events
        for start in self.positions:
            is_read, k = False, start
            while k < len(events) and k not in self.writes:
                site, value = events[k].site, events[k].value
                if events[k].call is not events[start].call or site.line != events[start].site.line:
                    break
                is_plain = type(value) is tuple or (type(value) is Value and not value.is_stand_in)
                is_derived = site.kind == "operation" and (is_plain or k in self.others)
                is_read, k = is_read or is_derived or site.kind == "branch", k + 1
            if is_read and k not in self.writes:
                refuse(f"a number is taken out of the formula as text, {events[start].site.place}")


def _is_deliberate(error: Exception) -> bool:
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
    return a.op in ("square", "abs") or (a.op == "matmul" and a.args[0] is a.args[1])
