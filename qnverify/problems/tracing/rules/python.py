"""The builtins, math and mpmath.

math takes its constants as floats. mpmath's are exact, as they would be at a precision without
limit. Whatever reads or sets mpmath's precision has no such meaning, and is not traced.
"""

import builtins
import math
from collections.abc import Callable
from functools import partial, reduce
from operator import add, mul
from typing import Any, get_args

import mpmath
import numpy as np

from qnverify.problems.graph import special
from qnverify.problems.parser import parse_number
from qnverify.problems.tracing import primitives
from qnverify.problems.tracing.cells import Cells, Number, exact, is_traced, packed, unpacked
from qnverify.problems.tracing.columns import Table
from qnverify.problems.tracing.complex_pairs import Complex
from qnverify.problems.tracing.integers import Integers
from qnverify.problems.tracing.matrix_class import Matrix, as_matrix
from qnverify.problems.tracing.recording import ACTIVE, active
from qnverify.problems.tracing.rules import scipy_special, ufuncs
from qnverify.problems.tracing.rules.complex_numbers import to_complex
from qnverify.problems.tracing.rules.table import enter_all, rule
from qnverify.problems.tracing.stand_ins import Array, as_python, call, plain
from qnverify.usercode.copying import original_class

_AS_IN_NUMPY = "exp expm1 log1p log10 sqrt sin cos tan asin acos atan atan2 sinh cosh tanh asinh"
_AS_IN_NUMPY += " acosh atanh fabs floor ceil radians degrees isfinite isnan isinf"


class _Type(type):
    """Stands for a type of number: in isinstance, as a dtype, and as a conversion."""

    __stands_for__: type

    def __instancecheck__(cls, thing: Any) -> bool:
        return _isinstance(thing, cls.__stands_for__)

    def __eq__(cls, other: object) -> bool:
        return plain(other) is cls.__stands_for__

    def __hash__(cls) -> int:
        return hash(cls.__stands_for__)

    def __getattr__(cls, name: str) -> Any:
        return getattr(cls.__stands_for__, name)


def _conversion(kind: type, convert: Callable[..., Any]) -> type:
    names = {"__stands_for__": kind, "dtype": np.dtype(kind), "__module__": __name__}
    return _Type(
        kind.__name__, (), names | {"__new__": lambda _, *args, **kwargs: convert(*args, **kwargs)}
    )


def _one(u: Any) -> Any:
    return (
        unpacked(np.asarray(packed(u)).item()) if is_traced(u) and type(u) is not Number.made else u
    )


def _mpf(u: Any = 0) -> Any:
    active().uses_mpmath = True
    if isinstance(u, str):
        return float(u) if u.strip("+- ") in ("inf", "nan") else exact(parse_number(u))
    return u if isinstance(u, float) and not math.isfinite(u) else exact(_one(u))


def _float(u: Any = 0.0) -> Any:
    if (
        isinstance(u, str)
        and (recording := ACTIVE.get())
        and recording.exports
        and math.isfinite(float(u))
    ):
        recording.refuse("it reads a number from text, after it has written one")
    return as_python(_one(u)) if is_traced(u) else float(u)


_FLOAT = _conversion(float, _float)
_FLOAT64 = _conversion(np.float64, lambda u=0.0: call(np.array, u, float)[()])
_COMPLEX = _conversion(complex, to_complex)
_MATRIX = _conversion(np.matrix, as_matrix)
_MPF = _conversion(mpmath.mpf, _mpf)


def _isinstance(thing: Any, kinds: Any) -> bool:
    """A stand-in passes for what it stands for."""
    if isinstance(thing, Matrix | Table):
        thing = thing.plain()
    elif isinstance(thing, Cells | Number | Complex):
        number = 0j if isinstance(thing, Complex) else np.float64()
        number = 0.0 if isinstance(thing, Number) and thing.is_python else number
        thing = np.empty(0) if isinstance(thing, Cells) or call(np.ndim, thing) else number
    options = kinds if isinstance(kinds, tuple) else get_args(kinds) or (kinds,)
    library_kinds = tuple(map(original_class, options))
    return isinstance(plain(thing), plain((options, library_kinds)))


