"""Quasi-Newton methods: a checked specification, a reference solver and a validator."""

from importlib import import_module
from typing import TYPE_CHECKING

from qnverify.errors import InputError

if TYPE_CHECKING:
    from qnverify.solver.minimization import minimize
    from qnverify.solver.result import Result
    from qnverify.solver.scipy_adapter import scipy_method
    from qnverify.traces.reading import read_trace
    from qnverify.traces.trace import Trace

# Each name is imported on first use, so that `import qnverify` stays quick.
_HOMES = {
    "minimize": "qnverify.solver.minimization",
    "Result": "qnverify.solver.result",
    "scipy_method": "qnverify.solver.scipy_adapter",
    "read_trace": "qnverify.traces.reading",
    "Trace": "qnverify.traces.trace",
}

__all__ = [
    "InputError",
    "Result",
    "Trace",
    "minimize",
    "read_trace",
    "scipy_method",
]


def __getattr__(name: str) -> object:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
