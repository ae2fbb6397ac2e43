"""What every command shares: exit statuses, JSON output and progress."""

import json
import os
import sys
import unicodedata
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from enum import IntEnum
from typing import Annotated

import typer

from qnverify.errors import InputError

JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]


class Exit(IntEnum):
    SUCCESS = 0
    FAILURE = 1
    BAD_INPUT = 2
    INCONCLUSIVE = 3


VERDICT_EXIT = {
    "conforms": Exit.SUCCESS,
    "deviates": Exit.FAILURE,
    "inconclusive": Exit.INCONCLUSIVE,
}

_ASCII = {
    "−": "-", "–": "-", "≤": "<=", "≥": ">=", "≠": "!=", "≻": ">", "⪰": ">=", "→": "->", "‖": "||",
    "∞": "inf", "∇": "grad ", "×": "*", "·": "*", "±": "+/-", "§": "sec. ", "λ": "lambda",
}  # fmt: skip


def print_json(document: Mapping[str, object]) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))


def deliver(text: str) -> None:
    """Write to standard output, in whatever encoding it has. A reader may leave early."""
    encoding = sys.stdout.encoding
    spellings = {sign: _spelling(sign) for sign in set(text) if not sign.encode(encoding, "ignore")}
    if "⁻" in spellings:
        text = text.replace("⁻¹", "^-1")
    try:
        sys.stdout.write(text.translate(str.maketrans(spellings)))
        sys.stdout.flush()
    except OSError as error:
        # Python would try the unwritten rest again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            raise InputError(f"cannot write the output: {error.strerror}") from error


def _spelling(sign: str) -> str:
    """ASCII for a sign: by the table, as an index or a letter without its accent, or by name."""
    if sign in _ASCII:
        return _ASCII[sign]
    kind = unicodedata.decomposition(sign).partition(" ")[0]
    parts = unicodedata.normalize("NFKD", sign)
    if bare := "".join(_ASCII.get(part, part) for part in parts).encode("ascii", "ignore"):
        return {"<sub>": "_", "<super>": "^"}.get(kind, "") + bare.decode()
    name = unicodedata.name(sign, "?").lower()
    return name.split()[-1] if name.startswith("greek") else f"<{name}>"


@contextmanager
def progress(total: int | None = None) -> Iterator[Callable[[str], None]]:
    """Yield a function that counts one step and names it. Shown on a terminal only."""
    from rich import progress as bars
    from rich.console import Console

    console = Console(stderr=True)
    with bars.Progress(
        bars.BarColumn(),
        bars.MofNCompleteColumn(),
        bars.TimeElapsedColumn(),
        bars.TextColumn("{task.description}", markup=False),
        console=console,
        transient=True,
        redirect_stdout=False,
        disable=not console.is_terminal,
    ) as bar:
        task = bar.add_task("", total=total)
        yield lambda label: bar.update(task, advance=1, description=label)
