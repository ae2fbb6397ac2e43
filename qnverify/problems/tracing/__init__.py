"""Runs a Python function on stand-in values, and so turns it into a graph.

No library is patched. The function runs as a copy (see `usercode`), in which NumPy, SciPy, math and
mpmath are proxies. So threads may trace at the same time.

| module | job |
|---|---|
| `recording` | one trace: its conditions, and why it failed |
| `cells` | the stand-ins for a number and an array, as data |
| `stand_ins` | their operators and methods |
| `columns`, `matrix_class`, `complex_pairs` | those for pandas, np.matrix and complex numbers |
| `primitives` | arithmetic, sums, products and comparisons of stand-ins |
| `proxies` | what the copy sees of the libraries, and its calls into them |
| `rules` | what each library function does to stand-ins |
| `tracer` | all of that, from a function and a point to a piece of graph |
| `operations` | each value of a trace against that of the real function |
"""
