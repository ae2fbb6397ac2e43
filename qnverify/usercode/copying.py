"""A copy of all that the user's function can reach, in which it runs without touching the original.

Functions get new globals and closures, classes and their instances are rebuilt, and containers are
copied. A tracer says what stands for the rest: arrays, modules, and the functions of libraries.
"""

import builtins
import enum
import functools
import importlib
import inspect
import sys
import weakref
from abc import ABCMeta
from argparse import Namespace
from collections import ChainMap, Counter, OrderedDict, UserDict, UserList, defaultdict, deque
from collections.abc import Callable
from copy import copy
from threading import local
from types import (
    BuiltinMethodType,
    CellType,
    CodeType,
    FrameType,
    FunctionType,
    MemberDescriptorType,
    MethodDescriptorType,
    MethodType,
    MethodWrapperType,
    ModuleType,
    SimpleNamespace,
    WrapperDescriptorType,
)
from typing import Any

import numpy as np

from qnverify.usercode.holders import ATOMS, held_by, parts_of, replace_within
from qnverify.usercode.observing import instrumented, is_instrumented
from qnverify.usercode.origins import is_users, origin

_HEAP_TYPE = 1 << 9
_CONTAINERS = (list, dict, set, deque, OrderedDict, defaultdict, SimpleNamespace, local)
_PYTHON_CONTAINERS = (Namespace, Counter, ChainMap, UserDict, UserList)
_NOT_COPIED = {"__dict__", "__weakref__", "__slots__", "_abc_impl", "__init_subclass__", "__del__"}
_ORIGINALS: weakref.WeakKeyDictionary[type, type] = weakref.WeakKeyDictionary()


def original_class(kind: Any) -> Any:
    """The class that this is a copy of. Anything else is returned as it is."""
    return _ORIGINALS.get(kind, kind) if isinstance(kind, type) else kind


class Globals(dict[str, Any]):
    """A module's names, each copied when it is first read. It serves as the builtins too."""

    def __init__(self, names: dict[str, Any], copier: "Copier") -> None:
        super().__init__(copier.builtins, __builtins__=self, __name__=names.get("__name__", ""))
        self.names, self.copier = names, copier
        self["__package__"], self["__spec__"] = names.get("__package__"), names.get("__spec__")
        for name in copier.builtins.keys() & names.keys():
            del self[name]

    def __missing__(self, name: str) -> Any:
        found = self.names[name] if name in self.names else vars(builtins)[name]
        is_followed = origin(self["__name__"]) == "library" and is_librarys(found)
        self[name] = self.copier.copy_of_class(found) if is_followed else self.copier.of(found)
        return self[name]


class UsersModule:
    def __init__(self, names: Globals) -> None:
        vars(self)["_names"] = names

    def __getattr__(self, name: str) -> Any:
        if name not in self._names and name not in self._names.names:
            raise AttributeError(name)
        return self._names[name]

    def __setattr__(self, name: str, value: Any) -> None:
        self._names[name] = value


class _Finder:
    """sys, sys.modules or importlib, through which a module of the user's is found as its copy."""

    def __init__(self, target: Any, copier: "Copier") -> None:
        vars(self).update(_target=target, _copier=copier)

    def _found(self, thing: Any) -> Any:
        is_users = isinstance(thing, ModuleType) and origin(thing.__name__) == "user"
        return self._copier.of(thing) if is_users or thing is sys.modules else thing

    def __getattr__(self, name: str) -> Any:
        found = getattr(self._target, name)
        if name in ("get", "import_module"):
            return lambda *args, **kwargs: self._found(found(*args, **kwargs))
        return self._found(found)

    def __setattr__(self, name: str, value: Any) -> None:
        setattr(self._target, name, value)

    def __getitem__(self, name: str) -> Any:
        return self._found(self._target[name])

    def __iter__(self) -> Any:
        return iter(self._target)

    def __contains__(self, name: str) -> bool:
        return name in self._target