def type_of(thing: Any, *definition: Any) -> Any:
    """So that `type(x) is np.ndarray` and `type(1.0) is float` hold as they do outside."""
    if definition:
        return type(thing, *definition)
    if isinstance(thing, Number) and thing.is_python:
        return _FLOAT
    kinds = {float: _FLOAT, complex: _COMPLEX, np.float64: _FLOAT64, Number.made: _FLOAT64}
    kinds |= {Array: np.ndarray, Integers: np.ndarray, Matrix: _MATRIX}
    return kinds.get(type(thing), type(thing))


def _over_arrays(builtin: Any, function: Any) -> Callable[..., Any]:
    """One node in place of one for each entry."""

    def reduction(*args: Any, **kwargs: Any) -> Any:
        is_vector = len(args) == 1 and type(args[0]) is Array and args[0].ndim == 1
        if is_vector and not kwargs and args[0].is_traced():
            return call(function, args[0])
        return builtin(*args, **kwargs)

    return reduction


BUILTINS = {
    "float": _FLOAT,
    "complex": _COMPLEX,
    "isinstance": _isinstance,
    "type": _conversion(type, type_of),
    **{name: _over_arrays(vars(builtins)[name], vars(np)[name]) for name in ("sum", "max", "min")},
}


def _vectorized(
    function: Any, otypes: Any = None, doc: Any = None, excluded: Any = (), cache: Any = False
) -> Callable[..., Any]:
    def apply(*arguments: Any, **named: Any) -> Any:
        given: dict[Any, Any] = dict(enumerate(arguments)) | named
        keys = [key for key in given if key not in (excluded or ())]
        spread = call(np.broadcast_arrays, *(given[key] for key in keys))
        found = []
        for i in np.ndindex(spread[0].shape):
            one = given | {key: as_python(u[i]) for key, u in zip(keys, spread, strict=True)}
            positional = [one.pop(k) for k in range(len(arguments))]
            found.append(function(*positional, **one))
        dtype = plain(otypes[0]) if otypes else None
        return call(np.array, found, dtype).reshape(spread[0].shape)

    return apply


def replacement(thing: Any, copy_of: Callable[[Any], Any]) -> Any:
    """What stands for a library's type or constant, or None."""
    if isinstance(thing, type):
        kinds = {float: _FLOAT, np.float64: _FLOAT64, mpmath.mpf: _MPF, np.vectorize: _vectorized}
        kinds |= {complex: _COMPLEX, np.matrix: _MATRIX}
        if thing.__module__.startswith("mpmath") and thing not in kinds:
            return lambda *args, **kwargs: active().refuse(f"it uses mpmath.{thing.__name__}")
        return kinds.get(thing)
    if isinstance(thing, np.matrix) and thing.dtype.kind in "fi":
        return as_matrix(thing)
    if isinstance(thing, np.ndarray) and thing.dtype == np.complex128:
        return Complex(thing.real, thing.imag)
    if isinstance(thing, np.vectorize):
        if thing.signature:
            active().refuse("it uses np.vectorize with a signature")
        return _vectorized(copy_of(thing.pyfunc), thing.otypes, excluded=thing.excluded)
    if isinstance(thing, mpmath.mpf):
        return _mpf(thing)
    if thing is mpmath.pi or thing is mpmath.e:
        return ufuncs.pi() * _mpf(1) if thing is mpmath.pi else ufuncs.exp(_mpf(1))
    if isinstance(thing, mpmath.mp.constant | mpmath.mpc | mpmath.matrix):
        # Arithmetic on it would be done at whatever precision mpmath has now.
        active().refuse(f"it uses mpmath's {getattr(thing, 'name', type(thing).__name__)}")
    return None


def check_access(target: Any, name: str) -> None:
    """Of mpmath, only what has a rule is traced."""
    if target is mpmath.mp and name in ("dps", "prec"):
        active().refuse(f"it uses mp.{name}")
    module = getattr(target, "__module__", None) or type(target).__module__
    if module.startswith("mpmath") and target is not mpmath.mp:
        active().refuse(None if name == "__call__" else f"it uses mpmath's {type(target).__name__}")


