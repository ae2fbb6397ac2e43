"""pandas columns that depend on x. pandas pairs rows by label, so labels must be the same."""

import sys
from functools import cache, partial
from typing import Any

import numpy as np

from qnverify.problems.tracing.cells import is_traced, packed, unpacked
from qnverify.problems.tracing.integers import Integers, for_caller
from qnverify.problems.tracing.recording import active
from qnverify.problems.tracing.stand_ins import Array, call
from qnverify.usercode.observing import is_labelled
from qnverify.usercode.origins import is_users

_METHODS: dict[str, Any] = {"abs": np.absolute, "pow": np.power, "add": np.add, "sub": np.subtract}
_METHODS |= {"mul": np.multiply, "div": np.divide, "multiply": np.multiply, "divide": np.divide}
_METHODS |= {"subtract": np.subtract, "isna": np.isnan, "dot": np.matmul, "round": np.round}
_METHODS |= {"median": np.nanmedian, "quantile": np.quantile}
_KEEPING_LABELS = {np.clip, np.cumsum, np.cumprod, np.round, np.around}
"""Besides the ufuncs. NumPy hands these to the table's own methods."""
_AS_OBJECTS = {"loc", "at", "where", "mask", "count", "groupby", "reset_index", "to_frame", "items"}
"""Left to pandas, on a column of objects."""


class Table(Array):
    """A Series or a DataFrame. `labels` has an index for each axis."""

    def __init__(self, cells: Any, *labels: Any) -> None:
        super().__init__(cells)
        self.labels = labels

    index = property(lambda self: self.labels[0])
    iloc = property(lambda self: _ByPosition(self))
    T = property(lambda self: type(self)(self.cells.T.copy(), *self.labels[::-1]))

    def __getattr__(self, name: str) -> Any:
        if name in _METHODS:
            return partial(call, _METHODS[name], self)
        return super().__getattr__(name)

    def plain(self) -> Any:
        return _classes()[self.ndim - 1](super().plain(), *self.labels)

    def to_numpy(self, dtype: Any = None, copy: bool = False) -> Any:
        return call(np.array, Array(self.cells), dtype, copy=copy or None)

    values = property(to_numpy)

    def copy(self, memo: Any = None) -> Any:
        return type(self)(self.cells.copy(), *self.labels)

    __copy__ = __deepcopy__ = copy

    def astype(self, dtype: Any, *_: Any, **__: Any) -> Any:
        return _labelled(self.values.astype(dtype), self.labels)


class _ByPosition:
    def __init__(self, table: Table) -> None:
        self.table = table

    def __getitem__(self, key: Any) -> Any:
        table = self.table
        keys = (*(key if isinstance(key, tuple) else (key,)), slice(None))
        cells = packed(table)
        for axis in reversed(range(table.ndim)):
            cells = cells[(*[slice(None)] * axis, keys[axis])]
        picked = (index[k] for index, k in zip(table.labels, keys, strict=False))
        labels = [index for index in picked if hasattr(index, "get_loc")]
        return _labelled(unpacked(cells.copy()), labels)

    def __setitem__(self, key: Any, value: Any) -> None:
        self.table.values[key] = value


class Column(Table):
    """A Series. Its reductions pass over missing values, and its variance divides by n − 1."""

    def __getattr__(self, name: str) -> Any:
        if name in _AS_OBJECTS:
            return getattr(_classes()[0](np.asarray(self), self.index), name)
        return super().__getattr__(name)

    def __getitem__(self, key: Any) -> Any:
        return self.iloc[self._positions(key)]

    def __setitem__(self, key: Any, value: Any) -> None:
        if _labels_of(value) and _labels_of(value)[0].equals(self.index):
            value = unpacked(packed(value)[self._positions(key)])
        elif _labels_of(value):
            _require_same(_labels_of(value)[0], self.index[self._positions(key)])
        self.iloc[self._positions(key)] = value

    def _positions(self, key: Any) -> Any:
        if key is Ellipsis or isinstance(key, slice):
            return slice(None) if key is Ellipsis else key
        if np.asarray(key).dtype != bool:
            return self.index.get_loc(key)
        _require_same(self.index, *_labels_of(key))
        return np.asarray(key)

    def __iter__(self) -> Any:
        return iter(self.values.tolist())

    def dropna(self) -> Any:
        return self[~self.isna()]

    def fillna(self, value: Any) -> Any:
        _require_same(self.index, *_labels_of(value))
        return Column(packed(call(np.where, self.isna(), value, self)), self.index)

    def sum(self, axis: Any = 0) -> Any:
        return self.dropna().values.sum()

    def mean(self, axis: Any = 0) -> Any:
        return self.dropna().values.mean()

    def var(self, axis: Any = 0, *, ddof: int = 1) -> Any:
        return self.dropna().values.var(ddof=ddof)

    def std(self, axis: Any = 0, *, ddof: int = 1) -> Any:
        return call(np.sqrt, self.var(ddof=ddof))

    def cumsum(self) -> Any:
        sums = self.fillna(0).values.cumsum()
        return Column(packed(call(np.where, self.isna(), np.nan, sums)), self.index)

    def cumprod(self) -> Any:
        products = self.fillna(1).values.cumprod()
        return Column(packed(call(np.where, self.isna(), np.nan, products)), self.index)

    def clip(self, lower: Any = None, upper: Any = None) -> Any:
        return call(np.clip, self, lower, upper)

    def apply(self, function: Any) -> Any:
        return Column(packed([function(entry) for entry in self]), self.index)

    map = apply

    def shift(self, periods: int = 1) -> Any:
        cells = np.roll(self.cells, periods)
        cells[slice(periods) if periods >= 0 else slice(periods, None)] = np.nan
        return Column(cells, self.index)

    def diff(self, periods: int = 1) -> Any:
        return self - self.shift(periods)


