"""Stand-ins for a float and for an array of floats, as data.

An array's cells are complex numbers. The real part is the entry's value at the point of the trace.
The imaginary part says which entry of which node it is, or is 0 for a constant. So NumPy itself
moves, joins, slices and overwrites them, and views share them just as they would share floats.
"""

import weakref
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from numbers import Rational
from typing import Any, ClassVar, NamedTuple

import gmpy2
import mpmath
import numpy as np

from qnverify.problems.graph.nodes import Node, constant
from qnverify.problems.graph.shapes import assemble, flat, reshape
from qnverify.problems.tracing.recording import ACTIVE, Recording, active
from qnverify.usercode.observing import is_labelled, note_write, owner_of

SPAN = 2**26
"""The most entries in a node. Node k's entry i has the address k·SPAN + i, which float64 holds."""
DERIVED = 0.5
"""In place of an address, for a constant that came from x, as uᵢ − uᵢ does. Arithmetic on it is
traced, and so is not rounded."""
EXACT_INTEGERS = 2**53
ROUNDED_MANTISSA = range(40, 54)
"""An mpf with so many bits is most likely a decimal, rounded at mpmath's default precision."""


class Operand(NamedTuple):
    node: Node
    value: Any
    fixed: Any
    """Which entries are constants: True, False or a mask."""


class _Recorded:
    recording: Recording | None
    exported: Callable[..., Any]

    def used_outside(self) -> Any:
        """The numbers, to compute with in another thread or after the trace."""
        if self.recording is not None and is_traced(self):
            self.recording.note_outside_use()
        return self.exported()


class Number(_Recorded):
    """A float that is a node of the graph. `stand_ins.Scalar` gives it a float's behaviour."""

    made: ClassVar[type["Number"]]

    is_python = False
    """Whether it stands for Python's float, and not for NumPy's float64."""

    def __init__(self, node: Node, rounded: Any) -> None:
        self.node, self.rounded = node, rounded
        self.recording: Recording = active()
        self.address = 0

    def exported(self) -> Any:
        """The number, for use outside the trace."""
        if self.node.varies:
            self.recording.export(complex(self.rounded, self.address or -1))
        return float(self.rounded) if self.is_python else self.rounded


