"""Arithmetic, sums, products and comparisons of stand-ins: what every rule is made of.

An entry that cannot depend on x, such as uᵢ − uᵢ, 0·u or 1/∞, becomes a constant. So the zero
diagonal of a matrix of distances is no kink, and its square root needs no derivative.
"""

import operator
from collections.abc import Callable
from functools import reduce
from math import isfinite
from typing import Any

import numpy as np

from qnverify.problems.graph import matrix_operations, shapes
from qnverify.problems.graph.floats import DOUBLES
from qnverify.problems.graph.nodes import BINARY, Node, joint_shape
from qnverify.problems.graph.piece import NEGATIVE, POSITIVE, UNDEFINED, ZERO
from qnverify.problems.graph.program import value_of
from qnverify.problems.tracing.cells import (
    DERIVED,
    EXACT_INTEGERS,
    Number,
    Operand,
    is_traced,
    operand,
    packed,
    result,
    unpacked,
)
from qnverify.problems.tracing.recording import active

EVERY_SIGN = np.array([NEGATIVE, ZERO, POSITIVE, UNDEFINED])
_SAMPLES = np.array([-1, 0, 1, np.nan])


def applied(build: Callable[..., Node], *arguments: Any) -> Any:
    """Any operation of the graph."""
    operands = [operand(argument) for argument in arguments]
    node = build(*(u.node for u in operands))
    return result(node, _value(build, node, operands))


def _value(build: Callable[..., Node], node: Node, operands: list[Operand]) -> Any:
    if node.kind != "assemble" and node.operands == tuple(u.node for u in operands):
        return DOUBLES.kernel(node)(*(u.value for u in operands))
    # The node is several, or was simplified past its operands, whose own operands have no values.
    bare = {Node("input", (), u.node.shape): u.value for u in operands}
    return value_of(build(*bare), DOUBLES, bare)


def entrywise(build: Callable[..., Node], *arguments: Any) -> Any:
    operands = [operand(argument) for argument in arguments]
    node = build(*(u.node for u in operands))
    value = _value(build, node, operands)
    return result(node, value, _constant_entries(operands, value))


def _constant_entries(operands: list[Operand], value: Any) -> Any:
    """Only 0, ∞, NaN and whole numbers made of whole numbers, so that nothing is rounded."""
    if any(u.fixed is False for u in operands):
        return False
    are_whole = reduce(operator.and_, (_is_whole(u.value) for u in operands), _is_whole(value))
    is_exact = are_whole | (value == 0) | ~np.isfinite(value)
    return reduce(operator.and_, (u.fixed for u in operands), is_exact)


def _is_whole(value: Any) -> Any:
    return ((value == np.rint(value)) & (abs(value) < EXACT_INTEGERS)) | np.isinf(value)


def arithmetic(kind: str, a: Any, b: Any) -> Any:
    """a + b, a − b, ab or a/b."""
    u, v = operand(a), operand(b)
    value = BINARY[kind](u.value, v.value)
    by_zero = kind == "/" and v.node.number == 0
    node = u.node * v.node if by_zero else BINARY[kind](u.node, v.node)
    if not node.shape and value and isfinite(value) and not (u.fixed and v.fixed):
        return result(node, value)
    fixed = _constant_entries([u, v], value)
    if not (value.all() and np.isfinite(value).all()):
        if kind == "-" and u.fixed is not True and v.fixed is not True:
            fixed = fixed | (_guarded(a, (packed(a) == packed(b)) & (value == 0), is_finite))
        for one, other in ((u, b), (v, a)):
            if one.fixed is not False:
                fixed = fixed | _absorbed(kind, one, other, value)
        if by_zero and not np.all(fixed):
            return np.where(fixed, value, np.nan)[()]
    return result(node, value, fixed)


def _absorbed(kind: str, constant: Operand, other: Any, value: Any) -> Any:
    """Where a constant 0, ∞ or NaN settles the result, on a condition about the other operand."""
    c = constant.value
    missing = constant.fixed & np.isnan(c)
    extreme = np.isinf(c) | ((c == 0) & (kind in "*/"))
    settled = constant.fixed & extreme & ((value == 0) | np.isinf(value))
    needs_sign = kind == "/" or (kind == "*" and np.isinf(value).any())
    return missing | _guarded(other, settled, signs if needs_sign else is_finite)


def _guarded(u: Any, mask: Any, test: Callable[[Any], Any]) -> Any:
    """The mask, once the test of u's entries under it has been made a condition."""
    if mask.any():
        cells, mask = np.broadcast_arrays(packed(u), mask)
        test(unpacked(cells[mask]))
    return mask


