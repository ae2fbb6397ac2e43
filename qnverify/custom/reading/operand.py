"""What a user's function gets in place of arrays: it records the operations done on it.

Each operand holds a small real array, its probe, that is laid out as the user's array would be.
So NumPy itself decides what is a row or a column, and what is a view or a copy. The probe's size
is never given out: n is an operand too.
"""

import dis
import math
import operator
import sys
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from numbers import Rational, Real
from types import FrameType
from typing import Any, NoReturn, Protocol

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from qnverify.custom import formula as f
from qnverify.custom.reading.triangles import simplified, triangle
from qnverify.custom.rounding import SIMPLE
from qnverify.formulas.operations import outer
from qnverify.symbolic.terms import Term, as_term
from qnverify.usercode.observing import note_write

N = 7  # stands for n in a probe's shape; the check runs at other sizes
SHORT = 10  # digits: so short a decimal is no accident within rounding, as 1 - 0.31415 is not
ENTRIES = "single entries have no meaning in every dimension; use whole vectors and matrices"


class Untraceable(BaseException):
    """Not an Exception, so that the user's own `except Exception` cannot hide it."""


def refuse(what: str) -> NoReturn:
    raise Untraceable(what)


def constant(value: Any) -> Fraction:
    """A float stands for the simple fraction, or else the decimal, that it was written as."""
    if isinstance(value, Rational):
        return Fraction(int(value.numerator), int(value.denominator))
    if not isinstance(value, Real | np.bool_) or not math.isfinite(value):
        refuse(f"{value!r:.40} is not a finite real number")
    exact = Fraction(float(value))
    rounding = 2 * sys.float_info.epsilon * max(1.0, abs(float(exact)))
    short = Fraction(f"{float(value):.{SHORT}g}")
    for simple in (
        (exact.limit_denominator(SIMPLE), short) if 1 / SIMPLE <= abs(exact) < 1e12 else ()
    ):
        if abs(simple - exact) <= rounding:
            return simple
    return Fraction(repr(float(value)))


class Tracer(Protocol):
    """One run of the function on operands."""

    matrix: Term

    def decide(self, condition: Term) -> bool: ...

    def exported(self, term: Term) -> Any: ...

    def text_of(self, term: Term) -> str: ...

    def raise_as_library(self, error: Exception) -> NoReturn: ...

    def note_use(self) -> None: ...


@dataclass(eq=False)
class Memory:
    """What an array and all its views hold. None if that is not known, as after np.empty."""

    term: Term | None


class StandIn(NDArrayOperatorsMixin):
    """NumPy's functions reach the table of rules, and nothing turns it into a plain value."""

    functions: dict[Any, Callable[..., Any]]
    """From `numpy_rules`."""
    tracer: Tracer

    def __array_ufunc__(self, ufunc: Any, how: str, *inputs: Any, **options: Any) -> Any:
        self.tracer.note_use()
        key = ufunc if how == "__call__" else (ufunc, how)
        if key not in self.functions or options.keys() - {"out"}:
            refuse(f"numpy.{ufunc.__name__} is not supported here")
        result = self.functions[key](*map(self.lift, inputs))
        for target in options.get("out", ()):
            if not isinstance(target, Operand):
                refuse("a fixed array is written to")
            if target.is_array:  # a number is never changed
                target[...] = result
                return target
        return result

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        self.tracer.note_use()
        if function not in self.functions:
            refuse(f"{function.__module__}.{function.__name__} is not supported here")
        return self.functions[function](self, *args, **options)

    def __getattr__(self, name: str) -> Any:
        """A method does what NumPy's function of that name does."""
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(name)
        function: Any = getattr(np, name, None)
        if function not in self.functions:
            refuse(f"the attribute {name} of an array is not supported here")
        return lambda *args, **options: function(self, *args, **options)

    def new(self, term: Term | None, sizes: tuple[int, ...] = ()) -> "Operand":
        if term is not None:
            term = simplified(term, self.tracer.matrix)
        probe = np.arange(float(math.prod(sizes))).reshape(sizes)
        return Operand(Memory(term), probe if sizes else probe[()], self.tracer)

    def size_of(self, term: Term = f.DIMENSION) -> "Operand":
        return Operand(Memory(term), 0, self.tracer)

    def lift(self, value: Any) -> Any:
        """An operand for a number, in as many brackets as it has."""
        if isinstance(value, StandIn):
            return value
        if isinstance(value, list | tuple) and len(value) == 1:
            return self.lift(value[0]).rearranged(lambda a: np.array([a]))
        array = np.asarray(value)
        if array.size != 1:
            refuse(f"a fixed array of shape {array.shape} has no meaning in every dimension")
        return self.new(as_term(constant(array.item())), array.shape)

    def exported(self) -> Any:
        """Numbers for a message or a file."""
        return None

    def __reduce_ex__(self, protocol: Any) -> Any:
        return operator.getitem, ([self.exported()], 0)

    def __array__(self, *args: Any, **options: Any) -> NoReturn:
        refuse("an array is taken out of the formula, as by a compiled function")

    def __index__(self) -> NoReturn:
        refuse("n or another number is taken out of the formula, as by range() or compiled code")

    __float__ = __len__ = __round__ = __trunc__ = __hash__ = __index__

    def __iter__(self) -> NoReturn:
        refuse(ENTRIES)

    def __bool__(self) -> bool:
        refuse("an array is used as one truth value")


