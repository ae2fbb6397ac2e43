"""Read delimited text: CSV, TSV and columns set apart by spaces."""

import csv
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from qnverify.errors import InputError
from qnverify.traces.columns import Layout, find_layout, names_variables
from qnverify.traces.guessing import guess_layout
from qnverify.traces.header import FORMAT, Header
from qnverify.traces.log import Log, Row
from qnverify.traces.numerals import canonical, decimal_mark, is_number

# In this order, since a file with tabs or semicolons may have commas in its numbers.
_DELIMITERS = ("\t", ";", "|", ",", " ")
_COMMENT = re.compile(r"\s*(?:#(?![NnDd][/UuIi])|%|//|!)+\s*")  # but not #N/A, #NUM! or #DIV/0!
_NAMES = re.compile(r"(?<!0)x", re.I)
_SPACED = re.compile(r'"([^"]*)"|(\[[^\]]*\]|\S+)')
_RUN_TOGETHER = re.compile(r"(?<=[eEdD][+-]\d\d)(?=-[\d.])")  # Fortran's full fields
Cells = tuple[int, list[str]]


def read_table(text: str) -> Log:
    lines = text.split("\n")
    log = Log(header=_declared(lines))
    start, names, layout = _find_names(lines)
    delimiter = _find_delimiter(lines[start:], len(names))
    if layout is None:
        start, layout, width = _guess_columns(lines, delimiter, log)
    else:
        layout, width = _align(layout, names, _split_lines(lines, start, delimiter), delimiter)
    last: Cells | None = None
    pending: Cells | None = None  # a short row, which is forgiven only at the end
    remarks = []
    for line, cells in _split_lines(lines, start, delimiter):
        if _is_remark(cells, layout, width):
            if cells == names and "k" not in layout:
                raise InputError(f"line {line}: the header comes again; a trace holds one run")
            remarks.append(line)
            continue
        short = len(cells) < (width if delimiter == " " else _needed(layout))
        if pending or any(map(is_number, cells[width:])):
            line, cells = pending or (line, cells)
            raise InputError(f"line {line}: expected {width} columns, found {len(cells)}")
        if short:
            pending = line, cells
        else:
            log.rows.append(Row.of(line, {q: _entries(cells, at) for q, at in layout.items()}))
            last = line, cells
    if remarks:
        more = f" and {len(remarks) - 1} more" if remarks[1:] else ""
        log.notes.append(f"text among the rows is left out: line {remarks[0]}{more}")
    if pending:
        log.notes.append(f"line {pending[0]} is left out: it is cut off")
    elif last and last[0] == len(lines) and not lines[-1].endswith(('"', "]")):
        for quantity in log.quantities():
            if len(last[1]) - 1 in layout[quantity]:
                log.open_end, log.open_index = quantity, layout[quantity].index(len(last[1]) - 1)
                log.open_cell = last[1][-1]
    return log


def _declared(lines: list[str]) -> Header:
    for number, line in enumerate(lines[:20], 1):
        if FORMAT in line and "{" in line:
            if '""' in line:  # a spreadsheet has split it into cells, and quoted them
                line = ",".join(_split(line, ";" if '";' in line else ","))
            try:
                return Header.from_json(line[line.index("{") : line.rfind("}") + 1])
            except InputError as error:
                raise InputError(f"line {number}: {error}") from error
    return Header()


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = _RUN_TOGETHER.sub(" ", line)
        if '"' not in line and "[" not in line:
            return line.split()
        return [quoted or bare for quoted, bare in _SPACED.findall(line)]
    if '"' in line:
        with suppress(csv.Error):
            return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    if "[" in line:  # a vector printed as a list is one cell
        return re.findall(rf"((?:\[[^\[\]]*\]|[^{delimiter}])*)\{delimiter}", line + delimiter)
    return line.split(delimiter)


def _split_lines(lines: list[str], start: int, delimiter: str) -> Iterator[Cells]:
    """Each line that is neither blank nor a comment, with its number."""
    while start < len(lines):
        end = start + 1
        if lines[start].count('"') % 2 and f'{delimiter}"' in delimiter + lines[start]:
            # A quoted cell may hold line breaks.
            closing = (i for i in range(end, len(lines)) if '"' in lines[i])
            end = next(closing, start) + 1
        line = " ".join(lines[start:end])
        if not _COMMENT.match(line) and line.strip(f' \t"{delimiter}'):
            yield start + 1, _split(line, delimiter)
        start = end


