"""One recorded run."""

from dataclasses import dataclass, field

from qnverify.arithmetic import Matrix, Vector
from qnverify.formulas import Form
from qnverify.traces.convention import Convention


@dataclass(frozen=True, eq=False)
class Trace:
    """Iterates and gradients, one row each. Step k goes from row k to row k + 1.

    The arrays hold float64, or objects (mpf, rationals) where that would lose digits.
    """

    x: Matrix
    g: Matrix
    f: Vector | None = None
    matrices: Matrix | None = None
    """The matrix stored at each iterate, shape (rows, n, n)."""
    form: Form = "inverse"
    """Whether `matrices` are H or B."""
    bits: int | None = None
    """The precision that the run worked in, if the trace declares it; 0 for exact rationals."""
    x_error: Matrix | None = None
    """For a log printed with few digits: how far each entry may lie from the run's own value."""
    g_error: Matrix | None = None
    f_error: Vector | None = None
    convention: Convention | None = None
    """What the run says that it did."""
    events: dict[int, str] = field(default_factory=dict)
    """Declared departures from the convention, by step: "reset" starts the step from H₀."""
    notes: tuple[str, ...] = ()
    """What the reader of the file left out or assumed."""
