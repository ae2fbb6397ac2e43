"""Each value of a trace against that of the real function, to the rounding of one operation.

Once a value has agreed, the graph goes on from the function's own number. So both sides of the next
operation start from the same numbers, and no error is carried from a large term to a small one.
"""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from qnverify.arithmetic import Mpfr, Vector
from qnverify.problems.graph.floats import MULTIPRECISION, Doubles
from qnverify.problems.graph.nodes import Node, in_order
from qnverify.problems.graph.numbers import Kernel, Numbers
from qnverify.problems.graph.program import step, value_of
from qnverify.problems.tracing.cells import SPAN, Cells, Number, Unmodelled, is_traced, packed
from qnverify.problems.tracing.columns import Table
from qnverify.problems.tracing.complex_pairs import Complex
from qnverify.problems.tracing.recording import ACTIVE
from qnverify.problems.tracing.stand_ins import Flat, Traced
from qnverify.usercode.comparing import mismatch, outside
from qnverify.usercode.observing import SKIPPED, Site, Value, as_number, is_labelled, owner_of

AGREEMENT = 1e-13
"""Relative. SciPy's special functions are good to about this. Cancellation is allowed for apart."""
UNDERFLOW = 1e-300
"""Absolute. Below this, floats lose their relative accuracy."""
SAMPLES, SCATTERS = 6, 30
"""An operation is run so often with random rounding. It may be off by so many times the range."""
WIDE = Mpfr(128)
"""Where float64 may overflow or cancel."""
_HOLDERS = (Traced, Unmodelled, np.ndarray)


def describe(thing: Any) -> Any:
    """What a record keeps of a stand-in: its node, a copy of its cells, or a pair of these."""
    if type(thing) in (float, int) or not (isinstance(thing, _HOLDERS) or is_labelled(thing)):
        return None
    if isinstance(thing, Number):
        is_own = thing.recording is ACTIVE.get()
        return Value(thing.node, True) if is_own else Value(np.asarray(thing.rounded))
    if isinstance(thing, Unmodelled | Flat):
        return SKIPPED
    if isinstance(thing, Complex):
        real, imag = (describe(part) or Value(np.asarray(part)) for part in thing.parts)
        return Value((real, imag), True, real.memory)
    if isinstance(thing, Cells):
        known, is_own = thing.known(), thing.recording is ACTIVE.get() and thing.is_traced()
        if "copy" not in known:
            known["copy"] = (thing.cells if is_own else thing.cells.real).copy()
        labels = thing.labels if isinstance(thing, Table) else ()
        return Value(known["copy"], is_own, owner_of(thing.cells), labels)
    if is_traced(thing):
        entries = np.asarray(thing)
        cells = [packed(u) if isinstance(u, Number) else as_number(u).real for u in entries.flat]
        labels = tuple(thing.axes) if is_labelled(thing) else ()
        is_complex = any(isinstance(u, Traced) and not isinstance(u, Number) for u in entries.flat)
        value = Value(
            np.array(cells, complex).reshape(entries.shape), True, owner_of(entries), labels
        )
        return SKIPPED if is_complex else value
    return None


class _Saturating(Doubles):
    """A constant beyond float64 is infinite, as the function's own is once it is recorded."""

    def constant(self, node: Node) -> Any:
        is_number = node.number is not None
        return np.float64(as_number(node.datum).real) if is_number else super().constant(node)


class _Jittered(_Saturating):
    """Each result is moved by a few units of rounding, to show what rounding can do."""

    def __init__(self) -> None:
        self.draw = np.random.default_rng(0)

    def kernel(self, node: Node) -> Kernel:
        kernel = super().kernel(node)
        return lambda *values: self.moved(kernel(*values))

    def moved(self, value: Any) -> Any:
        return value * (1 + self.draw.normal(0, 2**-50, np.shape(value) or None))


_FLOATS = _Saturating()