def _find_names(lines: list[str]) -> tuple[int, list[str], Layout | None]:
    """The number of the header's line, its names, and their layout."""
    found: tuple[int, list[str], Layout | None] = 0, [], None
    complaint = None
    for number, line in enumerate(lines, 1):
        if not _NAMES.search(line) or FORMAT in line:
            continue
        comment = _COMMENT.match(line)
        line = re.sub(r"^\w+:\s+(?=\D)", "", line[comment.end() :]) if comment else line
        for delimiter in _DELIMITERS:
            names = _split(line, delimiter)
            try:
                layout = find_layout(names)
            except InputError as error:
                complaint = complaint or f"line {number}: {error}"
                continue
            if layout and names_variables(names):
                return number, names, layout
            if layout and (delimiter != " " or len(names) < 2 * len(layout)):  # not a sentence
                found = number, names, layout
            elif len(names) > 1 and names_variables(names) and not any(map(is_number, names)):
                complaint = complaint or f"line {number}: the header needs x1, … and g1, … columns"
    if complaint and not found[0]:
        raise InputError(complaint)
    return found


def _find_delimiter(lines: list[str], width: int) -> str:
    """The delimiter that yields most numbers. NumPy's header may use another than its rows."""
    sample = [line[:2000] for line in lines[:200] if line.strip() and not _COMMENT.match(line)]

    def score(delimiter: str) -> tuple[int, int]:
        rows = [_split(line, delimiter) for line in sample[-20:]]
        # Splitting at decimal commas gives numbers too, but leaves broken cells among them.
        good = sum(is_number(cell) for row in rows if len(row) > 1 for cell in row)
        bad = sum(canonical(cell) is None and not is_number(cell) for row in rows for cell in row)
        fits = sum(0 <= len(row) - width <= 1 for row in rows) if good else 0
        return fits, good - 5 * bad if good else -(10**9)

    return max(_DELIMITERS, key=score)


def _align(
    layout: Layout, names: list[str], rows: Iterator[Cells], delimiter: str
) -> tuple[Layout, int]:
    """R and pandas print row numbers in a first column that has no name."""
    width = len(names)
    labels = []
    for _, cells in rows:
        if len(cells) == width + 1 and cells[-1].strip():
            labels.append(cells[0].strip())
        elif len(cells) == width and not _is_remark(cells, layout, width):
            return layout, width
    if labels and all(map(str.isdecimal, labels)) and len(set(labels)) == len(labels):
        return {name: [i + 1 for i in at] for name, at in layout.items()}, width + 1
    return layout, width


def _guess_columns(lines: list[str], delimiter: str, log: Log) -> tuple[int, Layout, int]:
    rows = []
    for line, cells in _split_lines(lines, 0, delimiter):
        while cells and not cells[-1].strip():
            cells.pop()
        numbered = [cell.strip() for cell in cells[1:]]
        if numbered in ([str(i + j) for i in range(len(numbered))] for j in (0, 1)):
            continue  # pandas numbers the columns that have no names
        if all(map(is_number, cells)):
            rows.append((line, cells))
        if len(rows) == 12:
            break
    width = max((len(cells) for _, cells in rows), default=0)
    rows = [(line, cells) for line, cells in rows if len(cells) == width]
    if not rows:
        raise InputError("found no header with x1, … and g1, … columns, and no rows of numbers")
    mark = decimal_mark((line, cell) for line, cells in rows for cell in cells[:20])
    table = np.array([[_rough(cell, mark) for cell in cells] for _, cells in rows])
    layout = guess_layout(table)
    if layout is None:
        raise InputError(
            f"line {rows[0][0]}: no header names the {width} columns, and they do not fit the "
            "order k, f, x, g; add a line such as k,f,x1,x2,g1,g2"
        )
    order = ", ".join(sorted(layout, key=layout.__getitem__))
    log.notes.append(f"no header: the columns are taken as {order}, with n = {len(layout['x'])}")
    return rows[0][0] - 1, layout, width


def _rough(cell: str, mark: str) -> float:
    numerator, _, denominator = (canonical(cell, mark) or "nan").partition("/")
    return float(numerator) / float(denominator or 1)


def _needed(layout: Layout) -> int:
    return 1 + max(max(at) for quantity, at in layout.items() if quantity != "event")


def _is_remark(cells: list[str], layout: Layout, width: int) -> bool:
    """Whether a line is a message, a row of units or a total, and not an iterate."""
    filled = [cell for cell in cells[:40] if cell.strip()]
    if "k" in layout and layout["k"][0] < len(cells):
        counter = cells[layout["k"][0]].strip().lower()
        if counter.startswith(("total", "sum", "mean", "average")):
            return True
    if len(cells) >= width:
        probes = [cells[layout[quantity][i]] for quantity in "xg" for i in (0, -1)]
        if sum(is_number(cell) or "[" in cell for cell in probes) >= 2:
            return False
    return not filled or (
        not is_number(filled[0]) and 2 * sum(map(is_number, filled)) <= len(filled)
    )


def _entries(cells: Sequence[str], positions: list[int]) -> list[str]:
    if len(positions) > 1:
        return [cells[position] for position in positions]
    cell = cells[positions[0]] if positions[0] < len(cells) else ""
    return re.findall(r"[^\s,;\[\]]+", cell) if cell.lstrip().startswith("[") else [cell]