_OUTSIDE_DOMAIN: dict[str, Callable[..., Any]] = {
    "sqrt": lambda u: u < 0,
    "log ln": lambda u, *base: u <= 0,
    "log2": lambda u: u <= 0,
    "log10": lambda u: u <= 0,
    "log1p": lambda u: u <= -1,
    "asin": lambda u: u * u > 1,
    "acos": lambda u: u * u > 1,
    "atanh": lambda u: u * u >= 1,
    "acosh": lambda u: u < 1,
}
"""Where math raises an error. Unlike "the result is NaN", such a condition can hold on a ball."""


def _raising(name: str, function: Callable[..., Any]) -> Callable[..., Any]:
    """Where NumPy gives NaN or ∞, math raises an error, which the function may catch."""

    def strict(*args: Any) -> Any:
        args = tuple(map(_one, args))
        found = function(*args)
        if isinstance(found, Number) and not np.isfinite(found.rounded):
            if name in _OUTSIDE_DOMAIN and _OUTSIDE_DOMAIN[name](*args):
                raise ValueError("math domain error")
            if not primitives.is_finite(found) and all(map(primitives.is_finite, args)):
                raise (OverflowError if found.rounded > 0 else ValueError)("math domain error")
        active().may_raise.append(found)
        return as_python(found)

    return strict


def _exactly(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *args: function(*(map(_mpf, args)))


def _logarithm(u: Any, base: Any = None) -> Any:
    return ufuncs.log(exact(u)) / (1 if base is None else ufuncs.log(exact(base)))


def _length(*entries: Any) -> Any:
    return ufuncs.sqrt(sum(exact(entry) ** 2 for entry in entries))


rule("numpy", "asmatrix", always=True)(partial(as_matrix, copy=False))

_SHARED: dict[str, Callable[..., Any]] = {
    **{name: partial(call, getattr(np, name)) for name in _AS_IN_NUMPY.split()},
    **{name: partial(primitives.entrywise, special.SPECIAL[name]) for name in ("erf", "erfc")},
    "log ln": _logarithm,
    "pow power": primitives.power,
    "hypot": _length,
    "gamma": scipy_special.gamma,
    "lgamma loggamma": scipy_special.gammaln,
}
for _names, _function in _SHARED.items():
    rule("math", _names)(_raising(_names, _function))
for _name in ("log2", "exp2", "cbrt", "copysign", "fmod"):
    rule("math", _name)(_raising(_name, partial(call, getattr(np, _name))))
enter_all(
    "math",
    {
        "floor": math.floor,
        "ceil": math.ceil,
        "trunc": math.trunc,
        "dist": lambda p, q: _length(*(exact(a) - b for a, b in zip(p, q, strict=True))),
        "isclose": lambda a, b, rel_tol=1e-9, abs_tol=0: bool(
            abs(a - b) <= max(rel_tol * max(abs(a), abs(b)), abs_tol)
        ),
    },
)


@rule("math", "fsum", always=True)
def _fsum(terms: Any) -> Any:
    terms = list(terms)
    return as_python(sum(map(exact, terms))) if is_traced(terms) else math.fsum(terms)


rule("math", "prod", always=True)(lambda terms, start=1: reduce(mul, terms, start))

_MPMATH: dict[str, Callable[..., Any]] = _SHARED | {
    "sign": partial(call, np.sign),
    "mpmathify convert re": lambda u: u,
    "sec": lambda u: 1 / np.cos(u),
    "csc": lambda u: 1 / np.sin(u),
    "cot": lambda u: 1 / np.tan(u),
    "sech": lambda u: 1 / np.cosh(u),
    "coth": lambda u: 1 / np.tanh(u),
    "digamma": lambda u: primitives.entrywise(lambda v: special.polygamma(v, 0), u),
    "root": lambda u, k: primitives.power(u, 1 / k),
    "cbrt": lambda u: primitives.power(u, _mpf(1) / 3),
    "sigmoid": scipy_special.expit,
    "ncdf": lambda u, mu=0, sigma=1: scipy_special.ndtr((u - mu) / sigma),
}
for _names, _function in _MPMATH.items():
    rule("mpmath", _names, always=True)(_exactly(_function))
rule("mpmath", "fsum", always=True)(lambda terms: reduce(add, map(_mpf, terms), _mpf()))
rule("mpmath", "fprod", always=True)(lambda terms: reduce(mul, map(_mpf, terms), _mpf(1)))
