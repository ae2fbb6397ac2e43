"""liblbfgs 1.10, built for double precision, through ctypes."""

import ctypes
from ctypes import POINTER, c_double, c_int, c_void_p
from ctypes.util import find_library
from typing import Any

import numpy as np

from qnverify.arithmetic import Vector
from qnverify.conformance.adapters.common import Relay, Result, Run, Settings, ValueAndGrad
from qnverify.errors import InputError

_Array = POINTER(c_double)
_Evaluate = ctypes.CFUNCTYPE(c_double, c_void_p, _Array, _Array, c_int, c_double)
_Progress = ctypes.CFUNCTYPE(c_int, c_void_p, _Array, _Array, *[c_double] * 4, *[c_int] * 3)


class _Parameters(ctypes.Structure):
    _fields_ = (
        ("m", c_int),
        ("epsilon", c_double),
        ("past", c_int),
        ("delta", c_double),
        *((name, c_int) for name in ("max_iterations", "linesearch", "max_linesearch")),
        *((name, c_double) for name in ("min_step", "max_step", "ftol", "wolfe", "gtol", "xtol")),
        ("orthantwise_c", c_double),
        ("orthantwise_start", c_int),
        ("orthantwise_end", c_int),
    )


def _load() -> ctypes.CDLL:
    path = find_library("lbfgs")
    if path is None:
        raise InputError("the adapter liblbfgs needs the shared library lbfgs, which is missing")
    library = ctypes.CDLL(path)
    library.lbfgs_malloc.restype = _Array
    return library


def _parameters(library: ctypes.CDLL, settings: Settings) -> _Parameters:
    parameters = _Parameters()
    library.lbfgs_parameter_init(ctypes.byref(parameters))
    if (parameters.epsilon, parameters.gtol) != (1e-5, 0.9):  # the layout is not the one above
        raise InputError("the adapter liblbfgs needs release 1.10, built for double precision")
    ours = {"m": settings.memory, "max_iterations": settings.iterations}
    for name, value in {**ours, **settings.tolerances("epsilon"), **settings.options}.items():
        if not hasattr(parameters, name):
            raise InputError(f"liblbfgs has no parameter {name!r}")
        setattr(parameters, name, value)
    return parameters


def build(settings: Settings) -> Run:
    library = _load()
    parameters = _parameters(library, settings)

    def run(value_and_grad: ValueAndGrad, x0: Vector) -> Result:
        relay = Relay()
        relay.connect(value_and_grad)
        iterates = [np.array(x0, float)]
        n = len(iterates[0])

        def view(pointer: Any) -> Vector:
            return np.ctypeslib.as_array(pointer, (n,))

        def evaluate(_instance: Any, x: Any, g: Any, *_: Any) -> float:
            f, view(g)[:] = relay(view(x))
            return f

        def progress(_instance: Any, x: Any, *_: Any) -> int:
            iterates.append(view(x).copy())
            return int(relay.error is not None)

        buffer, f = library.lbfgs_malloc(n), c_double()
        try:
            view(buffer)[:] = iterates[0]
            callbacks = _Evaluate(evaluate), _Progress(progress)
            status = library.lbfgs(
                n, buffer, ctypes.byref(f), *callbacks, None, ctypes.byref(parameters)
            )
            x = view(buffer).copy()
        finally:
            library.lbfgs_free(buffer)
        relay.check()
        return Result(iterates, x, f.value, success=status >= 0)

    return run
