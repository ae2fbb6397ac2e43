import numpy as np
import pytest
from scipy.optimize import minimize, rosen, rosen_der

from qnverify import Trace, read_trace


@pytest.fixture(scope="session")
def run():
    """SciPy's BFGS on Rosenbrock's function, from a start with short numbers in it."""
    x = [np.array([-1.2, 1.0, 0.0])]
    minimize(rosen, x[0], jac=rosen_der, callback=lambda point: x.append(point.copy()))
    return Trace(x, [rosen_der(point) for point in x], [rosen(point) for point in x])


@pytest.fixture(scope="session")
def as_csv(run):
    def text(spell=repr, trace=run):
        rows = np.column_stack([trace.f, trace.x, trace.g]).tolist()
        lines = [",".join([str(k), *map(spell, row)]) for k, row in enumerate(rows)]
        return "\n".join(["k,f,x1,x2,x3,g1,g2,g3", *lines, ""])

    return text


@pytest.fixture
def read(tmp_path):
    """Save text or bytes under a name that says nothing, and read it as a trace."""

    def read_content(content):
        path = tmp_path / "log.dat"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_trace(path)

    return read_content
