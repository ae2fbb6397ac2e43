"""The precision that a run worked in: declared, or read from its numbers."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qnverify.arithmetic import FLOAT64, Arithmetic, Matrix, Mpfr, Scalar, to_mpf
from qnverify.errors import InputError
from qnverify.traces.trace import Trace

FORMATS = {"bfloat16": 8, "float16": 11, "float32": 24, "float64": 53, "float128": 113}
MAX_BITS = 1_000_000
_EXACT_BITS = 400  # a run in exact rationals is replayed at this precision
_SMALLEST = {8: 2.0**-126, 11: 2.0**-14, 24: 2.0**-126, 53: 2.0**-1022}
_TOO_MANY_FOR_CHANCE = 24  # so many different short numbers are no worked example


@dataclass(frozen=True)
class Precision:
    bits: int

    @cached_property
    def arithmetic(self) -> Arithmetic:
        """What the replay computes in. Its own rounding is part of the measured scatter."""
        return FLOAT64 if self.bits <= FORMATS["float64"] else Mpfr(self.bits + 32)

    @cached_property
    def eps(self) -> Scalar:
        with self.arithmetic.context():
            return self.arithmetic.number(2) ** (1 - self.bits)

    @property
    def smallest(self) -> float:
        """Below this, a product loses digits or is flushed to zero."""
        return _SMALLEST.get(self.bits, _SMALLEST[53] if self.bits < 53 else 0.0)

    def __str__(self) -> str:
        names = {bits: name for name, bits in FORMATS.items()}
        return names.get(self.bits, f"{self.bits} bits")


def parse_precision(given: str | int) -> Precision:
    text = str(getattr(given, "__name__", given)).strip().lower()  # also np.float32
    if text in FORMATS:
        return Precision(FORMATS[text])
    if text.isdecimal() and len(text) < 10 and 8 <= int(text) <= MAX_BITS:
        return Precision(int(text))
    raise InputError(
        f"unknown precision {given!r}; give {', '.join(FORMATS)}, "
        f"or the bits of the significand (8 to {MAX_BITS})"
    )


def precisions(trace: Trace, declared: str | int | None) -> list[Precision]:
    """The precision to judge at, then the coarser ones that the numbers do not rule out."""
    if declared is not None:
        first = parse_precision(declared).bits
    elif trace.bits is not None:
        first = trace.bits or _EXACT_BITS
    elif trace.x.dtype == object:
        first = max(_longest_significand(trace.x), FORMATS["float64"])
    else:
        first = 24 if _holds(trace.x, None, 24) or _holds(trace.g, None, 24) else 53
    if trace.x.dtype == object:
        is_stated = declared is not None or trace.convention is not None or trace.bits == 0
        coarser = [] if is_stated else [53]
    else:
        first = min(first, 53)  # float64 numbers show no more than that
        coarser = [bits for bits in (24, 11, 8) if _may_be(trace, bits)]
    return [Precision(bits) for bits in (first, *(b for b in coarser if b < first))]


def _may_be(trace: Trace, bits: int) -> bool:
    """Whether x or g may have been held in so few bits. Runs mix precisions."""
    if bits == 24:
        return _holds(trace.x, trace.x_error, bits) or _holds(trace.g, trace.g_error, bits)
    is_short = _holds(trace.x, None, bits) and _holds(trace.g, None, bits)
    return is_short and len(np.unique([trace.x, trace.g])) >= _TOO_MANY_FOR_CHANCE


def _holds(values: Matrix, errors: Matrix | None, bits: int) -> bool:
    """Whether every finite value is a number of so many bits, up to its printing."""
    for k, row in enumerate(values):  # row by row, since nearly always an early one decides
        with np.errstate(all="ignore"):
            fraction, exponent = np.frexp(row)
            nearest = np.ldexp(np.rint(np.ldexp(fraction, bits)), exponent - bits)
            if (abs(nearest - row) > (0 if errors is None else 1.01 * errors[k])).any():
                return False
    return True


def _longest_significand(values: Matrix) -> int:
    return int(max(to_mpf(value)._mpf_[3] for value in values.flat))