class Cells(_Recorded):
    """An array of floats. `stand_ins.Array` gives it an ndarray's behaviour."""

    made: ClassVar[type["Cells"]]

    def __init__(self, cells: Any) -> None:
        self.cells, self.recording = cells, ACTIVE.get()
        self._known: dict[Any, Any] = {}
        self._age = -1

    def known(self) -> dict[Any, Any]:
        """What has been worked out from the cells since their buffer was last assigned to."""
        writes = self.recording.writes if self.recording else {}
        age = writes.get(id(owner_of(self.cells)), 0) if writes else 0
        if age != self._age:
            self._known, self._age = {}, age
        return self._known

    def written(self) -> None:
        self._known = {}
        if self.recording:
            writes, buffer = self.recording.writes, owner_of(self.cells)
            copies = [
                copy for copy in self.recording.lent.pop(id(buffer), ()) if copy() is not None
            ]
            is_held = copies or id(buffer) in self.recording.borrowed
            if is_held and self.recording is ACTIVE.get():
                self.recording.refuse("it writes to an array that something else holds too")
            if _may_overlap_itself(self.cells) and self.recording is ACTIVE.get():
                self.recording.refuse("it writes to a view whose entries overlap")
            writes[id(buffer)] = writes.get(id(buffer), 0) + 1
            note_write(buffer)

    def plain(self) -> Any:
        """The values. They keep their strides, on which the rounding of NumPy's sums depends."""
        cells = self.cells
        if cells.flags.forc or not cells.size:
            return self.lent(cells.real.copy(order="K"))
        strides = [stride // 2 for stride in cells.strides]
        reach = np.multiply(strides, np.subtract(cells.shape, 1))
        memory = np.empty(abs(reach).sum() // 8 + 1)
        values: Any = np.ndarray(cells.shape, float, memory, -reach[reach < 0].sum(), strides)
        values[...] = cells.real
        return self.lent(values)

    def lent(self, copy: Any) -> Any:
        """A library may keep the copy, where it would have kept the array itself."""
        if self.recording and self.recording.is_open:
            copies = self.recording.lent.setdefault(id(owner_of(self.cells)), [])
            copies[:] = [*(old for old in copies if old() is not None), weakref.ref(owner_of(copy))]
        return copy

    def exported(self) -> Any:
        """The values, for use outside the trace."""
        if self.recording and self.is_traced():
            self.recording.export(self.cells)
        return self.plain()

    def is_traced(self) -> bool:
        known = self.known()
        if "traced" not in known:
            known["traced"] = bool(self.cells.imag.any())
        return bool(known["traced"])


@dataclass(frozen=True)
class Unmodelled:
    """A part of a library's answer that its rule does not give. It may be passed on, not used."""

    source: Any = None

    def is_traced(self) -> bool:
        return True


def is_traced(thing: Any) -> bool:
    """Whether an argument holds any node of the graph, however deep."""
    if isinstance(thing, Number):
        return True
    if isinstance(thing, float | int):
        return False
    if hasattr(type(thing), "is_traced"):
        return bool(thing.is_traced())
    if isinstance(thing, list | tuple):
        return any(map(is_traced, thing))
    if isinstance(thing, dict):
        return any(map(is_traced, thing.values()))
    if isinstance(thing, np.ndarray):
        return thing.dtype == object and any(map(is_traced, thing.flat))
    return is_labelled(thing) and is_traced(thing.to_numpy())


def exact(value: Any) -> Any:
    """A constant as a node, so that what is computed from it is not rounded to float64."""
    if is_traced(value):
        return value
    if isinstance(value, float | Cells | list | tuple | np.ndarray) or is_labelled(value):
        node, floats, _ = operand(value)
        return result(node, floats, ~np.isfinite(floats))
    if isinstance(value, mpmath.mpf):
        if not mpmath.isfinite(value):
            return float(value)
        if value._mpf_[3] in ROUNDED_MANTISSA:
            active().note(float(value))
    node = constant(value)
    with gmpy2.context():
        return Number.made(node, np.float64(gmpy2.mpfr(node.datum)))


def packed(thing: Any) -> Any:
    """As cells: an array, or one complex number. Another trace's stand-ins are their numbers."""
    if isinstance(thing, Number):
        if thing.recording is not ACTIVE.get():
            return complex(thing.used_outside())
        if thing.node.number == 0:
            return DERIVED * 1j
        thing.address = thing.address or _address(thing.node)
        return complex(thing.rounded, thing.address)
    if isinstance(thing, Cells):
        if thing.recording is not ACTIVE.get() and thing.is_traced():
            return np.asarray(thing.used_outside(), complex)
        return thing.cells
    if isinstance(thing, float) or (isinstance(thing, int) and abs(thing) <= EXACT_INTEGERS):
        return complex(thing)
    if isinstance(thing, list | tuple):
        return np.array([packed(entry) for entry in thing], complex)
    if isinstance(thing, Rational | Decimal | mpmath.mpf):
        return packed(exact(thing))
    if isinstance(thing, Unmodelled):
        active().refuse("it uses a factor or singular values that are not traced")
    if hasattr(type(thing), "is_traced"):
        active().refuse("it uses a complex number where a real one is needed")
    array = np.asarray(thing)
    if array.dtype.kind in "biuf":
        if isinstance(thing, np.ma.MaskedArray):
            active().refuse("it uses a masked array")
        if array.dtype.itemsize > 8 and (array.astype(float) != array).any():
            active().refuse("it uses numbers that are longer than float64")
        return array.astype(complex)
    if array.dtype != object or not (array.ndim or isinstance(thing, np.ndarray)):
        name = "a complex number" if array.dtype.kind == "c" else f"a {type(thing).__name__}"
        active().refuse(f"it combines x with {name}")
    return packed(array.tolist()).reshape(array.shape) if array.ndim else packed(array.item())


def _address(node: Node) -> int:
    nodes = active().nodes
    if node.size > SPAN:
        active().refuse(f"it makes an array of more than {SPAN} entries")
    nodes.append(node)
    return (len(nodes) - 1) * SPAN


def unpacked(cells: Any) -> Any:
    """The stand-in for cells. One constant is a plain float64."""
    if isinstance(cells, np.ndarray):
        return Cells.made(cells)
    if not cells.imag or (cells.imag == DERIVED and not np.isfinite(cells.real)):
        return np.float64(cells.real)
    if cells.imag == DERIVED:
        return Number.made(constant(float(cells.real)), np.float64(cells.real))
    k, i = divmod(int(cells.imag), SPAN)
    node = active().nodes[k]
    number = Number.made(flat(node)[i] if node.shape else node, np.float64(cells.real))
    number.address = int(cells.imag)
    return number


def result(node: Node, value: Any, fixed: Any = False) -> Any:
    """The stand-in for a new node, but for constants at the `fixed` entries."""
    active().count()
    if not node.shape:
        if fixed and not np.isfinite(value):
            return np.float64(value)
        # Still a node if it is fixed: code for any number type makes its constants from 0 * x[0].
        return Number.made(constant(float(value)) if fixed else node, np.float64(value))
    cells = np.empty(node.shape, complex)
    cells.real = value
    start = _address(node)
    cells.imag = np.arange(start, start + cells.size).reshape(node.shape)
    array = Cells.made(cells)
    if fixed is not False and np.any(fixed):
        cells.imag[np.broadcast_to(fixed, node.shape)] = DERIVED
    elif cells.size:
        array.known().update(traced=True, operand=Operand(node, value, False))
    return array


def operand(thing: Any) -> Operand:
    """The node for a stand-in or a constant."""
    if isinstance(thing, Number) and thing.recording is ACTIVE.get():
        return Operand(thing.node, thing.rounded, thing.node.number == 0)
    if isinstance(thing, float) or (isinstance(thing, int) and abs(thing) <= EXACT_INTEGERS):
        return Operand(active().constant(float(thing)), np.float64(thing), True)
    cells = packed(thing)
    if not np.ndim(cells):
        return operand(unpacked(complex(cells)))
    if not isinstance(thing, Cells) or thing.recording is not ACTIVE.get():
        return _decoded(cells)
    known = thing.known()
    if "operand" not in known:
        known["operand"] = _decoded(cells)
    found: Operand = known["operand"]
    return found


def _decoded(cells: Any) -> Operand:
    recording, value = active(), cells.real.copy()
    addresses = cells.imag.ravel().astype(np.int64)
    if not addresses.any():
        return Operand(recording.constant(value), value, True)
    owners, entries = np.divmod(addresses, SPAN)
    order = np.argsort(owners, kind="stable")
    parts = []
    for where in np.split(order, np.flatnonzero(np.diff(owners[order])) + 1):
        index, k = _simplest(where), owners[where[0]]
        if not k:
            if (constants := value.ravel()[index]).any():
                parts.append((index, recording.constant(constants)))
        elif isinstance(index, int) and not recording.nodes[k].shape:
            parts.append((index, recording.nodes[k]))
        else:
            parts.append((index, flat(recording.nodes[k])[_simplest(entries[where])]))
    is_whole = len(parts) == 1 and parts[0][1].shape == addresses.shape
    node = parts[0][1] if is_whole else assemble(addresses.shape, parts)
    fixed = False if owners.all() else (owners == 0).reshape(cells.shape)
    return Operand(reshape(node, cells.shape), value, fixed)


def _simplest(indices: Any) -> Any:
    """An integer or a slice in place of a vector, where one will do."""
    first, last = int(indices[0]), int(indices[-1])
    if len(indices) == 1:
        return first
    step = int(indices[1]) - first
    is_even = step > 0 and (np.diff(indices) == step).all()
    return slice(first, last + 1, step) if is_even else indices


def _may_overlap_itself(entries: Any) -> bool:
    """As sliding windows do. A rule that writes a whole array back would then undo its own work."""
    if entries.flags.forc:
        return False
    extent = entries.itemsize
    for stride, length in sorted(zip(map(abs, entries.strides), entries.shape, strict=True)):
        if length > 1 and stride < extent:
            return True
        extent += stride * (length - 1)
    return False
