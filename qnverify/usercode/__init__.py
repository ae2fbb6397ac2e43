"""What both tracers do with a user's function: run a copy on stand-ins, and check that run.

| module | job |
|---|---|
| `origins` | whose code a module is |
| `copying` | a copy of the function and of all that it can reach |
| `holders` | a search through what could not be copied |
| `observing` | a record of every value that its code loads or computes, in one run |
| `comparing` | the first difference between the records of a traced run and a plain one |

The check goes so:

    with observed(describe=...) as traced:
        copier.of(function)(stand_in)
    with observed(functions=copier.functions) as plain:
        function(numbers)
    first_difference(traced, plain, agrees=...)
"""
