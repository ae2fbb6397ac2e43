"""From text or a NumPy function to a term, and from a term back to text.

| for a function | job |
|---|---|
| `tracing` | the entry point, which tries each way of `calling` it |
| `copies` | what its copy finds in place of libraries and messages |
| `operand`, `numpy_rules`, `conditions`, `triangles` | the stand-ins, and what acts on them |
| `paths` | one traced run for each way through its branches |
| `checking`, `state` | each of those against plain runs, and one call against the next |
| `uses` | which recorded values are tested, and which dropped |
| `rationals` | the numbers on which it is run at a counterexample |
"""
