"""What the copy of the user's function sees of NumPy, SciPy, math and mpmath.

A call with nothing in it that depends on x goes to the library. Otherwise it goes to the
function's rule. With no rule, a function written in Python is followed like the user's own.
"""

import inspect
import logging
import operator
import re
import sys
import warnings
from collections.abc import Mapping
from contextlib import suppress
from functools import cache, partial
from types import FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from qnverify.problems.tracing import rules
from qnverify.problems.tracing.cells import Cells, is_traced
from qnverify.problems.tracing.columns import like_pandas, relabelled
from qnverify.problems.tracing.complex_pairs import is_complex
from qnverify.problems.tracing.integers import Integers
from qnverify.problems.tracing.matrix_class import Matrix, like_matrix
from qnverify.problems.tracing.recording import Recording, Untraceable, active, caller, name_of
from qnverify.problems.tracing.rules.python import BUILTINS, replacement, type_of
from qnverify.problems.tracing.stand_ins import Array, Traced, call, exported, plain
from qnverify.usercode.copying import Copier, is_librarys, original_class
from qnverify.usercode.observing import is_labelled, owner_of
from qnverify.usercode.origins import is_users, origin

MAX_SHARED_BUFFER = 2_000_000
"""A larger one is data. Only the part in use is copied for each trace, and may not be written."""
_DATA = (np.ndarray, np.generic, np.dtype, np.finfo, np.errstate, BaseException, dict)
_MESSAGES = {"debug", "info", "warn", "warning", "error", "critical", "log"}
_OUTPUT = re.compile(
    r"_?(json|matplotlib|queue|shelve|sqlite3|struct)\b"
    r"|numpy\.(save|array2string|array_str|array_repr|format_float)|scipy\.io\.(savemat|mmwrite)"
)
"""The modules and functions that write numbers out. They get the numbers, not stand-ins."""
_SOLVERS = ("scipy.integrate", "scipy.optimize", "scipy.differentiate", "scipy.sparse.linalg")
_TOLERANCE = re.compile(r"[arxfg]?tol(erances)?|eps(abs|rel)|maxiter")


class Proxy:
    """A library's module, function or object. What is assigned to it stays with the proxy."""

    def __init__(self, target: Any, copier: Copier) -> None:
        vars(self).update(__stands_for__=target, _copier=copier)

    def __getattr__(self, name: str) -> Any:
        rules.check_access(self.__stands_for__, name)
        if name == "__all__":
            return self.__stands_for__.__all__
        found = self._copier.of(getattr(self.__stands_for__, name))
        if isinstance(self.__stands_for__, ModuleType):
            vars(self)[name] = found
        elif isinstance(found, Cells) and is_users(sys._getframe(1)):  # as a sparse matrix's data
            active().borrowed.add(id(owner_of(found.cells)))
        return found

    def __setattr__(self, name: str, value: Any) -> None:
        rules.check_access(self.__stands_for__, name)
        if is_traced(value):
            active().refuse(f"it sets the attribute {name} of a library's object")
        vars(self)[name] = value

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return call(self.__stands_for__, *args, **kwargs)

    def __getitem__(self, index: Any) -> Any:
        return call(self.__stands_for__.__getitem__, index)

    def __setitem__(self, index: Any, value: Any) -> None:
        if not _is_output(self.__stands_for__):
            active().refuse("it assigns to an entry of a library's object")
        call(self.__stands_for__.__setitem__, index, value)

    def __enter__(self) -> Any:
        return self._copier.of(self.__stands_for__.__enter__())

    def __exit__(self, *error: Any) -> Any:
        return self.__stands_for__.__exit__(*error)

    def __len__(self) -> int:
        return len(self.__stands_for__)

    def __iter__(self) -> Any:
        return map(self._copier.of, self.__stands_for__)

    def __bool__(self) -> bool:
        return bool(self.__stands_for__)

    def __eq__(self, other: object) -> Any:
        return self.__stands_for__ == plain(other)

    def __hash__(self) -> int:
        return hash(self.__stands_for__)


def _forwarded(name: str, reflected: bool) -> Any:
    function = getattr(operator, name)
    return lambda *pair: call(function, *(pair[::-1] if reflected else pair))


for _name in ("add", "sub", "mul", "truediv", "matmul", "pow", "neg"):
    setattr(Proxy, f"__{_name}__", _forwarded(_name, False))
    setattr(Proxy, f"__r{_name}__", _forwarded(_name, True))


def _silent(*args: Any, **kwargs: Any) -> None:
    """The trace is not one of the function's own calls, so it shows nothing."""


def _silenced(logger: logging.Logger) -> logging.Logger:
    """It has the same levels, so that the function takes the same path, but writes nowhere."""
    silent = logging.Logger(logger.name, logger.level)
    silent.parent, silent.disabled, silent.propagate = logger.parent, logger.disabled, False
    silent.addHandler(logging.NullHandler())
    return silent