class Entries(StandIn):
    """An array that is no part of a formula. It can only be asked what its own rules answer."""

    def __init__(self, tracer: Tracer, what: str, rules: dict[Any, Callable[..., Any]]) -> None:
        self.tracer, self.what, self.functions = tracer, what, rules

    @property
    def term(self) -> NoReturn:
        refuse(f"{self.what} cannot be part of a formula")

    def __repr__(self) -> str:
        refuse(f"{self.what} cannot be turned into text")


class Triangle(Entries):
    """The places of one triangle, as from np.tril_indices, or the entries of a matrix there."""

    def __init__(self, tracer: Tracer, side: tuple[bool, bool], of: Term | None = None) -> None:
        super().__init__(tracer, "the entries of a triangle", {})
        self.side, self.of = side, of


class Operand(StandIn):
    dtype = np.dtype(float)

    def __init__(self, memory: Memory, probe: Any, tracer: Tracer, is_transposed: bool = False):
        self.memory, self.probe, self.tracer = memory, probe, tracer
        self.is_transposed = is_transposed

    @property
    def term(self) -> Term:
        if (term := self.memory.term) is None:
            refuse("an array is read whose entries have no definite values")
        return term.T if self.is_transposed else term

    @property
    def sizes(self) -> tuple[int, ...]:
        return tuple(np.shape(self.probe))

    @property
    def is_array(self) -> bool:
        return isinstance(self.probe, np.ndarray)

    def rearranged(self, move: Callable[[Any], Any]) -> "Operand":
        """Reshaping, indexing or transposing, provided that it keeps the vector or matrix whole."""
        moved = move(self.probe)
        if moved is self.probe:
            return self
        old, new = np.asarray(self.probe), np.asarray(moved)
        if sorted(new.squeeze().shape) != sorted(old.squeeze().shape) or new.ndim > 2:
            refuse(ENTRIES)
        flips = not np.array_equal(new.ravel(), old.ravel())
        if flips and not np.array_equal(new, old.T):
            refuse(ENTRIES)
        memory = self.memory if np.may_share_memory(old, new) else Memory(self.memory.term)
        return Operand(memory, moved, self.tracer, self.is_transposed != flips)

    @property
    def T(self) -> "Operand":
        return self.rearranged(np.transpose)

    @property
    def real(self) -> "Operand":
        return self

    @property
    def shape(self) -> tuple[Any, ...]:
        return tuple(self.size_of() if k == N else k for k in self.sizes)

    @property
    def ndim(self) -> int:
        return len(self.sizes)

    @property
    def size(self) -> Any:
        n = f.DIMENSION
        return (1, self.size_of(n), self.size_of(n * n))[self.sizes.count(N)]

    def reshape(self, *shape: Any, **options: Any) -> "Operand":
        return self.rearranged(lambda a: a.reshape(*for_probe(shape), **options))

    def item(self, *index: Any) -> "Operand":
        return self.rearranged(lambda a: a.item(*index))

    def copy(self, order: Any = "C") -> "Operand":
        return self.rearranged(lambda a: a.copy(order))

    def flatten(self) -> "Operand":
        return self.rearranged(lambda a: a.flatten())

    def __copy__(self, memo: Any = None) -> "Operand":
        return self.copy("K") if self.is_array else self

    __deepcopy__ = __copy__

    def astype(self, dtype: Any, **options: Any) -> "Operand":
        return self.rearranged(lambda a: a.astype(real_type(dtype), **options))

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, Triangle) and self.sizes == (N, N):
            return Triangle(self.tracer, index.side, self.term)
        return self.rearranged(lambda a: a[_whole_axes(index)])

    def __setitem__(self, index: Any, value: Any) -> None:
        if isinstance(index, Triangle):
            if not isinstance(value, Triangle) or value.side != index.side or value.of is None:
                refuse("a triangle can only be given the same triangle of another matrix")
            is_upper, has_diagonal = index.side
            kept = triangle(self.term, not is_upper, not has_diagonal)
            self._write(kept + triangle(value.of, is_upper, has_diagonal))
            return
        place, value = self[index], self.lift(value)
        if value.term.op == "zero":
            value = zeros(self, place.sizes)
        if value.sizes.count(N) != place.sizes.count(N):
            refuse("only a whole array can be assigned to")
        self._write(value.term)

    def _write(self, term: Term) -> None:
        self.memory.term = simplified(term.T if self.is_transposed else term, self.tracer.matrix)
        note_write(self.memory)

    def __bool__(self) -> bool:
        return bool(self != 0)

    def exported(self) -> Any:
        if self.memory.term is None:
            return None
        values = np.reshape(self.tracer.exported(self.term), self.sizes).copy()[()]
        return int(values) if type(self.probe) is int else values

    def __format__(self, style: str) -> str:
        return self.tracer.text_of(self.term)

    def __repr__(self) -> str:
        return format(self)

    def __float__(self) -> float:  # type: ignore[override]
        return self._for_text(sys._getframe(1))

    def __int__(self) -> int:
        return int(self._for_text(sys._getframe(1)))

    def _for_text(self, caller: FrameType) -> float:
        """Only `"%g" % x` gets a number. It alone asks for one in the midst of a `%`."""
        now = (i for i in dis.get_instructions(caller.f_code) if i.offset == caller.f_lasti)
        if not any(i.opname == "BINARY_OP" and i.argrepr == "%" for i in now):
            self.__index__()
        return float(self.tracer.exported(number(self)))