class _Method:
    """A method that is copied when it is first used. Most of a large class is never used."""

    def __init__(self, make: Callable[[], Any]) -> None:
        self.made = functools.cache(make)

    def __get__(self, instance: Any, owner: type | None = None) -> Any:
        made = self.made()
        return made.__get__(instance, owner) if hasattr(type(made), "__get__") else made

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return self.made()(*args, **kwargs)


class Copier:
    """It serves one run of the function.

    - `stand_in`: the class of the tracer's stand-ins, which are not copied.
    - `foreign`: gives what stands for anything that is neither the user's nor a plain container.
    - `replaced`: overrides builtins.
    - `rule_for`: gives what replaces a library's method or a decorated function, or None.
    """

    def __init__(
        self,
        stand_in: type,
        foreign: Callable[[Any], Any],
        replaced: dict[str, Any],
        rule_for: Callable[[Any], Any] = lambda _: None,
    ) -> None:
        self.stand_in, self.foreign, self.rule_for = stand_in, foreign, rule_for
        self.builtins = replaced | {
            "__import__": lambda *args, **kwargs: self.of(__import__(*args, **kwargs)),
            "__build_class__": builtins.__build_class__,
        }
        self.functions: set[FunctionType] = set()
        """The user's own that were copied, which a plain run must be observed in."""
        self.strays: set[CodeType] = set()
        """The user's code that met stand-ins though it was not copied, and so was not observed."""
        self._shared: list[Any] = []
        """What the copy uses as it is."""
        self._replaced: list[Any] = []
        """Objects of libraries, for which the copy has a proxy or a copy that shares nothing."""
        self._copies: dict[int, tuple[Any, Any]] = {}
        self._classes: dict[type, type] = {}

    def of(self, thing: Any) -> Any:
        if type(thing) in ATOMS or issubclass(type(thing), self.stand_in):
            return thing
        if type(thing) in weakref.ProxyTypes:
            return self.of(parts_of(thing)[0])
        if id(thing) not in self._copies:
            copied = self._keep(thing, self._copied(thing))
            if copied is thing:
                self._shared.append(thing)
            elif not (
                isinstance(thing, _NOT_HOLDERS)
                or inspect.isroutine(thing)
                or _is_copied(type(thing))
            ):
                self._replaced.append(thing)
        return self._copies[id(thing)][1]

    def of_result(self, thing: Any) -> Any:
        """For what a library has just made, and nothing else can reach."""
        count, copied = len(self._replaced), self.of(thing)
        del self._replaced[count:]
        return copied

    def _keep(self, thing: Any, copied: Any) -> Any:
        """Known before its parts are copied, since they may lead back to it."""
        self._copies[id(thing)] = thing, copied
        self._copies[id(copied)] = copied, copied
        return copied

    def _globals(self, names: dict[str, Any]) -> Globals:
        if id(names) not in self._copies:
            self._keep(names, names if isinstance(names, Globals) else Globals(names, self))
        found: Globals = self._copies[id(names)][1]
        return found

    def _copied(self, thing: Any) -> Any:
        kind = type(thing)
        if kind is np.ndarray and thing.dtype == object:
            return np.fromiter(map(self.of, thing.flat), object, thing.size).reshape(thing.shape)
        if kind is FunctionType:
            whose = origin(thing.__globals__.get("__name__"))
            is_decorator = whose == "opaque" and _is_users_function(inspect.unwrap(thing))
            if is_decorator:
                return self.rule_for(thing) or self.function(thing)
            return self.function(thing) if whose == "user" else self.foreign(thing)
        if kind is MethodType and origin(type(thing.__self__).__module__) != "library":
            function = self.of(thing.__func__)
            is_copy = isinstance(function, FunctionType) and function is not thing.__func__
            if is_copy or _is_copied(type(thing.__self__)):
                return MethodType(function, self.of(thing.__self__))
        if kind in (BuiltinMethodType, MethodWrapperType) and _is_copied(type(thing.__self__)):
            return getattr(self.of(thing.__self__), thing.__name__)  # as in `log = rows.append`
        if kind is functools.partial:
            return functools.partial(*self.of((thing.func, *thing.args)), **self.of(thing.keywords))
        if isinstance(thing, type):
            return self.copy_of_class(thing) if _is_users(thing) else self.foreign(thing)
        if isinstance(thing, tuple) and (kind is tuple or hasattr(kind, "_fields")):
            return tuple.__new__(self.of(kind), map(self.of, thing))
        if isinstance(thing, ModuleType) and origin(thing.__name__) == "user":
            return UsersModule(self._globals(vars(thing)))
        if any(thing is finder for finder in (sys, sys.modules, importlib)):
            return _Finder(thing, self)
        if kind is weakref.ref and (target := thing()) is not None:
            return weakref.ref(self.of(target))
        return self._instance(thing) if _is_copied(kind) else self.foreign(thing)

    def function(self, function: FunctionType, is_followed: bool = False) -> FunctionType:
        """The user's is instrumented. A library's, whose code `is_followed`, is one operation."""
        if isinstance(function.__globals__, Globals):
            return function
        # What a library makes by exec has no module, and nor has what the user makes so.
        module = function.__globals__.get("__name__")
        is_users = origin(module) == "user" and not (is_followed and module is None)
        cells = function.__closure__ or ()
        new = [cell for cell in cells if id(cell) not in self._copies]
        for cell in new:
            self._keep(cell, CellType())
        copied = FunctionType(
            instrumented(function.__code__) if is_users else function.__code__,
            self._globals(function.__globals__),
            function.__name__,
            closure=tuple(map(self.of, cells)) or None,
        )
        if not is_followed and origin(module) != "library":
            self._keep(function, copied)
        if is_users:
            self.functions.add(function)
        for cell in new:
            try:
                contents = cell.cell_contents
            except ValueError:  # not yet assigned
                continue
            is_own_class = isinstance(contents, type) and contents in self._classes  # for super()
            self.of(cell).cell_contents = (
                self._classes[contents] if is_own_class else self.of(contents)
            )
        copied.__defaults__ = self.of(function.__defaults__)
        copied.__kwdefaults__ = self.of(function.__kwdefaults__)
        vars(copied).update(self.of(vars(function)))
        return copied

    def copy_of_class(self, kind: type) -> type:
        """A library's class too, where its code is followed."""
        bases = tuple(
            self.copy_of_class(base) if _is_users(base) or is_librarys(base) else base
            for base in (() if kind in self._classes else kind.__bases__)
        )
        if kind in self._classes:  # perhaps only now, as a base's members may lead here
            return self._classes[kind]
        names = {"__module__": kind.__module__, "__qualname__": kind.__qualname__}
        names |= {name: value for name, value in vars(kind).items() if name == "__orig_bases__"}
        try:  # without the user's metaclass, which might enter the copy in a registry
            copied: type = (ABCMeta if isinstance(kind, ABCMeta) else type)(
                kind.__name__, bases, names
            )
        except Exception:  # a base wants more; the class is then used as it is
            return kind
        _ORIGINALS[copied] = kind
        self._classes[kind] = self._classes[copied] = self._keep(copied, copied)
        for name, value in list(vars(kind).items()):
            if not (
                name in _NOT_COPIED or name in names or isinstance(value, MemberDescriptorType)
            ):
                type.__setattr__(copied, name, self._member(value))
        return copied

    def _member(self, value: Any) -> Any:
        if type(value) is property:
            return property(*map(self._member, (value.fget, value.fset, value.fdel)))
        if isinstance(value, functools.cached_property):
            copied = copy(value)
            copied.func = self._member(value.func)
            return copied
        if type(value) in (staticmethod, classmethod):
            return _Method(lambda: type(value)(self._method(value.__func__)))
        return (
            _Method(lambda: self._method(value)) if type(value) is FunctionType else self.of(value)
        )

    def _method(self, function: Any) -> Any:
        if type(function) is not FunctionType:
            return self.of(function)
        return self.rule_for(function) or self.function(function)

    def _instance(self, thing: Any) -> Any:
        kind: Any = type(thing)
        builtin = next(base for base in kind.__mro__ if not _is_python(base))
        if builtin is tuple or (_is_users(kind) and self.of(kind) is kind):
            return thing
        copied = self._keep(thing, builtin.__new__(self.of(kind) if _is_users(kind) else kind))
        if isinstance(thing, dict):
            if isinstance(thing, defaultdict):
                copied.default_factory = self.of(thing.default_factory)
            for key, value in list(builtin.items(thing)):
                builtin.__setitem__(copied, self._key(key), self.of(value))
        elif isinstance(thing, list | deque | set):
            entries = list(builtin.__iter__(thing))
            limit = [thing.maxlen] if isinstance(thing, deque) else []
            entries = list(map(self._key if builtin is set else self.of, entries))
            builtin.__init__(copied, entries, *limit)
        for name, value in _attributes(thing).items():
            vars(copied)[name] = self.of(value)
        return copied

    def _key(self, key: Any) -> Any:
        """It is not copied, as that would change its hash and the order of a set."""
        if type(key) not in ATOMS:
            self._shared.append(key)
        return key

    def has_stale_original(self, has_changed: Callable[[Any], bool]) -> bool:
        """Whether a copy has changed, though something that was not copied leads to its original.

        Read that way, it would still hold what it held before the run.
        """
        replaced = set(map(id, self._replaced))
        for thing in held_by([*self._shared, *self._replaced], _OWN):
            _, copied = self._copies.get(id(thing), (thing, thing))
            if copied is not thing and id(thing) not in replaced and has_changed(copied):
                return True
        return False

    def note_caller(self, frame: FrameType | None) -> None:
        """Given the frame of code that operates on a stand-in."""
        if frame is not None and is_users(frame) and not isinstance(frame.f_globals, Globals):
            self._shared.append(frame.f_globals)
            if not is_instrumented(frame.f_code):
                self.strays.add(frame.f_code)

    def clean_up(self, numbers: Callable[[Any], Any]) -> None:
        """Put `numbers` of each stand-in in its place, within all that could not be copied."""
        replace_within(self._shared, self.stand_in, numbers, _OWN)


