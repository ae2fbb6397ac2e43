"""What a copy of the user's function finds around it: libraries, and silence for messages."""

import builtins
import functools
import json
import logging
import sys
import warnings
from collections.abc import Callable, Iterator
from types import FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from qnverify.custom.reading.numpy_rules import BLAS, SCIPY, UNDISPATCHED
from qnverify.custom.reading.operand import Operand, StandIn
from qnverify.custom.reading.rationals import Exact
from qnverify.usercode.copying import Copier, is_librarys
from qnverify.usercode.observing import instrumented
from qnverify.usercode.origins import origin

_LEVELS = ("debug", "info", "warning", "error", "exception", "critical", "log")
_MESSAGES = (warnings.warn, *(getattr(logging, k) for k in _LEVELS))
_SAVERS = (np.save, np.savetxt, np.savez, np.savez_compressed, json.dump, json.dumps)
_CACHE = type(functools.cache(len))


class PlainCopy:
    """The function with a state of its own. It prints, warns and logs nothing, but its files are
    real: half a save that is silenced would destroy what the other half has removed.

    `on_output` is called at each message or save.
    """

    def __init__(self, fn: Callable[..., Any], on_output: Callable[[], None] = lambda: None):
        self.on_output = on_output
        self.copier = Copier(StandIn, self.foreign, self.builtins(), self._followed)
        self.function: Callable[..., Any] = self.copier.of(fn)

    def builtins(self) -> dict[str, Any]:
        return {"print": self._print}

    def _silent(self, *args: Any, **options: Any) -> None:
        self.on_output()

    def _print(self, *args: Any, file: Any = None, **options: Any) -> None:
        if file not in (None, sys.stdout, sys.stderr):
            print(*args, file=file, **options)
        self.on_output()

    def _save(self, saver: Callable[..., Any], *args: Any, **options: Any) -> Any:
        if saver is not json.dumps:  # its text stays with the function
            self.on_output()
        return saver(*_numbers(args), **_numbers(options))

    def _followed(self, method: FunctionType) -> FunctionType:
        """The methods of a library's class, such as SciPy's BFGS, are checked like the user's."""
        copied = self.copier.function(method)
        if copied is not method:
            copied.__code__ = instrumented(method.__code__)
            self.copier.functions.add(method)
        return copied

    def foreign(self, thing: Any) -> Any:
        copier, kind = self.copier, type(thing)
        if any(thing is message for message in _MESSAGES):
            return self._silent
        if any(thing is saver for saver in _SAVERS):
            return functools.partial(self._save, thing)
        if thing is logging.getLogger:
            return lambda name=None: self.foreign(thing(name))
        if isinstance(thing, logging.Logger | logging.LoggerAdapter):
            silenced = object.__new__(kind)
            vars(silenced).update(vars(thing), **dict.fromkeys(_LEVELS, self._silent))
            return silenced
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
        if kind in (_CACHE, FunctionType) and origin(thing.__module__) == "user":  # decorated
            return self.cached(thing) if kind is _CACHE else copier.function(thing)
        return thing

    def cached(self, function: Any) -> Any:
        cache = functools.lru_cache(**function.cache_parameters())
        return cache(self.copier.of(function.__wrapped__))

    def clean_up(self) -> None:
        """Put plain numbers where ours have been left, in what could not be copied."""
        for kind in (StandIn, Exact):
            self.copier.stand_in = kind
            self.copier.clean_up(_numbers)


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


def _numbers(thing: Any) -> Any:
    if isinstance(thing, StandIn | Exact):
        return thing.exported()
    if type(thing) is dict:
        return {key: _numbers(value) for key, value in thing.items()}
    if isinstance(thing, np.ndarray) and thing.dtype == object:
        return np.array(_numbers(thing.tolist()))
    return type(thing)(map(_numbers, thing)) if type(thing) in (list, tuple) else thing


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
