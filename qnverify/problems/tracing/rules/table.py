"""The table of rules. Functions are entered by name, so no library is imported for it.

A rule's parameters say what it models. Those without a default stand for the library's first ones,
and the rest have the library's names. A call with any other argument is refused.
"""

import inspect
import sys
from collections.abc import Callable, Mapping
from functools import lru_cache
from types import MethodType
from typing import Any, NamedTuple, TypeVar

import numpy as np

from qnverify.problems.tracing.recording import active

F = TypeVar("F", bound=Callable[..., Any])

HARMLESS = {"check_finite", "overwrite_a", "overwrite_b", "overwrite_ab", "overwrite_x", "workers"}
HARMLESS |= {"overwrite_input", "lapack_driver", "optimize", "kind", "stable"}
HARMLESS |= {"casting", "subok", "order", "device", "like"}
"""Arguments that choose an algorithm or a layout, and no value. A rule need not take them."""


class Rule(NamedTuple):
    function: Callable[..., Any]
    always: bool
    """Whether it applies even if no argument depends on x."""
    is_method: bool = False


NAMED: dict[str, dict[str, Rule]] = {}
_FOUND: dict[Any, Rule] = {}
_WAITING: set[str] = set()


def rule(module: str, names: str, always: bool = False) -> Callable[[F], F]:
    """Enter a function as the rule for these names in the module. An absent name is skipped."""

    def enter(function: F) -> F:
        NAMED.setdefault(module, {}).update(dict.fromkeys(names.split(), Rule(function, always)))
        _WAITING.add(module)
        return function

    return enter


def enter_all(module: str, functions: dict[str, Any]) -> None:
    for names, function in functions.items():
        rule(module, names)(function)


def named(path: str, module: Any = np) -> Any:
    """What a dotted path names in a module, or None."""
    for name in path.split("."):
        module = getattr(module, name, None)
    return module


def find(function: Any) -> Rule | None:
    try:
        return _FOUND.get(function) or _looked_up(function)
    except TypeError:  # not hashable
        return None


def _looked_up(function: Any) -> Rule | None:
    for module in _WAITING.copy() & sys.modules.keys():
        for name, entry in NAMED[module].items():
            if (target := named(name, sys.modules[module])) is not None:
                _FOUND[target] = entry
        if not getattr(sys.modules[module].__spec__, "_initializing", False):
            _WAITING.discard(module)
    if function in _FOUND:
        return _FOUND[function]
    owner = getattr(function, "__self__", None)
    if isinstance(owner, np.ufunc):
        general = _FOUND.get(getattr(np.ufunc, function.__name__, None))
    else:
        general = _FOUND.get(function.__func__) if isinstance(function, MethodType) else None
    return general and general._replace(is_method=True)


def require_float64(dtype: Any) -> None:
    if dtype is not None and np.dtype(dtype) not in (np.float64, object, np.longdouble):
        active().refuse(f"with the type {np.dtype(dtype)}")


class _Parameters(NamedTuple):
    required: int
    optional: frozenset[str]
    takes_rest: bool
    """Whether it has *args. Such a rule hands its arguments on, and gets them as they came."""
    takes_options: bool


@lru_cache(maxsize=2048)
def _parameters(function: Callable[..., Any]) -> _Parameters:
    every = inspect.signature(function).parameters.values()
    kinds = {p.kind for p in every}
    plain = [p for p in every if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    optional = frozenset(p.name for p in plain if p.default is not p.empty)
    has = (
        kind in kinds for kind in (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)
    )
    return _Parameters(len(plain) - len(optional), optional, *has)


@lru_cache(maxsize=2048)
def _signature(function: Callable[..., Any]) -> inspect.Signature | None:
    """None for a compiled function that has none, or one that takes any number of arrays."""
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        return None
    return None if _parameters(function).takes_rest else signature


def bind(
    rule: Rule, function: Any, args: tuple[Any, ...], kwargs: Mapping[str, Any]
) -> tuple[tuple[Any, ...], dict[str, Any]]:
    """The arguments of a call of the library's function, as its rule takes them; and `out`."""
    ours = _parameters(rule.function)
    count, options = ours.required - rule.is_method, dict(kwargs)
    if isinstance(function, np.ufunc):
        if len(args) > function.nin:
            args, options["out"] = args[: function.nin], args[function.nin]
    elif ours.takes_rest or (len(args) == count and not kwargs):
        return args, {name: value for name, value in kwargs.items() if name != "out"}
    elif (signature := _signature(function)) is not None:
        args, options = _by_name(signature, count, args, kwargs)
    if options.get("out") is not None:
        return args, options
    options.pop("out", None)
    for name in options.keys() - ours.optional:
        if name == "dtype":
            require_float64(options.pop(name))
        elif name in HARMLESS or (name == "where" and options[name] is True):
            del options[name]
        elif not ours.takes_options:
            active().refuse(f"with the argument {name}")
    return args, options


def _by_name(
    signature: inspect.Signature, count: int, args: tuple[Any, ...], kwargs: Mapping[str, Any]
) -> tuple[tuple[Any, ...], dict[str, Any]]:
    """So many first arguments, and those of the others that are not their defaults."""
    given, every = signature.bind(*args, **kwargs).arguments, list(signature.parameters.values())
    options = {}
    for parameter in every[count:]:
        value, default = given.get(parameter.name, parameter.default), parameter.default
        if parameter.kind is parameter.VAR_KEYWORD:
            options.update(given.get(parameter.name, {}))
        elif not (value is default or (type(value) in (int, float, str) and value == default)):
            options[parameter.name] = value
    return tuple(given.get(p.name, p.default) for p in every[:count]), options
