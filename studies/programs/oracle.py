"""Judges `minimize` by the program's own values on floats, and by nothing of the tracer's.

Where c + ‖x − p‖²/2 + tiny · t(x) is stationary, (p − x) / tiny is the slope of t. Thirty digits
of x show that shift, however little the term changes f.
"""

import re
import traceback
import warnings
from typing import Literal, NamedTuple

import mpmath
import numpy as np

import qnverify
from studies.programs.program import Program, Vector, loaded

TINY, LARGE = "As a tiny term", "Beside a large constant"
Verdict = Literal["certified", "right", "refused", "skipped", "wrong"]


class Outcome(NamedTuple):
    way: str
    verdict: Verdict
    """Both `certified` and `right` are right. If t has no clear slope at x, it is `skipped`."""
    detail: str
    source: str


def outcomes(program: Program) -> list[Outcome]:
    found = []
    for way, constant, k in ((TINY, 1.0, 70), (LARGE, program.constant, program.exponent)):
        objective = f"{constant:g} + np.sum((x - p) ** 2) / 2 + term(x, 2.0**-{k})"
        source = f"{program.source}def f(x):\n    return {objective}\n"
        found.append(Outcome(way, *_solved(program, source, k), source))
    return found


def _solved(program: Program, source: str, k: int) -> tuple[Verdict, str]:
    names = loaded(source)
    try:
        with warnings.catch_warnings(action="ignore"):
            result = qnverify.minimize(names["f"], names["start"], digits=30, certify=True)
    except qnverify.InputError as error:
        return "refused", _cause(str(error))
    except Exception:
        return "wrong", "It crashed.\n" + traceback.format_exc(limit=-4)
    if not (result.success or result.certified):
        return "refused", f"no success: {result.status}"
    with mpmath.workdps(60):
        shift = [
            float((mpmath.mpf(a) - b) * 2**k) for a, b in zip(names["p"], result.x, strict=True)
        ]
    return _compared(program, result.x.astype(float), np.array(shift), result.certified)


def _compared(program: Program, x: Vector, shift: Vector, certified: bool) -> tuple[Verdict, str]:
    claim = "certified" if certified else "a success"
    if not np.isfinite(program.t([x])[0]):
        return "wrong", f"It is {claim} at {x}, where the program has no value."
    if (slope := program.slope(x)) is None:
        return "skipped", ""
    if np.all(abs(shift - slope) < 1e-5 * (1 + max(abs(slope)))):
        return "certified" if certified else "right", ""
    return "wrong", f"It is {claim} with the slope {shift}, and the program's is {slope}."


def _cause(message: str) -> str:
    """The first sentence, without its numbers, so that like causes are counted together."""
    sentence = re.sub(r" (at|on) line \d+( of \S+\.py)?", "", message).split(". ")[0]
    return re.sub(r"(?<!\w)-?\d[\d.]*(e[-+]?\d+)?", "#", sentence)[:110]