def real_type(dtype: Any) -> Any:
    if np.dtype(dtype).kind != "f" or np.dtype(dtype).itemsize < np.dtype(np.float32).itemsize:
        refuse(f"a conversion to {np.dtype(dtype)} changes the value")
    return np.dtype(dtype)


def for_probe(shape: Any) -> Any:
    """A shape, or other arguments, with the probe's size in place of n."""
    if isinstance(shape, tuple | list):
        return tuple(map(for_probe, shape))
    return N if isinstance(shape, Operand) and shape.term is f.DIMENSION else shape


def _whole_axes(index: Any) -> Any:
    """s[:100] is all of the probe, but not all of s."""
    if isinstance(index, tuple):
        return tuple(map(_whole_axes, index))
    if isinstance(index, slice):
        is_to_end = index.stop is None or getattr(index.stop, "term", None) is f.DIMENSION
        if is_to_end and all(isinstance(k, int | None) for k in (index.start, index.step)):
            return slice(None) if not index.start and index.step in (None, 1) else refuse(ENTRIES)
    elif index is None or index is ... or type(index) is int:
        return index
    refuse(ENTRIES)


def zeros(first: StandIn, sizes: tuple[int, ...]) -> Operand:
    if len(sizes) > 2 or set(sizes) - {1, N}:
        refuse(ENTRIES)
    return first.new((as_term(0), 0 * f.S, 0 * f.IDENTITY)[sizes.count(N)], sizes)


def entrywise(op: str, a: Operand, b: Operand) -> Operand:
    u, v, sizes = a.term, b.term, np.broadcast_shapes(a.sizes, b.sizes)
    ranks = len(u.shape), len(v.shape)
    if op == "mul" and ranks == (1, 1) and sizes == (N, N):
        return a.new(outer(u, v) if a.sizes == (N, 1) else outer(v, u), sizes)
    is_same_size = sizes.count(N) == max(ranks)
    if op in ("add", "sub") and "zero" in (u.op, v.op) and any(ranks) and is_same_size:  # sum()
        return a.new(u if v.op == "zero" else v if op == "add" else -v, sizes)
    if op in ("add", "sub") and set(ranks) == {0, 2}:
        refuse(
            "a number is added to every entry of a matrix; on flat vectors s @ s.T is a number, "
            "and the matrix ssᵀ is np.outer(s, s)"
        )
    fits = {"mul": 0 in ranks or ranks[0] == ranks[1], "div": ranks[1] == 0}.get(
        op, len({*ranks}) == 1
    )
    if not fits or not is_same_size:
        refuse(f"shapes {a.sizes} and {b.sizes} are combined entry by entry".replace(f"{N}", "n"))
    return a.new(Term(op, (u, v), u.shape or v.shape), sizes)


def product(a: Operand, b: Operand) -> Operand:
    """a @ b."""
    if not a.sizes or not b.sizes or a.sizes[-1] != b.sizes[0]:
        raise ValueError(f"@ does not fit shapes {a.sizes} and {b.sizes}".replace(f"{N}", "n"))
    sizes = a.sizes[:-1] + b.sizes[1:]
    if a.sizes[-1] == N:
        return a.new(a.term @ b.term, sizes)
    return a.new(outer(a.term, b.term) if sizes == (N, N) else a.term * b.term, sizes)


def number(a: Operand) -> Term:
    if a.term.shape:
        refuse("a vector or matrix is treated entry by entry, which has no place in these proofs")
    return a.term
