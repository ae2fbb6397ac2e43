"""`qnverify problems`: the catalogue."""

from typing import TYPE_CHECKING, Annotated

import typer

from qnverify.cli.output import JsonFlag, print_json

if TYPE_CHECKING:
    from qnverify.problems.catalogue import Problem


def problems(
    names: Annotated[
        list[str] | None, typer.Argument(metavar="[NAME]...", help="Show only these, with notes.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """List the test problems that `solve --problem` accepts.

    The known minima are the values of f where a solver may end, at the usual n.

    Example: qnverify problems biggs-exp6 watson
    """
    from qnverify.problems.catalogue import PROBLEMS, find

    chosen = [find(name) for name in names or PROBLEMS]
    if as_json:
        print_json({"problems": [_entry(problem) for problem in chosen]})
        return
    line = "{:<29}{:<12}{:<4}{:<21}{}".format
    print(line("name", "collection", "n", "sizes", "known minima"))
    for problem in chosen:
        minima = ", ".join(f"{value:.6g}" for value in problem.instance().minima)
        sizes = problem.sizes
        print(line(problem.name, problem.collection, sizes.default, str(sizes), minima))
        if names and problem.note:
            print(f"    {problem.note}")


def _entry(problem: "Problem") -> dict[str, object]:
    sizes = problem.sizes
    return {
        "name": problem.name,
        "collection": problem.collection,
        "number": problem.number,
        "n": sizes.default,
        "sizes": {"least": sizes.least, "most": sizes.most, "step": sizes.step},
        "minima": problem.instance().minima,
        "note": problem.note,
    }
