"""NumPy's functions that only make arrays or move their entries. They run on the cells."""

from collections.abc import Callable
from typing import Any

import numpy as np

from qnverify.problems.tracing import primitives
from qnverify.problems.tracing.cells import Cells, is_traced, packed, unpacked
from qnverify.problems.tracing.recording import active, caller
from qnverify.problems.tracing.rules.table import enter_all, named, require_float64, rule
from qnverify.problems.tracing.rules.ufuncs import array
from qnverify.problems.tracing.stand_ins import Traced, call, plain
from qnverify.usercode.observing import note_uninitialised
from qnverify.usercode.origins import is_users

OF_ONE_ARRAY = """
reshape ravel transpose squeeze swapaxes moveaxis rollaxis expand_dims flip fliplr flipud rot90 roll
tile repeat take take_along_axis diag diagflat diagonal tril triu delete insert append copy resize
split array_split hsplit vsplit dsplit unstack broadcast_to matrix_transpose linalg.diagonal
lib.stride_tricks.sliding_window_view
"""
OF_A_SEQUENCE = "concatenate stack hstack vstack dstack column_stack"
_IN_PLACE = "fill_diagonal put putmask place put_along_axis copyto"
_MOVING_PADS = ("constant", "edge", "reflect", "symmetric", "wrap")


def _holds_stand_in(thing: Any) -> bool:
    if isinstance(thing, list | tuple):
        return any(map(_holds_stand_in, thing))
    return isinstance(thing, Traced) or is_traced(thing)


def _cells(thing: Any) -> Any:
    """Stand-ins as cells. Lists keep their form, and shapes and indices stay as they are."""
    if type(thing) in (list, tuple):
        return type(thing)(map(_cells, thing))
    return packed(thing) if _holds_stand_in(thing) else thing


def _stand_ins(moved: Any) -> Any:
    if isinstance(moved, list | tuple):
        return type(moved)(map(_stand_ins, moved))
    return unpacked(moved) if np.iscomplexobj(moved) else moved


def mover(function: Any, data: Callable[[tuple[Any, ...]], Any]) -> Callable[..., Any]:
    """`data` packs the leading arguments, which hold the entries to move."""

    def move(*args: Any, **kwargs: Any) -> Any:
        everything = (*args, *kwargs.values())
        if not _holds_stand_in(everything) or (kwargs.get("dtype") and not is_traced(everything)):
            return active().adopt(function(*plain(args), **plain(kwargs)))
        require_float64(kwargs.pop("dtype", None))
        entries = data(args)
        options = {name: _cells(value) for name, value in kwargs.items()}
        return _stand_ins(function(*entries, *_cells(args[len(entries) :]), **options))

    return move


def _enter(names: str, data: Callable[[tuple[Any, ...]], Any]) -> None:
    for name in names.split():
        rule("numpy", name, always=True)(mover(named(name), data))


def _first(args: tuple[Any, ...]) -> Any:
    return [np.asarray(packed(a)) for a in args[:1]]


def _each(entries: Any) -> Any:
    return [packed(entry) for entry in entries]


_enter(OF_ONE_ARRAY, _first)
_enter(OF_A_SEQUENCE, lambda args: [_each(args[0])])
_enter("block extract compress choose select", lambda args: [])
_enter("atleast_1d atleast_2d atleast_3d", _each)


def _spreader(function: Any) -> Callable[..., Any]:
    """Each result comes from one argument, and keeps its type."""
    return lambda *args, **kwargs: active().adopt(
        tuple(
            unpacked(spread) if _holds_stand_in(a) else spread
            for a, spread in zip(args, function(*_cells(args), **kwargs), strict=True)
        )
    )


rule("numpy", "broadcast_arrays")(_spreader(np.broadcast_arrays))
rule("numpy", "meshgrid")(_spreader(np.meshgrid))


def _writer(function: Any) -> Callable[..., None]:
    def write(target: Any, *args: Any, **kwargs: Any) -> None:
        if not isinstance(target, Cells):
            function(target, *args, **kwargs)
            return
        function(packed(target), *_cells(args), **kwargs)
        target.written()

    return write


for _name in _IN_PLACE.split():
    rule("numpy", _name, always=True)(_writer(named(_name)))


@rule("numpy", "pad")
def _pad(a: Any, pad_width: Any, mode: str = "constant", **options: Any) -> Any:
    if mode not in _MOVING_PADS or "reflect_type" in options:
        active().refuse(f"with the mode {mode!r}")
    return mover(np.pad, _first)(a, pad_width, mode, **options)


