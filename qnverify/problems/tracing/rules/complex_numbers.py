"""NumPy's functions of complex stand-ins, in terms of the real ones."""

import cmath
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from qnverify.problems.graph import special
from qnverify.problems.tracing.cells import exact, is_traced
from qnverify.problems.tracing.complex_pairs import Complex, is_complex, parts
from qnverify.problems.tracing.primitives import entrywise
from qnverify.problems.tracing.recording import active, name_of
from qnverify.problems.tracing.rules import rearranging, ufuncs
from qnverify.problems.tracing.rules.table import Rule, enter_all, named, rule
from qnverify.problems.tracing.rules.ufuncs import array
from qnverify.problems.tracing.stand_ins import call, plain

_LINEAR = "sum mean cumsum trace diff negative positive array asarray asanyarray atleast_1d"
_LINEAR += " atleast_2d block zeros_like"
_LINEAR += f" {rearranging.OF_ONE_ARRAY} {rearranging.OF_A_SEQUENCE}"
_ADDING = {"initial", "prepend", "append"}
_MULTILINEAR = "multiply matmul dot inner outer kron tensordot einsum convolve"


def _pair(z: Any) -> Any:
    return Complex(*(exact(part) for part in parts(z)))


def _linear(function: Any, z: Any, *args: Any, **kwargs: Any) -> Any:
    if np.dtype(kwargs.pop("dtype", None) or complex) != complex or kwargs.keys() & _ADDING:
        active().refuse("on complex numbers, with those options")
    if function in (np.array, np.asarray, np.asanyarray):
        args, z = (), z if isinstance(z, Complex) else _pair(z)
    extra = [parts(u) if is_complex(u) or is_traced(u) else (u, u) for u in args]
    if function in (np.append, np.insert):
        extra[-1] = parts(args[-1])
    return Complex(
        *(call(function, *side, **kwargs) for side in zip(parts(z), *extra, strict=True))
    )


def _multilinear(function: Any, *args: Any, **kwargs: Any) -> Any:
    """With the first complex factor split. The rest are split in the calls that follow."""
    k = next(k for k, u in enumerate(args) if is_complex(u))
    (a, b), (c, d) = (
        parts(call(function, *args[:k], part, *args[k + 1 :], **kwargs))
        for part in _pair(args[k]).parts
    )
    return Complex(a - d, b + c)


def _by_parts(function: Any, *args: Any) -> Any:
    return Complex(*(call(function, *side) for side in zip(*map(parts, args), strict=True)))


def _squared_size(z: Any) -> Any:
    z = _pair(z)
    return z.real**2 + z.imag**2


def _divide(a: Any, b: Any) -> Any:
    if is_complex(b):
        a, b = _conjugate(b) * a, _squared_size(b)
    return Complex(*(part / b for part in _pair(a).parts))


def _conjugate(z: Any) -> Any:
    z = _pair(z)
    return Complex(+z.real, -z.imag)


def _exp(z: Any) -> Any:
    a, b = _pair(z).parts
    return Complex(np.cos(b), np.sin(b)) * call(np.exp, a)


def _angle(z: Any, deg: bool = False) -> Any:
    angle = call(np.arctan2, *_pair(z).parts[::-1])
    return np.degrees(angle) if deg else angle


def _log(z: Any) -> Any:
    return Complex(np.log(_squared_size(z)) / 2, _angle(z))


