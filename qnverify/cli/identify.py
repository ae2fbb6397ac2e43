"""`qnverify identify`."""

import typer

from qnverify.cli.check import ObjectiveOption, PrecisionOption, TraceFile
from qnverify.cli.output import Exit, JsonFlag, print_json


def identify(
    trace: TraceFile,
    precision: PrecisionOption = None,
    objective: ObjectiveOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Find which method, memory and scaling produced a recorded run.

    The exit status is 1 if none fits, and 3 if the trace cannot tell methods apart.

    \b
    Example:
      qnverify identify run.csv
    """
    from qnverify.conformance import identification

    found = identification.identify(trace, precision=precision, objective=objective)
    print_json(found.to_dict()) if as_json else print(found)
    if not found.conclusive:
        raise typer.Exit(Exit.INCONCLUSIVE)
    raise typer.Exit(Exit.SUCCESS if found.candidates else Exit.FAILURE)
