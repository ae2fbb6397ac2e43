"""Solvers to be judged, which share no code with the package, and problems to run them on."""

import numpy as np
from scipy.linalg import cho_solve

from qnverify import Trace


def rosenbrock(x):
    a, b = x[:-1], x[1:]
    g = np.zeros_like(x)
    g[:-1] = -400 * a * (b - a * a) - 2 * (1 - a)
    g[1:] += 200 * (b - a * a)
    return (100 * (b - a * a) ** 2 + (1 - a) ** 2).sum(), g


def blocks(x):
    """Copies of Rosenbrock's function, whose coordinates all round alike."""
    a, b = x[::2], x[1::2]
    g = np.empty_like(x)
    g[::2], g[1::2] = -400 * a * (b - a * a) - 2 * (1 - a), 200 * (b - a * a)
    return (100 * (b - a * a) ** 2 + (1 - a) ** 2).sum(), g


def waves(x):
    """Not convex, so a search by decrease alone meets sᵀy < 0."""
    w = np.linspace(1, 2, len(x), dtype=x.dtype)
    return np.cos(w * x).sum() + (x @ x) / 50, x / 25 - w * np.sin(w * x)


def bowl(n, condition=100, seed=0):
    """A rotated quadratic with a quartic term."""
    Q = np.linalg.qr(np.random.default_rng(seed).standard_normal((n, n)))[0]
    A = Q * np.geomspace(1, condition, n) @ Q.T

    def value_and_gradient(x):
        z = x - 1
        Az = A.astype(x.dtype) @ z
        return z @ Az / 2 + (z**4).sum() / 4, Az + z**3

    return value_and_gradient


def moved(problem, factor=1.0, units=1.0, origin=0.0):
    def value_and_gradient(x):
        u = np.asarray(units, x.dtype)
        f, g = problem((x - origin) / u)
        return factor * f, factor * g / u

    return value_and_gradient


def start(n):
    return np.resize([-1.2, 1.0, 0.3, -0.4, 0.8], n)


def product(H, s, y):
    V = np.eye(len(s), dtype=s.dtype) - np.outer(y, s) / (s @ y)
    return V.T @ H @ V + np.outer(s, s) / (s @ y)


def expanded(H, s, y):
    v, rho = H @ y, 1 / (s @ y)
    return (
        H - np.outer(rho * s, v) - np.outer(v, s) * rho + np.outer((rho * (y @ v) + 1) * rho * s, s)
    )


def bfgs_on_b(B, s, y):
    v = B @ s
    return B + np.outer(y, y / (s @ y)) - np.outer(v, v / (s @ v))


def dfp(H, s, y):
    return bfgs_on_b(H, y, s)


def sr1(H, s, y):
    v = s - H @ y
    is_safe = abs(v @ y) > 1e-8 * np.linalg.norm(v) * np.linalg.norm(y)
    return H + np.outer(v, v) / (v @ y) if is_safe else H


def broyden(phi):
    return lambda H, s, y: (1 - phi) * dfp(H, s, y) + phi * product(H, s, y)


class Inverse:
    def __init__(self, update=product, scale=1.0, scaled_once=False):
        self.update, self.scale, self.scaled_once = update, scale, scaled_once

    def clear(self, x):
        self.M, self.fresh = self.scale * np.eye(len(x), dtype=x.dtype), True

    def times(self, g):
        return self.M @ g

    def store(self, s, y):
        if self.fresh and self.scaled_once:
            self.M = self.M * (s @ y / (y @ y))
        self.M, self.fresh = self.update(self.M, s, y), False


class Direct(Inverse):
    def times(self, g):
        return np.linalg.solve(self.M, g)


class Cholesky(Inverse):
    """BFGS on the factor of B = RᵀR."""

    def times(self, g):
        return cho_solve((self.M, False), g, check_finite=False)

    def store(self, s, y):
        u = self.M @ s
        v = u * np.sqrt(s @ y / (u @ u))
        self.M = np.linalg.qr(self.M + np.outer(v, y - self.M.T @ v) / (v @ v), mode="r")


def newest_gamma(pairs):
    s, y = pairs[-1]
    return s @ y / (y @ y)


def running_sum(u, v):
    """A dot product as a plain loop in C computes it."""
    return np.cumsum(u * v)[-1]


