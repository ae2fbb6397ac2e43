"""What a copy of the user's function finds around it: libraries, and places to write to."""

import builtins
import functools
import io
import logging
import sys
import warnings
from collections.abc import Callable, Iterator
from types import FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from qnverify.custom.reading.numpy_rules import BLAS, SCIPY, UNDISPATCHED
from qnverify.custom.reading.operand import Operand, StandIn, refuse
from qnverify.custom.reading.rationals import Exact
from qnverify.usercode.copying import Copier, is_librarys, origin
from qnverify.usercode.observing import instrumented

_LEVELS = ("debug", "info", "warning", "error", "exception", "critical", "log")
_WRITERS = (print, warnings.warn, np.save, np.savetxt, *(getattr(logging, k) for k in _LEVELS))
_WRITING = {*_LEVELS, "write", "writelines", "writerow", "writerows", "flush", "close"}
_CACHE = type(functools.cache(len))


class PlainCopy:
    """The function with a state of its own. It computes as the original does, and writes nothing.

    `written` is told what it would have written.
    """

    def __init__(self, fn: Callable[..., Any], written: Callable[..., None] = lambda *_: None):
        self.written = written
        self.copier = Copier(StandIn, self.foreign, self.builtins(), self._followed)
        self.function: Callable[..., Any] = self.copier.of(fn)

    def builtins(self) -> dict[str, Any]:
        return {"print": self._print, "open": self._open}

    def _write(self, *args: Any, **options: Any) -> None:
        self.written(*args)

    def _print(self, *args: Any, file: Any = None, **options: Any) -> None:
        """A buffer of the function's own may be read again."""
        if isinstance(file, io.StringIO):
            print(*args, file=file, **options)
        self.written(*args)

    def _open(self, file: Any, mode: str = "r", *args: Any, **options: Any) -> Any:
        is_read = not set(mode) & set("wax+")
        return open(file, mode, *args, **options) if is_read else _Sink(self._write)  # noqa: PTH123

    def _followed(self, method: FunctionType) -> FunctionType:
        """The methods of a library's class, such as SciPy's BFGS, are checked like the user's."""
        copied = self.copier.function(method)
        if copied is not method:
            copied.__code__ = instrumented(method.__code__)
            self.copier.functions.add(method)
        return copied

    def foreign(self, thing: Any) -> Any:
        copier, kind = self.copier, type(thing)
        if any(thing is writer for writer in _WRITERS):
            return self._write
        if thing is logging.getLogger:
            return lambda name=None: _Sink(self._write, thing(name))
        if isinstance(thing, io.IOBase | logging.Logger) or kind.__module__ == "_csv":
            return _Sink(self._write, thing)
        if isinstance(thing, np.ndarray):
            return thing.copy("K")
        if isinstance(thing, ModuleType):
            return _Module(thing, copier)
        if is_librarys(thing) and thing.__module__.startswith("scipy.optimize"):
            return copier.copy_of_class(thing)
        if is_librarys(kind) and kind.__module__.startswith("scipy.optimize"):
            copied: Any = object.__new__(copier.copy_of_class(kind))
            vars(copied).update(copier.of(vars(thing)))
            return copied
        if kind is MethodType and (owner := copier.of(thing.__self__)) is not thing.__self__:
            return getattr(owner, thing.__name__)
        if kind in (_CACHE, FunctionType) and _wraps_users(thing):  # as by @np.errstate()
            return self.cached(thing) if kind is _CACHE else copier.function(thing)
        return thing

    def cached(self, function: Any) -> Any:
        cache = functools.lru_cache(**function.cache_parameters())
        return cache(self.copier.of(function.__wrapped__))

    def clean_up(self, number: Callable[[Any], Any]) -> None:
        """Put plain numbers where ours have been left, in what could not be copied."""
        for kind in (StandIn, Exact):
            self.copier.stand_in = kind
            self.copier.clean_up(number)


class TracedCopy(PlainCopy):
    """Here `float`, `len`, `np.eye` and the like keep an operand, which they give no say."""

    def builtins(self) -> dict[str, Any]:
        ruled = {name: _Ruled(value) for name, value in vars(builtins).items() if _rule(value)}
        return ruled | super().builtins() | {"isinstance": _is_instance}

    def foreign(self, thing: Any) -> Any:
        if _rule(thing):
            return _Ruled(thing)
        if (linalg := sys.modules.get("scipy.linalg")) and thing is linalg.get_blas_funcs:
            return lambda names, arrays=(), *args, **options: self.copier.of(
                thing(names, [getattr(a, "probe", a) for a in arrays], *args, **options)
            )
        return super().foreign(thing)

    def cached(self, function: Any) -> Any:
        """An operand is no key. The plain runs keep their cache, and so show what it changes."""
        return self.copier.of(function.__wrapped__)


def _wraps_users(thing: Any) -> bool:
    inner = getattr(thing, "__wrapped__", None)
    return type(inner) is FunctionType and origin(inner.__globals__.get("__name__")) == "user"


def _rule(thing: Any) -> Callable[..., Any] | None:
    if type(thing).__name__ == "fortran":
        return BLAS.get(thing.__name__.removeprefix("function "))
    linalg = sys.modules.get("scipy.linalg")
    scipys = {getattr(linalg, name): rule for name, rule in SCIPY.items()} if linalg else {}
    return next((rule for known, rule in (UNDISPATCHED | scipys).items() if known is thing), None)


def _stand_ins(arguments: Any) -> Iterator[StandIn]:
    for argument in arguments:
        if isinstance(argument, StandIn):
            yield argument
        elif type(argument) in (list, tuple):
            yield from _stand_ins(argument)


class _Ruled:
    """Follows its rule for operands, and is otherwise the original: as a type and a dtype too."""

    def __init__(self, original: Any) -> None:
        self.original, self.rule = original, _rule(original)
        if isinstance(original, type):
            self.dtype = np.dtype(original)

    def __call__(self, *args: Any, **options: Any) -> Any:
        if self.original in (min, max) and len(args) == 1 and isinstance(args[0], Iterator):
            args = (list(args[0]),)
        first = next(_stand_ins([*args, *options.values()]), None)
        if first is None or self.rule is None:
            return self.original(*args, **options)
        return self.rule(first, *args, **options)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.original, name)

    def __instancecheck__(self, value: Any) -> bool:
        return _is_instance(value, self.original)

    def __eq__(self, other: object) -> bool:
        return bool(self.original == getattr(other, "original", other))

    def __hash__(self) -> int:
        return hash(self.original)

    def __or__(self, other: Any) -> Any:
        return self.original | getattr(other, "original", other)

    __ror__ = __or__


def _is_instance(value: Any, kinds: Any) -> bool:
    """An operand is what its probe is."""
    return isinstance(value.probe if isinstance(value, Operand) else value, kinds)


class _Module:
    def __init__(self, module: ModuleType, copier: Copier) -> None:
        self._module, self._copier = module, copier

    def __getattr__(self, name: str) -> Any:
        value = getattr(self._module, name)
        return value if self._module is sys and name == "modules" else self._copier.of(value)


class _Sink:
    """A file, a logger or a CSV writer, which is not written to."""

    def __init__(self, write: Callable[..., None], original: Any = None) -> None:
        self._write, self._original = write, original

    def __getattr__(self, name: str) -> Any:
        if name.startswith(("read", "getvalue")):
            refuse("it reads from a file that it may write to")
        return self._write if name in _WRITING else getattr(self._original, name)

    def __enter__(self) -> "_Sink":
        return self

    def __exit__(self, *exception: object) -> None:
        pass
