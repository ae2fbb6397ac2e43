"""SciPy's update strategies are an oracle that shares no code with the formulas."""

import numpy as np
import pytest
from scipy import optimize

from qnverify.formulas import UPDATES

APPROXIMATES = {"inverse": "inv_hess", "direct": "hess"}


@pytest.mark.parametrize("n", [2, 7])
@pytest.mark.parametrize("form", APPROXIMATES)
@pytest.mark.parametrize(
    ("method", "strategy", "dual"),
    [("bfgs", optimize.BFGS, False), ("sr1", optimize.SR1, False), ("dfp", optimize.BFGS, True)],
)
def test_ten_updates_agree(method, strategy, dual, form, n):
    random, oracle = np.random.default_rng(n), strategy(init_scale=1.0)
    other = "direct" if form == "inverse" else "inverse"
    oracle.initialize(n, APPROXIMATES[other if dual else form])
    textbook = cheap = np.eye(n)
    for s in random.normal(size=(10, n)):
        y = s * random.uniform(0.5, 3, n)
        oracle.update(*((y, s) if dual else (s, y)))
        textbook = UPDATES[method].textbook[form](textbook, s, y)
        cheap = UPDATES[method].apply(form, cheap, s, y)
        expected = oracle.get_matrix()
        for ours in textbook, cheap:
            np.testing.assert_allclose(ours, expected, rtol=0, atol=1e-10 * abs(expected).max())