class Columns(Table):
    """A DataFrame. Its reductions are those of its columns, or of its rows."""

    columns = property(lambda self: self.labels[1])

    def __getattr__(self, name: str) -> Any:
        if name in ("sum", "mean", "var", "std", "max", "min"):
            return partial(self._reduced, name)
        return super().__getattr__(name)

    def __getitem__(self, name: Any) -> Any:
        return self.iloc[:, self.columns.get_loc(name)]

    def _reduced(self, name: str, axis: Any = 0, **options: Any) -> Any:
        along_rows = axis in (1, "columns")
        options = ({"ddof": 1} if name in ("var", "std") else {}) | options
        found = call(getattr(np, f"nan{name}"), self.values, int(along_rows), **options)
        return Column(packed(found), self.index if along_rows else self.columns)


def _labels_of(thing: Any) -> tuple[Any, ...]:
    if isinstance(thing, Table):
        return thing.labels
    return tuple(thing.axes) if is_labelled(thing) else ()


def _require_same(*indexes: Any) -> None:
    if not all(index.equals(indexes[0]) for index in indexes):
        active().refuse("on pandas objects whose labels differ")


def _labelled(array: Any, labels: Any) -> Any:
    if not labels:
        return array
    if isinstance(array, Array):
        return (Column, Columns)[len(labels) - 1](array.cells, *labels)
    return _classes()[len(labels) - 1](np.asarray(array), *labels)


def like_pandas(function: Any, answer: Any, args: Any) -> Any:
    """The answer of one of NumPy's functions, with the labels that pandas would give it."""
    tables = [_labels_of(u) for u in args]
    if not any(tables) or not (isinstance(function, np.ufunc) or function in _KEEPING_LABELS):
        return answer
    if function is np.matmul:
        left, right = tables
        _require_same(*left[-1:], *right[:1])
        labels = (*left[:-1], *right[1:])
    else:
        labels = max(tables, key=len)
        for table in tables:  # a Series goes with a DataFrame's columns
            for pair in zip(table[::-1], labels[::-1], strict=False):
                _require_same(*pair)
    fits = type(answer) in (Array, np.ndarray, Integers) and answer.shape == tuple(map(len, labels))
    return _labelled(answer, labels) if fits else answer


class _Indexer:
    """loc, iloc or at. A column of floats must become one of objects before it takes a stand-in."""

    def __init__(self, frame: Any, indexer: Any) -> None:
        self.frame, self.indexer = frame, indexer

    def __getitem__(self, key: Any) -> Any:
        return self.indexer[key]

    def __setitem__(self, key: Any, value: Any) -> None:
        if not is_traced(value):
            self.indexer[key] = value
            return
        frame, label = self.frame, key[1] if isinstance(key, tuple) else None
        is_one = isinstance(label, str)
        for name in [label] if is_one else frame.select_dtypes("number").columns:
            frame[name] = np.asarray(frame.get(name, np.full(len(frame), np.nan)), object)
        self.indexer[key] = np.asarray(value) if isinstance(value, Array) else value


def relabelled(table: Any) -> Any:
    """A copy of a Series or DataFrame, which hands columns that depend on x back to the trace."""
    return _classes()[table.ndim - 1](table.copy())


def _is_float(dtype: Any) -> bool:
    return any(dtype == kind for kind in (float, np.float64, "float", "float64"))


@cache
def _classes() -> tuple[type, type]:
    """pandas holds such a column as objects, and would take their mean as a float."""
    import pandas as pd

    class Adopted:
        _constructor_sliced = property(lambda self: Series)
        _constructor_expanddim = property(lambda self: Frame)
        _constructor = property(type)

        @property
        def values(self) -> Any:
            return for_caller(super().values)  # type: ignore[misc]

        def to_numpy(self, dtype: Any = None, *args: Any, **kwargs: Any) -> Any:
            dtype = None if _is_float(dtype) and is_traced(super().values) else dtype  # type: ignore[misc]
            return for_caller(super().to_numpy(dtype, *args, **kwargs))  # type: ignore[misc]

        def astype(self, dtype: Any, *args: Any, **kwargs: Any) -> Any:
            if _is_float(dtype) and is_traced(self):
                return self
            return super().astype(dtype, *args, **kwargs)  # type: ignore[misc]

        def dot(self: Any, other: Any) -> Any:
            if not (is_traced(self) or is_traced(other)):
                return super().dot(other)  # type: ignore[misc]
            return call(np.matmul, self, other)

    class Series(Adopted, pd.Series):  # type: ignore[misc]
        def _reduce(self, function: Any, name: str, **options: Any) -> Any:
            if not is_traced(self):
                return super()._reduce(function, name, **options)
            if not options.get("skipna", True) or options.get("min_count"):
                active().refuse(f"it takes the {name} of a column with those options")
            chosen = {"ddof": options["ddof"]} if "ddof" in options else {}
            return getattr(Column(packed(self), self.index), name)(**chosen)

    def indexer(name: str) -> property:
        def get(frame: Any) -> Any:
            own = getattr(pd.DataFrame, name).fget(frame)
            return _Indexer(frame, own) if is_users(sys._getframe(1)) else own

        return property(get)

    class Frame(Adopted, pd.DataFrame):  # type: ignore[misc]
        loc, iloc, at = map(indexer, ("loc", "iloc", "at"))

    return Series, Frame
