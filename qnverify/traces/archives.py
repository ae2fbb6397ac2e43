"""Read NumPy's NPZ archives. Pickles are never loaded."""

import io
import zipfile
import zlib

import numpy as np

from qnverify.arithmetic import Matrix
from qnverify.errors import InputError
from qnverify.traces.columns import find_layout
from qnverify.traces.guessing import looks_like_a_run
from qnverify.traces.header import FORMAT, Header
from qnverify.traces.log import Log, Row
from qnverify.traces.trace import Trace
from qnverify.traces.values import assemble, to_trace

_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, RuntimeError, MemoryError)


def read_archive(data: bytes, limit: int) -> Trace:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            header, arrays = _load(archive, limit)
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError("the archive is damaged or cut off") from error
    counters = arrays.pop("k", None)
    arrays.pop("event", None)
    if any(array.ndim == 0 or not array.size for array in arrays.values()):
        raise InputError("each array needs a row for each iterate")
    if arrays["x"].dtype.kind in "SU":
        return to_trace(_as_log(header, arrays))
    if counters is not None and counters.ndim == 1 and counters.dtype.kind in "iu":
        for row in np.flatnonzero(np.diff(counters) > 1)[:1]:
            raise InputError(f"k jumps after row {row}, but a trace needs every iterate")
    notes = []
    if _holds_columns(arrays):
        arrays["x"], arrays["g"] = arrays["x"].T, arrays["g"].T
        notes.append("x and g are taken to hold one column for each iterate")
    return assemble(arrays, header, None, notes, {})


def _load(archive: zipfile.ZipFile, limit: int) -> tuple[Header, dict[str, Matrix]]:
    if sum(member.file_size for member in archive.infolist()) > limit:
        raise InputError(f"the archive unpacks to more than the limit of {limit / 2**20:,.0f} MiB")
    names = [name.removesuffix(".npy") for name in archive.namelist() if name.endswith(".npy")]
    if not names:
        raise InputError("this archive holds no NumPy arrays; save a spreadsheet as CSV")
    layout = find_layout(names)
    if layout is None:
        raise InputError(f"the archive needs arrays named x and g, and has {str(names)[:80]}")

    def load(name: str) -> Matrix:
        with archive.open(name + ".npy") as member:
            try:
                return np.lib.format.read_array(member, allow_pickle=False)
            except ValueError as error:
                cause = "is a pickle, which is never loaded" if "pickle" in str(error) else None
                raise InputError(f"the array {name!r} {cause or 'is damaged'}") from error

    def columns(at: list[int]) -> Matrix:
        members = [load(names[i]) for i in at]
        if len({member.shape for member in members}) > 1:
            raise InputError(f"the arrays {names[at[0]]}, … differ in length")
        return np.stack(members, axis=-1) if at[1:] else members[0]

    declared = str(load("header")) if "header" in names else ""
    header = Header.from_json(declared) if FORMAT in declared else Header()
    return header, {quantity: columns(at) for quantity, at in layout.items()}


def _as_log(header: Header, arrays: dict[str, Matrix]) -> Log:
    if len(set(map(len, arrays.values()))) > 1:
        raise InputError("the arrays differ in their number of rows")
    text = {
        name: np.strings.decode(a, "latin-1") if a.dtype.kind == "S" else a
        for name, a in arrays.items()
    }
    rows = [
        Row.of(k + 1, {name: list(map(str, np.ravel(array[k]))) for name, array in text.items()})
        for k in range(len(arrays["x"]))
    ]
    return Log(rows, header)


def _holds_columns(arrays: dict[str, Matrix]) -> bool:
    x, g = arrays["x"], arrays["g"]
    if x.ndim != 2 or x.shape != g.shape or x.dtype.kind != "f" or g.dtype.kind != "f":
        return False
    if "f" in arrays and x.shape[0] != x.shape[1]:
        return bool(arrays["f"].size == x.shape[1])
    return min(x.shape) > 1 and not looks_like_a_run(x, g) and looks_like_a_run(x.T, g.T)