def _power(z: Any, k: Any) -> Any:
    if is_traced(k) or is_complex(k) or np.ndim(k) or k % 1:
        return _exp(_log(z) * k)
    if k <= 1:
        return _pair(z) if k == 1 else 1 / _power(z, -k) if k else _pair(z) * 0 + 1
    half = _power(z, k // 2)
    return half * half * z if k % 2 else half * half


def _embedded(A: Any) -> Any:
    """The real matrix that acts on (Re z, Im z) as A does on z."""
    a, b = _pair(A).parts
    return call(np.block, [[a, -b], [b, a]])


def _halves(stacked: Any) -> Any:
    return Complex(*np.split(stacked, 2))


def _solve(A: Any, b: Any) -> Any:
    return _halves(call(np.linalg.solve, _embedded(A), call(np.concatenate, _pair(b).parts)))


def _expm(A: Any) -> Any:
    import scipy.linalg

    return _halves(call(scipy.linalg.expm, _embedded(A))[:, : len(A)])


def _fourier(sign: int, half: bool, a: Any, n: Any = None, axis: int = -1, norm: Any = None) -> Any:
    """As a product with the exact roots of unity."""
    a = _pair(a).swapaxes(axis, -1)
    n = n or a.shape[-1]
    roots = _exp(Complex(0, 2 * sign * ufuncs.pi() / n * np.arange(n)))
    powers = np.outer(np.arange(min(n, a.shape[-1])), np.arange(n // 2 + 1 if half else n)) % n
    size = np.sqrt(exact(n)) if norm == "ortho" else n if (sign > 0) != (norm == "forward") else 1
    return (a[..., :n] @ roots[powers] / size).swapaxes(axis, -1)


def _faddeeva(z: Any) -> Any:
    return Complex(
        *(entrywise(part, *_pair(z).parts) for part in (special.wofz_re, special.wofz_im))
    )


@rule("scipy.special", "voigt_profile")
def _voigt(u: Any, sigma: Any, gamma: Any) -> Any:
    width = exact(sigma) * np.sqrt(exact(2))
    return _faddeeva(Complex(u, gamma) / width).real / (width * np.sqrt(ufuncs.pi()))


def _cosh(z: Any) -> Any:
    return (_exp(z) + _exp(-z)) / 2


def _sinh(z: Any) -> Any:
    return (_exp(z) - _exp(-z)) / 2


_RULES: dict[str, Callable[..., Any]] = {
    **{name: partial(_linear, named(name)) for name in _LINEAR.split()},
    **{name: partial(_multilinear, named(name)) for name in _MULTILINEAR.split()},
    "add": partial(_by_parts, np.add),
    "subtract": partial(_by_parts, np.subtract),
    "where": lambda mask, a, b: _by_parts(partial(call, np.where, mask), a, b),
    "divide": _divide,
    "reciprocal": partial(_divide, 1),
    "power": _power,
    "square": lambda z: _power(z, 2),
    "sqrt": lambda z: _power(z, 0.5),
    "conjugate": _conjugate,
    "real": lambda z: _pair(z).real,
    "imag": lambda z: _pair(z).imag,
    "absolute": lambda z: np.sqrt(_squared_size(z)),
    "angle": _angle,
    "exp": _exp,
    "log": _log,
    "cosh": _cosh,
    "sinh": _sinh,
    "tanh": lambda z: _sinh(z) / _cosh(z),
    "cos": lambda z: _cosh(z * 1j),
    "sin": lambda z: _sinh(z * 1j) * -1j,
    "tan": lambda z: _sinh(z * 1j) / _cosh(z * 1j) * -1j,
    "vdot": lambda a, b: _conjugate(a).ravel() @ _pair(b).ravel(),
    "linalg.norm": lambda z, ord=None, axis=None: _norm(z, ord, axis),
    "linalg.solve": _solve,
    "linalg.inv": lambda A: _solve(A, np.eye(len(A))),
    "shape": lambda z: _pair(z).shape,
    "ndim": lambda z: _pair(z).ndim,
    "size": lambda z: _pair(z).size,
    "iscomplexobj": lambda z: True,
    "fft.fft": partial(_fourier, -1, False),
    "fft.ifft": partial(_fourier, 1, False),
}
_BY_FUNCTION = {named(name): function for name, function in _RULES.items()}


def _norm(z: Any, order: Any, axis: Any) -> Any:
    if order not in (None, "fro") and _pair(z).ndim > 1 and not isinstance(axis, int):
        active().refuse("on a complex matrix")
    if order in (None, "fro", 2):
        return np.sqrt(np.sum(_squared_size(z), axis))
    return np.linalg.norm(abs(_pair(z)), order, axis)


def complex_rule(function: Any) -> Rule | None:
    """For a call with a complex argument."""
    name, found = name_of(function), _BY_FUNCTION.get(function)
    if name in ("scipy.linalg.expm", "scipy.special.wofz"):
        found = _expm if name.endswith("expm") else _faddeeva
    elif name.startswith(("cmath.", "scipy.linalg.", "scipy.fft.")):
        found = _RULES.get(name.partition(".")[2].replace("phase", "angle"))
    return None if found is None else Rule(found, always=False)


def to_complex(real: Any = 0, imag: Any = 0) -> Any:
    """The builtin."""
    if not is_traced((real, imag)):
        return complex(plain(real), plain(imag)) if imag else complex(plain(real))
    return _pair(real) + _pair(imag) * 1j


for _name in vars(cmath).keys() & _RULES.keys():
    rule("cmath", _name)(partial(lambda function, z: function(_pair(z)), _RULES[_name]))
for _module in ("numpy.fft", "scipy.fft"):
    enter_all(_module, {name: _RULES[f"fft.{name}"] for name in ("fft", "ifft")})
    rule(_module, "rfft")(partial(_fourier, -1, True))
rule("numpy", "angle")(lambda z, deg=False: _angle(array(z), deg))