class TwoLoop:
    def __init__(self, memory, gamma=newest_gamma, keep=None, dot=np.dot, beta=1.0):
        self.gamma, self.dot, self.beta = gamma, dot, beta
        self.keep = keep or (lambda pairs: pairs[-memory:])

    def clear(self, x):
        self.all = []

    def store(self, s, y):
        self.all.append((s, y))

    def times(self, g):
        pairs, dot, alphas = self.keep(self.all), self.dot, []
        for s, y in pairs[::-1]:
            alphas.append(dot(s, g) / dot(s, y))
            g = g - alphas[-1] * y
        r = g * self.gamma(pairs) if pairs else g
        for (s, y), alpha in zip(pairs, alphas[::-1], strict=True):
            r = r + (alpha - self.beta * dot(y, r) / dot(s, y)) * s
        return r


class Compact(TwoLoop):
    def times(self, g):
        if not (pairs := self.keep(self.all)):
            return g
        S, Y = (np.array(vectors) for vectors in zip(*pairs, strict=True))
        R, gamma = np.triu(S @ Y.T), self.gamma(pairs)
        q = np.linalg.solve(R, S @ g)
        p = np.linalg.solve(R.T, (np.diag(R.diagonal()) + gamma * Y @ Y.T) @ q - gamma * Y @ g)
        return gamma * g + p @ S - gamma * q @ Y


def wolfe(problem, x, f, g, d, c2=0.9):
    low, high, alpha = 0.0, np.inf, 1.0
    for _ in range(200):
        f_new, g_new = problem(x + alpha * d)
        if not f_new <= f + 1e-4 * alpha * (g @ d):
            high = alpha
        elif g_new @ d < c2 * (g @ d):
            low = alpha
        else:
            return alpha
        alpha = 2 * low if high == np.inf else (low + high) / 2
    return low


def armijo(problem, x, f, g, d):
    return wolfe(problem, x, f, g, d, c2=1e30)


def fixed(alpha):
    return lambda *_: alpha


def skip_below(threshold):
    def guard(model, x, s, y, Bs):
        if s @ y > threshold:
            model.store(s, y)

    return guard


def no_guard(model, x, s, y, Bs):
    model.store(s, y)


def reset_guard(model, x, s, y, Bs):
    model.store(s, y) if s @ y > 0 else model.clear(x)


def powell_guard(model, x, s, y, Bs):
    if s @ y < 0.2 * (s @ Bs):
        theta = 0.8 * (s @ Bs) / (s @ Bs - s @ y)
        y = theta * y + (1 - theta) * Bs
    skip_below(0)(model, x, s, y, Bs)


def record(model, problem=rosenbrock, x0=None, *, steps=40, search=wolfe, guard=None, **options):
    """Run a solver, and return its trace in float64 whatever it worked in.

    Options: `dtype`; `turn(d, g)` alters the direction; `restart(k)`; `matrices`; `exact_s`
    stores αd in place of x₊ − x.
    """
    x = np.array(start(4) if x0 is None else x0, options.get("dtype", float))
    guard, rows = guard or skip_below(0), []
    model.clear(x)
    with np.errstate(all="ignore"):
        f, g = problem(x)
        for k in range(steps + 1):
            if options.get("restart", lambda k: False)(k):
                model.clear(x)
            rows.append((x, g, f, getattr(model, "M", None)))
            try:
                d = options.get("turn", lambda d, g: d)(-model.times(g), g)
            except np.linalg.LinAlgError:
                break
            is_blind = search not in (wolfe, armijo)
            if not (is_blind or -np.inf < g @ d < 0) or not (alpha := search(problem, x, f, g, d)):
                break
            x_new = x + alpha * d
            if (x_new == x).all():
                break
            f, g_new = problem(x_new)
            guard(
                model, x, alpha * d if options.get("exact_s") else x_new - x, g_new - g, -alpha * g
            )
            x, g = x_new, g_new
    xs, gs, fs, Ms = zip(*rows, strict=True)
    matrices = np.array(Ms, float) if options.get("matrices") else None
    form = "direct" if isinstance(model, Direct) else "inverse"
    return Trace(np.array(xs, float), np.array(gs, float), np.array(fs, float), matrices, form)


def or_downhill(d, g):
    return d if g @ d < 0 else -g


def printed(trace, path, form="%.6g"):
    n = trace.x.shape[1]
    names = ["f", *(f"{letter}{i + 1}" for letter in "xg" for i in range(n))]
    table = np.column_stack([trace.f, trace.x, trace.g])
    np.savetxt(path, table, form, ",", header=",".join(names), comments="")
    return path
