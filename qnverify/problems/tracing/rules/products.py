"""Products of arrays, dense or sparse."""

import string
from functools import reduce
from typing import Any

import numpy as np

from qnverify.problems.tracing import primitives
from qnverify.problems.tracing.cells import packed, unpacked
from qnverify.problems.tracing.recording import active
from qnverify.problems.tracing.rules.reductions import total
from qnverify.problems.tracing.rules.table import enter_all, require_float64, rule
from qnverify.problems.tracing.rules.ufuncs import array, multiply
from qnverify.problems.tracing.stand_ins import call


def _sparse(thing: Any) -> Any:
    """The scipy.sparse matrix that a proxy stands for, or None."""
    thing = getattr(thing, "__stands_for__", thing)
    return thing if hasattr(type(thing), "tocoo") else None


@rule("numpy", "matmul linalg.matmul")
@rule("operator", "matmul")
def matmul(a: Any, b: Any) -> Any:
    if (S := _sparse(b)) is not None:
        return matmul(S.T, array(a).T).T
    if (S := _sparse(a)) is None:
        return primitives.matmul(a, b)
    S, b = S.tocoo(), array(b)
    if b.ndim == 2:
        return np.stack([matmul(S, column) for column in b.T], axis=1)
    return primitives.scattered(S.shape[0], S.row, multiply(S.data, b[S.col]))


@rule("operator", "mul")
def _times(a: Any, b: Any) -> Any:
    """For a sparse matrix of the older kind, * is the matrix product."""
    if not any(type(_sparse(u)).__name__.endswith("_matrix") for u in (a, b)):
        active().refuse("on a library's object")
    return matmul(a, b)


@rule("numpy", "dot")
@rule("scipy.sparse", "_base._spbase.dot")
def dot(a: Any, b: Any) -> Any:
    if _sparse(a) is None and _sparse(b) is None:
        ranks = np.ndim(packed(a)), np.ndim(packed(b))
        if 0 in ranks:
            return multiply(a, b)
        if ranks[1] > 2:
            return call(np.tensordot, a, b, (-1, -2))
    return matmul(a, b)


@rule("numpy", "einsum")
def _einsum(
    subscripts: str, *operands: Any, dtype: Any = None, optimize: Any = False, order: str = "K"
) -> Any:
    require_float64(dtype)
    arrays = [array(u) for u in operands]
    inputs, arrow, output = subscripts.replace(" ", "").partition("->")
    spare = "".join(letter for letter in string.ascii_letters if letter not in subscripts)
    words = inputs.split(",")
    hidden = [
        a.ndim - len(word) + 3 if "..." in word else 0
        for word, a in zip(words, arrays, strict=True)
    ]
    stack = spare[: max(hidden)]
    words = [w.replace("...", stack[len(stack) - k :]) for w, k in zip(words, hidden, strict=True)]
    if not arrow:
        output = "..." + "".join(sorted(c for c in inputs if c.isalpha() and inputs.count(c) == 1))
    output = output.replace("...", stack)
    if len(words) == 1 and set(words[0]) == set(output):  # nothing is added, so this is a view
        return unpacked(np.einsum(subscripts, arrays[0].cells))
    product, letters = array(1), ""
    for k, (a, word) in enumerate(zip(arrays, words, strict=True)):
        joint = "".join(dict.fromkeys(letters + word))
        product = multiply(_spread(product, letters, joint), _spread(a, word, joint))
        later = output + "".join(words[k + 1 :])
        product = array(total(product, tuple(i for i, c in enumerate(joint) if c not in later)))
        letters = "".join(c for c in joint if c in later)
    return _spread(product, letters, output)[()]


def _spread(a: Any, word: str, joint: str) -> Any:
    """With one axis for each letter of `joint`. A letter that the word repeats takes a diagonal."""
    own = "".join(c for c in joint if c in word)
    cells = np.asarray(np.einsum(f"{word}->{own}", a.cells))
    return unpacked(np.expand_dims(cells, [i for i, c in enumerate(joint) if c not in word]))


enter_all(
    "numpy",
    {
        "inner": lambda a, b: dot(a, array(b).mT if np.ndim(packed(b)) > 1 else b),
        "vdot": lambda a, b: matmul(array(a).ravel(), array(b).ravel()),
        "vecdot linalg.vecdot": lambda a, b, axis=-1: total(multiply(a, b), axis),
        "outer linalg.outer": lambda a, b: multiply(array(a).reshape(-1, 1), array(b).ravel()),
        "trace": lambda a, **options: total(array(a).diagonal(**options), -1),
        "linalg.multi_dot": lambda arrays: reduce(matmul, arrays),
    },
)