def power(a: Any, b: Any) -> Any:
    """A constant whole exponent allows a negative base, and 0 to a positive power is a constant."""
    u, v = operand(a), operand(b)
    if v.fixed is True and v.node.shape and (v.value == np.rint(v.value)).any():
        base, exponents = np.broadcast_arrays(packed(a), v.value)
        cells = np.empty(base.shape, complex)
        whole = exponents == np.rint(exponents)
        for k in np.unique(exponents[whole]):
            cells[exponents == k] = packed(power(unpacked(base[exponents == k]), k))
        if not whole.all():
            cells[~whole] = packed(power(unpacked(base[~whole]), exponents[~whole]))
        return unpacked(cells)
    is_general = v.node.number is None  # `**` would refuse a constant base of 0, as for text
    node = (
        Node("power", (u.node, v.node), joint_shape(u.node, v.node))
        if is_general
        else u.node**v.node
    )
    value = u.value**v.value
    fixed = _constant_entries([u, v], value)
    if u.fixed is not False and v.fixed is not True:
        fixed = fixed | _guarded(b, u.fixed & (u.value == 0) & (v.value != 0), signs)
    return result(node, value, fixed)


def total(a: Any, axes: tuple[int, ...]) -> Any:
    u = operand(a)
    value = u.value.sum(axes)
    fixed = u.fixed is not False and np.broadcast_to(u.fixed, u.node.shape).all(axes)
    if fixed is not False:
        fixed = fixed & (_is_whole(value) & _is_whole(u.value).all(axes) | ~np.isfinite(value))
    return result(shapes.total(u.node, axes), value, fixed)


def matmul(a: Any, b: Any) -> Any:
    u, v = operand(a), operand(b)
    value = u.value @ v.value
    if not (u.value.size and v.value.size):
        return value
    A = u.node if len(u.node.shape) > 1 else shapes.reshape(u.node, (1, len(u.node)))
    B = v.node if len(v.node.shape) > 1 else shapes.reshape(v.node, (len(v.node), 1))
    if value.shape:
        node = shapes.reshape(matrix_operations.matmul(A, B), value.shape)
    else:
        node = shapes.total(u.node * v.node)
    fixed = False
    if not (value.all() or (u.fixed is False and v.fixed is False)):
        left, right = (1.0 - (w.fixed & (w.value == 0)) for w in (u, v))
        fixed = (left @ right == 0) & (value == 0)
    answer = result(node, value, fixed)
    if np.any(fixed):
        _guarded(result(node, value), fixed, is_finite)
    return answer


def numbers(a: Any) -> Any:
    """The entries, to choose by. The choice must then be recorded by comparisons."""
    u = operand(a)
    return u.value if u.fixed is True else active().numbers(u.node, u.value)


def outcome(a: Any, outcomes: Any) -> Any:
    """outcomes[s] for the sign s of each entry. That it stays so is a condition of the trace."""
    u = operand(a)
    found = DOUBLES.signs(numbers(a))
    chosen = outcomes[found]
    if u.fixed is not True and u.node.number is None:
        allowed = np.reshape(chosen, (-1, 1)) == outcomes
        if u.fixed is False:
            active().require(u.node, allowed)
        else:
            open_entries = np.flatnonzero(~u.fixed)
            active().require(shapes.flat(u.node)[open_entries], allowed[open_entries])
    return chosen


def signs(a: Any) -> Any:
    return outcome(a, EVERY_SIGN)


def is_finite(a: Any) -> Any:
    u = operand(a)
    if u.fixed is True or (isinstance(a, Number) and u.node.number is not None):
        return np.isfinite(u.value) | (u.fixed is False)
    one = result(u.node * 0 + 1, u.value * 0 + 1, u.fixed)
    return outcome(one, EVERY_SIGN == POSITIVE)


def compare(relation: Callable[[Any, Any], Any], a: Any, b: Any) -> Any:
    """A plain mask, or one truth value."""
    u, v = operand(a), operand(b)
    gap = a if v.node.number == 0 else arithmetic("-", a, b)
    mask = outcome(gap, relation(_SAMPLES, 0))
    if u.fixed is not False and v.fixed is not False:  # ∞ − ∞ hides an equality
        return np.where(u.fixed & v.fixed, relation(u.value, v.value), mask)[()]
    return mask


def select(mask: Any, a: Any, b: Any) -> Any:
    """A constant that is chosen in place of a value that depends on x counts as derived from it."""
    cells = np.where(mask, packed(a), packed(b))
    if is_traced((a, b)):
        cells.imag = np.maximum(cells.imag, DERIVED)
    return unpacked(cells[()])


def scattered(size: int, indices: Any, a: Any) -> Any:
    """A vector of zeros, with each entry of a added at its index."""
    u = operand(a)
    value = np.bincount(indices, u.value, size)
    untouched = np.bincount(indices, minlength=size) == 0
    return result(shapes.assemble((size,), [(indices, u.node)]), value, untouched)
