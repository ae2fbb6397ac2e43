"""Read a formula from a NumPy function: trace each of its paths, and check each against it."""

import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from qnverify.custom import formula as f
from qnverify.custom.inputs import SIZES, ordinary
from qnverify.custom.reading.calling import LAYOUTS, Convention, takes_phi
from qnverify.custom.reading.checking import FAILURES, CheckedFunction, quietly
from qnverify.custom.reading.copies import PlainCopy
from qnverify.custom.reading.operand import Untraceable, refuse
from qnverify.custom.reading.parameter_names import USUAL, name_of, named_order, order_in_words
from qnverify.custom.reading.paths import explore
from qnverify.custom.reading.state import CALLS
from qnverify.errors import InputError
from qnverify.formulas import Form
from qnverify.symbolic.terms import ShapeError, Term, subterms
from qnverify.usercode.observing import Endless, observed
from qnverify.usercode.origins import is_users

_STATE = (
    "it keeps a state between calls; the answers are for its present one, and "
    f"{CALLS} calls in a row gave the same results"
)


def trace(fn: Callable[..., Any], form: Form) -> f.CustomFormula:
    name, order, has_phi = name_of(fn), named_order(fn), takes_phi(fn)
    by_name = () if order == USUAL else (f"by their names, {name} takes {order_in_words(order)}",)
    failures, idle = list[BaseException](), list[f.CustomFormula]()
    for words, layout in LAYOUTS.items():
        notes = (*by_name, f"{name} takes s and y as {words}") if words else by_name
        try:
            with quietly():
                found = _checked(fn, Convention(order, layout, has_phi), form, notes)
        except f.TooLarge:
            raise
        except RecursionError:
            raise f.TooLarge("it is nested too deeply") from None
        except FAILURES as error:
            failures.append(error)
            continue
        # A function that catches its own errors may do nothing in a layout that it cannot take.
        if any(part in (f.S, f.Y) for case in found.cases for part in subterms(case.result)):
            return found
        idle += [] if words else [found]
    if idle:
        return idle[0]
    with quietly(), suppress(*FAILURES), observed():  # a save may have been cut short
        convention = Convention(order, LAYOUTS[""], has_phi)
        convention.outcome(PlainCopy(fn).function, ordinary(SIZES[0], 1)[0])
    raise InputError(f"{name} cannot be traced{_place(failures[0])}: {_cause(failures[0])}")


def _checked(
    fn: Callable[..., Any], convention: Convention, form: Form, notes: tuple[str, ...]
) -> f.CustomFormula:
    term, paths, functions = explore(fn, convention, f.MATRICES[form])
    formula = f.CustomFormula(term, form, name_of(fn))
    if any(map(f.is_entrywise, subterms(term))):
        refuse("it works entry by entry, which has no place in these proofs")
    if all(case.result is f.UNDEFINED for case in formula.cases):
        refuse("it raises on every branch")
    original = CheckedFunction(fn, convention, formula.matrix, paths, functions)
    for path, failure in original.raising:
        term = _with_guard(term, path.case.conditions, failure)
    notes += (_STATE,) * original.has_state
    return replace(formula, term=term, original=original, notes=notes)


def _with_guard(term: Term, way: tuple[Term, ...], failure: Term) -> Term:
    """At the end of that way through the branches, the formula now raises as the function does."""
    if term.op == "if":
        condition, then, otherwise = term.args
        if condition in way:
            return f.branch(condition, _with_guard(then, way, failure), otherwise)
        if any((c.args, c.name) == (condition.args, f.OPPOSITE[condition.name]) for c in way):
            return f.branch(condition, then, _with_guard(otherwise, way, failure))
    return f.branch(failure, f.UNDEFINED, term)


def _cause(error: BaseException) -> str:
    if isinstance(error, Endless):
        return "it does not seem to end"
    own = isinstance(error, Untraceable | ShapeError)
    return " ".join(f"{'' if own else type(error).__name__ + ': '}{error}".split())[:300]


def _place(error: BaseException) -> str:
    frames = [pair for pair in traceback.walk_tb(error.__traceback__) if is_users(pair[0])]
    if not frames:
        return ""
    last = traceback.StackSummary.extract(iter(frames))[-1]
    line = f" (`{last.line}`)" if last.line else ""
    return f" at line {last.lineno} of {Path(last.filename).name}{line}"
