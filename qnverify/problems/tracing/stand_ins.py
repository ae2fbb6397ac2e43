"""The operators and methods by which stand-ins pass for a float64 and for an ndarray.

Each hands its work to the NumPy function of the same meaning, through the trace. There is no way
to a bare float that depends on x: asking for one ends the trace. Text and pickles get the numbers,
and the trace notes that. A stand-in that outlives its trace acts as its numbers would.
"""

import dis
import operator
import sys
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from qnverify.problems.tracing.cells import Cells, Number, is_traced, packed, unpacked
from qnverify.problems.tracing.integers import Integers
from qnverify.problems.tracing.recording import ACTIVE, active

_OPERATORS = {
    **{name: getattr(np, name) for name in ("add", "matmul", "mod", "divmod")},
    **{"sub": np.subtract, "mul": np.multiply, "truediv": np.divide, "pow": np.power},
    "floordiv": np.floor_divide,
}
_RELATIONS = {"lt": np.less, "le": np.less_equal, "gt": np.greater, "ge": np.greater_equal}
_RELATIONS |= {"eq": np.equal, "ne": np.not_equal}
_RAISING = (np.divide, np.power, np.mod, np.floor_divide)
"""On Python's floats, these raise an error where NumPy gives ∞ or NaN."""
_UNARY = {"neg": np.negative, "pos": np.positive, "abs": np.absolute}
_OURS = {f"{__package__}.proxies", f"{__package__}.rules.python"}
_MOVES = {"reshape", "ravel", "flatten", "transpose", "squeeze", "swapaxes", "copy", "repeat"}
_MOVES |= {"take", "diagonal", "compress", "item"}


def plain(thing: Any) -> Any:
    """An argument that does not depend on x, as a library expects it."""
    if isinstance(thing, Traced):
        return thing if isinstance(thing, Number) else thing.plain()
    if type(thing) in (list, tuple):
        return type(thing)(map(plain, thing))
    if type(thing) is Integers:
        return np.asarray(thing)
    if type(thing) is dict:
        return {key: plain(value) for key, value in thing.items()}
    return getattr(thing, "__stands_for__", thing) if type(thing).__module__ in _OURS else thing


def exported(thing: Any, way: str = "exported") -> Any:
    """With the numbers that the function would have held, in place of each stand-in."""
    if isinstance(thing, Traced):
        return getattr(thing, way)()
    if type(thing) in (list, tuple):
        return type(thing)(exported(entry, way) for entry in thing)
    if isinstance(thing, dict):
        return {key: exported(value, way) for key, value in thing.items()}
    if isinstance(thing, np.ndarray) and is_traced(thing):
        return np.array(exported(thing.tolist(), way))
    return plain(thing)


def as_python(thing: Any) -> Any:
    """One of NumPy's numbers as Python's own."""
    if isinstance(thing, Number):
        if thing.recording is not ACTIVE.get():
            return float(thing.used_outside())
        number = Scalar(thing.node, thing.rounded)
        number.is_python, number.address = True, thing.address
        return number
    return thing.item() if isinstance(thing, np.generic) else thing


def call(function: Any, *args: Any, **kwargs: Any) -> Any:
    if (recording := ACTIVE.get()) is not None:
        return recording.call(function, args, kwargs)
    return function(*exported(args, "used_outside"), **exported(kwargs, "used_outside"))


class Traced:
    """What a number and an array have in common."""

    __pandas_priority__ = 5000  # above a DataFrame's, so that pandas leaves the arithmetic to us
    __array_priority__ = 100
    dtype: Any = np.dtype(float)
    device = "cpu"
    exported: Callable[..., Any]
    used_outside: Callable[..., Any]

    def __array_ufunc__(self, ufunc: Any, method: str, *args: Any, **kwargs: Any) -> Any:
        return call(ufunc if method == "__call__" else getattr(ufunc, method), *args, **kwargs)

    def __array_function__(self, function: Any, types: Any, args: Any, kwargs: Any) -> Any:
        return call(function, *args, **kwargs)

    def __getattr__(self, name: str) -> Any:
        if name in _MOVES:
            return partial(self._moved, name)
        if not name.startswith("_"):
            # NumPy applies a ufunc to an array of objects by calling the method of that name.
            is_method = hasattr(np.ndarray, name) or isinstance(self, Number)
            function = vars(np).get(name)
            if is_method and (hasattr(np.ndarray, name) or isinstance(function, np.ufunc)):
                return partial(call, function, self) if function else self._attribute(name)
        raise AttributeError(f"a traced value has no attribute {name!r}")

    def _attribute(self, name: str) -> Any:
        if not is_traced(self):
            return getattr(plain(self), name)
        raise AttributeError(f"a traced value has no attribute {name!r}")

    def _moved(self, name: str, *args: Any, **kwargs: Any) -> Any:
        if ACTIVE.get() is None:
            return getattr(self.used_outside(), name)(*args, **kwargs)
        moved = unpacked(getattr(np.asarray(packed(self)), name)(*args, **kwargs))
        return as_python(moved) if name == "item" else moved

    @property
    def real(self) -> Any:
        return self

    @property
    def imag(self) -> Any:
        return call(np.zeros, np.shape(packed(self)))[()]

    def astype(self, dtype: Any, order: str = "K", *, copy: bool = True, **_: Any) -> Any:
        converted = call(np.array, self, dtype, order=order, copy=copy or None)
        return converted if isinstance(self, Cells) else converted[()]

    def apply_function(self, function: Any) -> Any:
        return call(getattr(np, function.name), self)

    def __bool__(self) -> bool:
        return bool(call(np.not_equal, self, 0))

    def __int__(self) -> int:
        return int(plain(call(np.trunc, self)))

    def __float__(self) -> float:
        if ACTIVE.get() is None:
            return float(self.used_outside())
        if is_traced(self):
            caller = sys._getframe(1)
            if dis.opname[caller.f_code.co_code[caller.f_lasti]] != "BINARY_OP":  # as in "%g" % f
                active().refuse("it stores a value that depends on x as a plain float")
        return float(self.exported())

    def __format__(self, spec: str) -> str:
        return format(self.exported(), spec)

    def __repr__(self) -> str:
        return repr(self.exported())

    def __str__(self) -> str:
        return str(self.exported())

    def __reduce_ex__(self, protocol: Any) -> Any:
        return operator.getitem, ([self.exported()], 0)