def _rule_for(method: Any) -> Any:
    if hasattr(method, "registry") and hasattr(method, "dispatch"):  # functools.singledispatch

        def dispatched(first: Any, *args: Any, **kwargs: Any) -> Any:
            kind = original_class(plain(type_of(first)))
            return active().adopt(method.dispatch(kind))(first, *args, **kwargs)

        return dispatched
    rule = rules.find(method)
    return rule and rule.function


class Libraries:
    """Serves one trace."""

    def __init__(self, recording: Recording) -> None:
        self.recording = recording
        self.copier = Copier(Traced, self._foreign, BUILTINS | {"print": _silent}, _rule_for)

    def _foreign(self, thing: Any) -> Any:
        if (replaced := replacement(thing, self.copier.of)) is not None:
            return replaced
        if type(thing) in (np.ndarray, Integers):
            return self._array(thing)
        if isinstance(thing, logging.Logger):
            return _silenced(thing)
        if is_labelled(thing):
            return relabelled(thing)
        if is_librarys(thing):
            return Proxy(thing, self.copier)
        if isinstance(thing, (type, *_DATA)):
            return thing
        module = _module_of(thing)
        if module in ("logging", "_warnings") and getattr(thing, "__name__", "") in _MESSAGES:
            return _silent
        is_wrapper = not isinstance(thing, FunctionType) and hasattr(thing, "__wrapped__")
        is_watched = origin(module) == "library" or thing is logging or thing is warnings
        return Proxy(thing, self.copier) if is_watched or is_wrapper or _is_output(thing) else thing

    def _array(self, values: Any) -> Any:
        """Views of one buffer stay so, as when a model's weights are slices of its parameters."""
        if values.dtype != np.float64:
            copied = values.copy(order="K")
            return copied.view(Integers) if values.dtype.kind in "biu" else copied
        base = owner_of(values)
        is_plain = type(base) is np.ndarray and base.dtype == np.float64
        can_share = (
            is_plain and base.size <= MAX_SHARED_BUFFER and (base is values or base.flags.forc)
        )
        if base is values or not (can_share and values.size):
            apart = Array(values.astype(complex))
            if not can_share:
                self.recording.borrowed.add(id(apart.cells))
            return apart
        return _view(self.copier.of(base).cells, base, values)

    def has_changed(self, copy: Any) -> bool:
        """Whether the function has put a value that depends on x into the copy of an object."""
        if isinstance(copy, Cells):
            return id(owner_of(copy.cells)) in self.recording.writes
        parts = copy if isinstance(copy, dict | list) else getattr(copy, "__dict__", {})
        return any(isinstance(u, Traced) and is_traced(u) for u in _entries(parts))

    def call(self, function: Any, args: tuple[Any, ...], kwargs: Mapping[str, Any]) -> Any:
        recording = self.recording
        outer, recording.calling = recording.calling, recording.calling or function
        operations, iterative = recording.operations, recording.iterative
        if outer is None:
            self.copier.note_caller(caller())
        try:
            if kwargs.get("out") is not None:
                return self._into(function, args, dict(kwargs))
            answer = self._dispatched(function, args, kwargs, is_inner=outer is not None)
            if outer is None and "raise" in np.geterr().values():
                recording.may_raise.append(answer)
            if recording.operations > operations and _is_iterative(function):
                recording.iterative = [*iterative, name_of(function)]  # not its own helpers
            answer = like_pandas(function, answer, (*args, *kwargs.values()))
        except Exception as error:
            # A gap in the rules must not pass for an error that the function handles.
            if outer is None and isinstance(error, TypeError | AttributeError) and is_traced(args):
                recording.refuse(f"{type(error).__name__}: {error}")
            recording.failed_in = recording.calling
            raise
        finally:
            recording.calling = outer
        if type(answer) is Array and _holds_matrix(args):
            return like_matrix(function, answer, args, kwargs.get("axis"))
        return answer

    def _dispatched(
        self, function: Any, args: tuple[Any, ...], kwargs: Mapping[str, Any], is_inner: bool
    ) -> Any:
        everything = (*args, *kwargs.values())
        rule, depends = rules.find(function), is_traced(everything)
        if (depends or (rule and rule.always)) and is_complex(everything):
            rule = rules.complex_rule(function) if depends else None
        if rule and (depends or rule.always):
            inputs, options = rules.bind(rule, function, args, kwargs)
            if "out" in options:  # it was given by position
                return self._into(function, inputs, options)
            owner = (function.__self__,) if rule.is_method else ()
            answer = rule.function(*owner, *inputs, **options)
            if isinstance(answer, Cells) and any(name.startswith("overwrite") for name in kwargs):
                answer.written()  # the library may have put it in the place of an argument
            return self.copier.of(answer) if type(answer) is np.ndarray else answer
        if (depends or self.recording.exports) and _is_output(function):
            return self._written_out(function, exported(args), exported(kwargs))
        rules.check_access(function, "__call__")
        if not depends:
            # A function among the arguments may depend on x, which shows only when it is called.
            calls_back = any(isinstance(u, FunctionType | MethodType | partial) for u in everything)
            is_python = isinstance(function, FunctionType) or is_librarys(function)
            if not (calls_back and is_inner and is_python):
                failure = self.recording.failure
                try:
                    return self._as_it_is(function, args, kwargs)
                except (Untraceable, Exception):
                    if not calls_back:
                        raise
                self.recording.failure = failure
        return self._followed(function)(*args, **kwargs)

    def _written_out(self, function: Any, args: Any, kwargs: Any) -> Any:
        """What comes back, as from a worker through a queue, may have been made from x."""
        answer = self.copier.of(function(*args, **kwargs))
        if _holds_floats(answer) and not _module_of(function).startswith("matplotlib"):
            self.recording.refuse("so it may read back a value that it has written out")
        return answer

    def _as_it_is(self, function: Any, args: tuple[Any, ...], kwargs: Mapping[str, Any]) -> Any:
        arguments = plain(args)
        answer = function(*arguments, **plain(kwargs))
        if not isinstance(function, np.ufunc) or len(args) > function.nin:
            for ours, theirs in zip(args, arguments, strict=True):
                if isinstance(ours, Cells) and not np.array_equal(ours.cells.real, theirs, True):
                    ours.cells[...] = theirs  # the function wrote to it
                    self.recording.lent.pop(id(owner_of(ours.cells)), None)
                    ours.written()
        if type(answer) is np.ndarray and answer.dtype == np.float64 and answer.size:
            for ours, theirs in zip(args, arguments, strict=True):
                is_viewed = type(ours) is Array and owner_of(answer) is owner_of(theirs)
                if is_viewed and owner_of(ours.cells).flags.forc:
                    return ours if answer is theirs else _view(ours.cells, theirs, answer)
        return self.copier.of_result(answer)

    def _followed(self, function: Any) -> Any:
        if is_librarys(function):
            return self.copier.copy_of_class(function)
        if isinstance(function, FunctionType):
            return self.copier.function(function, is_followed=True)
        if isinstance(function, MethodType):
            owner = function.__self__
            owner = self._followed(owner) if is_librarys(owner) else self.copier.of(owner)
            return partial(self._followed(function.__func__), owner)
        if hasattr(function, "__wrapped__"):
            return self._followed(function.__wrapped__)
        if not isinstance(type(function).__call__, FunctionType):
            self.recording.refuse()
        return partial(call, function.__call__)

    def _into(self, function: Any, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
        out = kwargs.pop("out")
        where = kwargs.pop("where", True) if isinstance(function, np.ufunc) else True
        out = out[0] if isinstance(out, tuple) else out
        answer = self.call(function, args, kwargs)
        if out is Ellipsis:
            return call(np.asarray, answer)
        if isinstance(out, np.ndarray) and out.dtype != object and is_traced(answer):
            # `a += u` takes this copy for a.
            out = self.copier.of(out.copy() if is_complex(out) else out.astype(float))
        out[...] = call(np.where, where, answer, out) if where is not True else answer
        return out


def _view(cells: Any, numbers: Any, view: Any) -> Array:
    """What is to the cells as the view is to the numbers. A cell is twice as long as a float."""
    owner, strides = owner_of(cells), [2 * stride for stride in view.strides]
    offset = cells.ctypes.data - owner.ctypes.data + 2 * (view.ctypes.data - numbers.ctypes.data)
    return Array(np.ndarray(view.shape, complex, owner, offset, strides))


def _entries(container: Any) -> Any:
    return list(dict.values(container) if isinstance(container, dict) else container)


def _holds_floats(thing: Any) -> bool:
    if isinstance(thing, list | tuple | dict):
        return any(map(_holds_floats, _entries(thing)))
    return isinstance(thing, float | Cells)


def _holds_matrix(args: Any) -> bool:
    return any(
        type(u) is Matrix or (type(u) in (list, tuple) and Matrix in map(type, u)) for u in args
    )


def _module_of(thing: Any) -> str:
    """That of a function, of a method's owner, or of an object's class; a module's own name."""
    owner = getattr(thing, "__self__", thing)
    if isinstance(owner, ModuleType):
        return owner.__name__
    if isinstance(thing, FunctionType):
        return str(thing.__globals__.get("__name__", ""))
    return str(getattr(owner, "__module__", None) or type(owner).__module__)


def _is_output(thing: Any) -> bool:
    module = _module_of(thing)
    return bool(_OUTPUT.match(name_of(thing) if origin(module) == "library" else module))


@cache
def _takes_tolerance(function: Any) -> bool:
    with suppress(TypeError, ValueError):
        return any(map(_TOLERANCE.fullmatch, inspect.signature(function).parameters))
    return False


def _is_iterative(function: Any) -> bool:
    """Whether it is one of SciPy's solvers, which stop near what their user means."""
    if not (
        isinstance(function, FunctionType | type) and _module_of(function).startswith(_SOLVERS)
    ):
        return False
    is_public = not function.__name__.startswith("_")
    return is_public and (function.__name__ == "solve_ivp" or _takes_tolerance(function))