class Operations:
    """A judge of one trace's values, which must be given to it in their order.

    `nodes` are those that the addresses in cells refer to. Their entries lie end to end in one
    table, so that any array of cells can be read and written at once.
    """

    def __init__(self, x: Node, point: Vector, nodes: list[Node]) -> None:
        self.nodes = nodes
        self.starts = np.cumsum([0, *(node.size for node in nodes)])
        self.table = np.zeros(self.starts[-1])
        self.is_filled = np.arange(len(nodes)) == 0  # the address 0 is for constants
        self.is_confirmed = np.zeros(len(self.table), bool)
        self.values: dict[Node, Any] = {x: point}
        self.confirmed = {x}
        """The nodes whose values are the function's own, at least in part."""
        self._in_table: set[Node] = set()

    @np.errstate(all="ignore")
    def __call__(self, ours: Value, theirs: Value, site: Site | None = None) -> str | None:
        if isinstance(ours.data, tuple):
            parts = zip(ours.data, (theirs.data.real, theirs.data.imag), strict=True)
            size = abs(theirs.data)  # complex arithmetic rounds relative to the whole number
            found = [self._judged(part, numbers, size) for part, numbers in parts]
            return found[0] or found[1]
        return self._judged(ours, theirs.data, abs(theirs.data * 1.0))

    def _judged(self, ours: Value, theirs: Any, size: Any) -> str | None:
        allowed = AGREEMENT * size + UNDERFLOW
        if not ours.is_stand_in:
            return mismatch(ours.data, theirs, allowed)
        if isinstance(ours.data, Node):
            return self._number(ours.data, theirs, allowed)
        return self._array(ours.data, theirs, allowed)

    def _number(self, node: Node, theirs: Any, allowed: Any) -> str | None:
        ours = np.asarray(value_of(node, _FLOATS, self.values))
        if words := mismatch(ours, theirs, allowed):
            words = self._closely([node], lambda values: values[node], ours, theirs, allowed)
        if not words and node.operands and node not in self.confirmed:
            self.values[node] = np.float64(theirs.real)
            self.confirmed.add(node)
        return words

    def _array(self, cells: Any, theirs: Any, allowed: Any) -> str | None:
        if cells.shape != theirs.shape:
            return mismatch(cells.real, theirs)
        owners, entries = np.divmod(cells.imag.astype(np.int64), SPAN)
        varies, places = owners != 0, self.starts[owners] + entries
        for k in _distinct(owners[~self.is_filled[owners]]):
            self._fill(k)
        ours = np.where(varies, self.table[places], cells.real)
        # What was only moved, or is a constant, has no rounding to allow for.
        is_new = varies & ~self.is_confirmed[places]
        allowed = np.where(is_new, allowed, 0)
        used = _distinct(owners[is_new])

        def gathered(values: dict[Node, Any]) -> Any:
            found = ours.copy()
            for k in used:
                mask = is_new & (owners == k)
                found[mask] = np.ravel(values[self.nodes[k]])[entries[mask]]
            return found

        nodes = [self.nodes[k] for k in used]
        if words := mismatch(ours, theirs, allowed):
            words = self._closely(nodes, gathered, ours, theirs, allowed)
        if not words:
            self.table[places[is_new]] = theirs.real[is_new]
            self.is_confirmed[places[is_new]] = True
            self.confirmed.update(nodes)
        return words

    def _fill(self, k: int) -> None:
        node, part = self.nodes[k], self.table[self.starts[k] : self.starts[k + 1]]
        part[:], self.is_filled[k] = np.ravel(value_of(node, _FLOATS, self.values)), True
        if node.shape and node not in self._in_table:  # a node may have several addresses
            self._in_table.add(node)
            self.values[node] = part.reshape(node.shape)

    def _closely(
        self, nodes: list[Node], read: Callable[[Any], Any], ours: Any, theirs: Any, allowed: Any
    ) -> str | None:
        """With the scatter of the operation's rounding allowed, and then without its overflow."""
        if ours.shape != theirs.shape:
            return mismatch(ours, theirs)
        steps = _steps_to(nodes, self.confirmed)
        given = ({u for node in steps for u in node.operands} | set(nodes)) - set(steps)

        def rerun(numbers: Numbers, convert: Callable[[Any], Any]) -> Any:
            values = {node: convert(self.values[node]) for node in _by_age(given)}
            for node in steps:
                values[node] = step(node, numbers, [values[u] for u in node.operands])
            return np.asarray(read(values), float)

        jittered = _Jittered()
        samples = [rerun(jittered, jittered.moved) for _ in range(SAMPLES)]
        scatter = np.ptp(samples, axis=0)
        allowed = allowed + SCATTERS * np.where(np.isfinite(scatter), scatter, 0)
        if not (wrong := outside(ours, theirs, allowed)).any():
            return None
        with WIDE.context():
            precise = rerun(MULTIPRECISION, np.frompyfunc(WIDE.number, 1, 1))
        return mismatch(np.where(wrong, precise, ours), theirs, allowed)


def _distinct(owners: Any) -> list[int]:
    """Most arrays are of one node, and then need no sorting."""
    found: list[int] = (np.unique(owners) if (owners != owners[:1]).any() else owners[:1]).tolist()
    return found


def _steps_to(nodes: list[Node], confirmed: set[Node]) -> list[Node]:
    """What makes these nodes from confirmed ones."""
    made = [node for node in nodes if node.operands]
    return _by_age({*made, *in_order([u for node in made for u in node.operands], confirmed)})


def _by_age(nodes: Iterable[Node]) -> list[Node]:
    return sorted(nodes, key=lambda node: node.serial)