def _operator(function: Any, reflected: bool = False) -> Callable[..., Any]:
    is_relation = function in _RELATIONS.values()

    def operate(*operands: Any) -> Any:
        if is_relation and isinstance(operands[1], str | None):
            return NotImplemented
        found = call(function, *(operands[::-1] if reflected else operands))
        if not all(map(_is_python, operands)):
            return found
        if function in _RAISING and (recording := ACTIVE.get()):
            recording.may_raise.append(found)
        return as_python(found)

    return operate


def _is_python(thing: Any) -> bool:
    return thing.is_python if isinstance(thing, Number) else type(thing) in (float, int, bool)


class Scalar(Traced, Number):
    shape, ndim, size = (), 0, 1

    @property
    def T(self) -> Any:
        return self

    def tolist(self) -> Any:
        return as_python(self)

    def copy(self) -> Any:
        return self

    def __deepcopy__(self, memo: Any = None) -> Any:
        return self

    __copy__ = __deepcopy__

    def __getitem__(self, index: Any) -> Any:
        return unpacked(np.asarray(packed(self))[index])

    __iter__ = None

    def __round__(self, digits: int | None = None) -> Any:
        return int(call(np.rint, self)) if digits is None else call(np.round, self, digits)

    def __floor__(self) -> int:
        return int(call(np.floor, self))

    def __ceil__(self) -> int:
        return int(call(np.ceil, self))

    def __trunc__(self) -> int:
        return int(self)


class Array(Traced, Cells):
    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.cells.shape)

    @shape.setter
    def shape(self, shape: Any) -> None:
        self.cells = self.cells.reshape(shape)
        self.written()

    ndim = property(operator.attrgetter("cells.ndim"))
    size = property(operator.attrgetter("cells.size"))
    flags = property(operator.attrgetter("cells.flags"))
    T = property(lambda self: Array(self.cells.T))
    mT = property(lambda self: Array(self.cells.mT))
    flat = property(lambda self: Flat(self))

    def __len__(self) -> int:
        return len(self.cells)

    def __iter__(self) -> Iterator[Any]:
        return (self[i] for i in range(len(self)))

    def __contains__(self, value: Any) -> bool:
        return bool((self == value).any())

    def __getitem__(self, index: Any) -> Any:
        if ACTIVE.get() is None:
            return self.used_outside()[index]
        if type(index) is not int:
            return unpacked(packed(self)[index])
        known = self.known()  # a loop asks for the same entries again and again
        if index not in known:
            known[index] = unpacked(packed(self)[index])
        return known[index]

    def __setitem__(self, index: Any, value: Any) -> None:
        self.cells[index] = packed(value)
        self.written()

    def fill(self, value: Any) -> None:
        self[...] = value

    def sort(self, *args: Any, **kwargs: Any) -> None:
        self[...] = call(np.sort, self, *args, **kwargs)

    def partition(self, *args: Any, **kwargs: Any) -> None:
        self[...] = call(np.partition, self, *args, **kwargs)

    def tolist(self) -> Any:
        return [row.tolist() for row in self] if self.ndim else as_python(self[()])

    def conjugate(self) -> Any:
        return self  # unlike the function, the method makes no copy

    conj = conjugate

    def view(self) -> Any:
        return self[...]

    def __deepcopy__(self, memo: Any = None) -> Any:
        return self._moved("copy", "K")

    __copy__ = __deepcopy__

    def __array__(self, dtype: Any = None, copy: Any = None) -> Any:
        """Code that is not followed gets an array of objects."""
        if ACTIVE.get() is None or not self.is_traced():
            return np.asarray(self.used_outside(), dtype)
        if dtype is not None and dtype != np.dtype(object):
            active().refuse("it stores values that depend on x in a plain array")
        entries = np.fromiter(map(unpacked, packed(self).flat), object, self.size)
        return self.lent(entries.reshape(self.shape))


class Flat(Array):
    """An array's `flat`, which writes to the array whatever its order in memory."""

    def __init__(self, whole: Array) -> None:
        super().__init__(whole.cells.reshape(-1))
        self.whole = whole

    def __getitem__(self, index: Any) -> Any:
        return unpacked(packed(self.whole).flat[index])

    def __setitem__(self, index: Any, value: Any) -> None:
        self.whole.cells.flat[index] = packed(value)
        self.whole.written()


def _in_place(function: Any) -> Callable[[Any, Any], Any]:
    def update(self: Any, other: Any) -> Any:
        self[...] = call(function, self, other)
        return self

    return update


IN_PLACE = {f"__i{name}__": _in_place(function) for name, function in _OPERATORS.items()}
for _name, _function in _OPERATORS.items():
    setattr(Traced, f"__{_name}__", _operator(_function))
    setattr(Traced, f"__r{_name}__", _operator(_function, reflected=True))
    setattr(Array, f"__i{_name}__", IN_PLACE[f"__i{_name}__"])
for _name, _function in (_RELATIONS | _UNARY).items():
    setattr(Traced, f"__{_name}__", _operator(_function))  # the hash stays that of the identity
Number.made, Cells.made = Scalar, Array
