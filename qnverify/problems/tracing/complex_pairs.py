"""The stand-in for a complex number, or an array of them: a pair of real stand-ins."""

import operator
from collections.abc import Iterator
from typing import Any

import numpy as np

from qnverify.problems.tracing.cells import Cells, is_traced, packed, unpacked
from qnverify.problems.tracing.recording import active
from qnverify.problems.tracing.stand_ins import IN_PLACE, Traced, exported, plain


class Complex(Traced):
    dtype = np.dtype(complex)

    def __init__(self, real: Any, imag: Any) -> None:
        u, v = packed(real), packed(imag)
        if np.shape(u) != np.shape(v):
            real, imag = (unpacked(part.copy()) for part in np.broadcast_arrays(u, v))
        self.parts = tuple(
            part if isinstance(part, Traced) else unpacked(packed(part)) for part in (real, imag)
        )

    real = property(lambda self: self.parts[0])
    imag = property(lambda self: self.parts[1])
    shape, ndim, size = (
        property(operator.attrgetter(f"real.{n}")) for n in ("shape", "ndim", "size")
    )
    T = property(lambda self: Complex(self.real.T, self.imag.T))

    def is_traced(self) -> bool:
        return is_traced(self.parts)

    def plain(self) -> Any:
        return plain(self.real) + 1j * plain(self.imag)

    def exported(self) -> Any:
        return exported(self.real) + 1j * exported(self.imag)

    def used_outside(self) -> Any:
        real, imag = exported(self.parts, "used_outside")
        return real + 1j * imag

    def _moved(self, name: str, *args: Any, **kwargs: Any) -> Any:
        return Complex(*(getattr(part, name)(*args, **kwargs) for part in self.parts))

    def __len__(self) -> int:
        return len(self.real)

    def __iter__(self) -> Iterator[Any]:
        return (self[i] for i in range(len(self)))

    def __getitem__(self, index: Any) -> Any:
        found = Complex(self.real[index], self.imag[index])
        return found if found.ndim or found.is_traced() else found.plain()

    def __setitem__(self, index: Any, value: Any) -> None:
        self.real[index], self.imag[index] = (unpacked(np.copy(packed(u))) for u in parts(value))

    def __array__(self, dtype: Any = None, copy: Any = None) -> Any:
        if self.is_traced():
            active().refuse("it stores complex values that depend on x in a plain array")
        return np.asarray(self.plain(), dtype)


for _name, _update in IN_PLACE.items():
    setattr(Complex, _name, lambda z, w, update=_update: update(z, w) if z.ndim else NotImplemented)


def is_complex(thing: Any) -> bool:
    if isinstance(thing, float | int | Cells):
        return False
    if isinstance(thing, list | tuple):
        return any(map(is_complex, thing))
    if isinstance(thing, np.ndarray):
        return bool(thing.dtype.kind == "c")
    return isinstance(thing, complex | Complex) or plain(thing) is complex or thing is np.complex128


def parts(thing: Any) -> tuple[Any, Any]:
    """The real and the imaginary part. A list gives two lists."""
    if isinstance(thing, list | tuple):
        pairs = [parts(entry) for entry in thing]
        return [real for real, _ in pairs], [imag for _, imag in pairs]
    return (thing.real, thing.imag) if is_complex(thing) else (thing, np.zeros(np.shape(thing))[()])
