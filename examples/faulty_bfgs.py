"""A BFGS with one mistake, copied from lecture notes. It still finds the minimum.

python examples/faulty_bfgs.py > faulty.csv
qnverify check faulty.csv --method bfgs
"""

import numpy as np


def update(H, s, y):
    if s @ y <= 0:
        return H
    rho = 1 / (s @ y)
    V = np.eye(len(s)) - rho * np.outer(s, y)
    return V.T @ H @ V + rho * np.outer(s, s)


def objective(x):
    """A convex bowl with its minimum at 0, and its gradient."""
    A = np.array([[3.0, 1.0], [1.0, 2.0]])
    return x @ A @ x / 2 + np.sum(x**4) / 4, A @ x + x**3


def bfgs(objective, x):
    """Yield x, f and g at each iterate."""
    H = np.eye(len(x))
    f, g = objective(x)
    for _ in range(200):
        yield x, f, g
        if np.abs(g).max() < 1e-8:
            return
        s = -H @ g
        while objective(x + s)[0] > f + 1e-4 * (g @ s):
            s /= 2
        f, g_next = objective(x + s)
        H = update(H, s, g_next - g)
        x, g = x + s, g_next


if __name__ == "__main__":
    print("k,f,x1,x2,g1,g2")
    for k, (x, f, g) in enumerate(bfgs(objective, np.array([1.0, -1.5]))):
        print(k, f, *x, *g, sep=",")