@rule("numpy", "lib._index_tricks_impl.AxisConcatenator.__getitem__")
def _concatenated(joiner: Any, parts: Any) -> Any:
    """np.r_ and np.c_."""
    return unpacked(joiner[_cells(parts)])


def _converter(function: Any) -> Callable[..., Any]:
    def convert(a: Any, dtype: Any = None, *args: Any, **options: Any) -> Any:
        kind = np.dtype(float if dtype is None else dtype)
        if not is_traced(a) and not (isinstance(a, Cells) and kind == np.float64):
            return active().adopt(function(plain(a), dtype, *args, **options))
        if kind.kind in "iub":
            return plain(array(a) != 0 if kind.kind == "b" else call(np.trunc, a)).astype(kind)
        require_float64(dtype)
        if not isinstance(a, Cells):
            options.pop("copy", None)
        cells = function(packed(a), None, *args, **options)
        return a if type(a) is Cells.made and cells is a.cells else unpacked(cells)

    return convert


for _name in ("array", "asarray", "asanyarray", "ascontiguousarray", "asfortranarray"):
    rule("numpy", _name, always=True)(_converter(named(_name)))


@rule("numpy", "full")
def _full(shape: Any, fill_value: Any, order: Any = "C") -> Any:
    return unpacked(np.full(shape, packed(fill_value), complex, order))


@rule("numpy", "full_like")
def _full_like(a: Any, fill_value: Any, dtype: Any = None, **options: Any) -> Any:
    like = np.real(packed(a)) if is_traced(a) else np.asarray(a)
    if not is_traced(fill_value):
        return np.full_like(like, plain(fill_value), dtype, **options)
    require_float64(dtype or like.dtype)
    return unpacked(np.full_like(like, packed(fill_value), complex, **options))


def _zeroed(zeros: Any) -> Callable[..., Any]:
    """Zeros for entries that have no values yet. The check gives the real function zeros too."""

    def empty(*args: Any, **kwargs: Any) -> Any:
        if (frame := caller()) is not None and is_users(frame):
            note_uninitialised()
        if object in (*plain(args[1:]), kwargs.get("dtype")):  # these begin as None
            return call(np.full_like, call(zeros, *args, **kwargs), None)
        return call(zeros, *args, **kwargs)

    return empty


rule("numpy", "empty", always=True)(_zeroed(np.zeros))
rule("numpy", "empty_like", always=True)(_zeroed(np.zeros_like))


@rule("numpy", "shape")
def _shape(a: Any) -> tuple[int, ...]:
    return tuple(np.shape(packed(a)))


@rule("numpy", "linspace")
def _linspace(
    start: Any,
    stop: Any,
    num: int = 50,
    endpoint: bool = True,
    retstep: bool = False,
    axis: int = 0,
) -> Any:
    step = primitives.arithmetic("-", stop, start) / max(num - endpoint, 1)
    points = np.arange(num).reshape(-1, *[1] * np.ndim(step)) * step + start
    points = np.moveaxis(points, 0, axis)
    return (points, step) if retstep else points


@rule("numpy", "fromiter", always=True)
def _fromiter(entries: Any, dtype: Any, count: int = -1) -> Any:
    return call(np.array, list(np.fromiter(entries, object, count)), dtype)


@rule("numpy", "apply_along_axis", always=True)
def _apply_along_axis(func1d: Any, axis: int, arr: Any, *args: Any, **kwargs: Any) -> Any:
    rows = call(np.moveaxis, call(np.asarray, arr), axis, -1)
    outer, position = rows.shape[:-1], axis % rows.ndim
    found = call(np.array, [func1d(rows[i], *args, **kwargs) for i in np.ndindex(outer)])
    found = found.reshape(outer + found.shape[1:])
    inner = np.arange(len(outer), found.ndim)
    return call(np.moveaxis, found, inner, inner - len(outer) + position)


enter_all(
    "numpy",
    {
        "ndim": lambda a: len(_shape(a)),
        "size": lambda a, axis=None: np.size(packed(a), axis),
        "zeros_like": lambda a, dtype=None, **options: _full_like(a, 0, dtype, **options),
        "ones_like": lambda a, dtype=None, **options: _full_like(a, 1, dtype, **options),
        "astype": lambda a, dtype, copy=True: a.astype(dtype, copy=copy),
        "asarray_chkfinite": lambda a: call(np.asarray, a),
        "diag_indices_from": lambda a: np.diag_indices_from(packed(a)),
    },
)