_OWN = (Globals, Copier)
_NOT_HOLDERS = (np.ndarray, np.ufunc, tuple, type, ModuleType, functools.partial, weakref.ref)
"""With the routines, these hold nothing that their copies do not hold too."""


def is_librarys(thing: Any) -> bool:
    """Whether it is a class of NumPy's or SciPy's that is written in Python."""
    if not isinstance(thing, type) or not thing.__module__.startswith(("numpy.", "scipy.")):
        return False
    lineage = thing.__mro__[:-1]
    has_code = any(type(value) is FunctionType for base in lineage for value in vars(base).values())
    return has_code and all(map(_is_python, lineage))


def _is_users_function(thing: Any) -> bool:
    return type(thing) is FunctionType and origin(thing.__globals__.get("__name__")) == "user"


def _is_copied(kind: type) -> bool:
    return kind in _CONTAINERS or kind in _PYTHON_CONTAINERS or _is_users(kind)


def _is_users(kind: type) -> bool:
    if origin(kind.__module__) != "user" or issubclass(kind, enum.Enum):
        return False
    return all(base in (object, tuple, *_CONTAINERS) or _is_python(base) for base in kind.__mro__)


def _is_python(kind: type) -> bool:
    """Whether a class statement made it, not an extension module."""
    return bool(kind.__flags__ & _HEAP_TYPE) and not any(
        isinstance(value, WrapperDescriptorType | MethodDescriptorType)
        and value.__objclass__ is kind
        for value in vars(kind).values()
    )


def _attributes(thing: Any) -> dict[str, Any]:
    found = dict(getattr(thing, "__dict__", {}))
    for kind in filter(_is_users, type(thing).__mro__):
        for name, value in vars(kind).items():
            if isinstance(value, MemberDescriptorType) and hasattr(thing, name):
                found[name] = getattr(thing, name)
    return found
