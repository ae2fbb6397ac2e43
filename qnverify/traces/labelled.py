"""Read a log that labels its numbers, as in `iter=3 f=0.5 x=[1, 2] g=[3, 4]`."""

import re
from collections.abc import Iterator

from qnverify.errors import InputError
from qnverify.traces.columns import find_layout
from qnverify.traces.log import Log, Row
from qnverify.traces.numerals import is_number

# Bars belong to a name, so that the norm |g| is not taken for g. A counter needs no sign.
_LABEL = re.compile(
    r"(?<![\w.|])(\|*[a-z][\w|]{0,40}(?:[\[(]\w{1,9}[\])])?)[ \t]*[=:]"
    r"|\b(iter|iteration)[ \t]+(?=\d)",
    re.I,
)
_STARTS = re.compile(r"[^=:]{0,200}[=:]|\s*iter", re.I)
_GAPS = re.compile(r"[\s,;:|()\[\]{}]+")
Record = dict[str, list[str]]


def holds_labels(text: str) -> bool:
    """Whether numbers follow labels for x and g, more than once: a title may give the start."""
    if "=" not in text[:20_000] and ":" not in text[:20_000]:
        return False
    text = "\n".join(line for line in text.split("\n", 20_000)[:20_000] if _STARTS.match(line))
    try:
        found = (record for _, record in _records(text) if find_layout(list(record)))
        return next(found, None) is not None and next(found, None) is not None
    except InputError:
        return False


def read_labelled(text: str) -> Log:
    log = Log()
    if not text.endswith("\n") and not text.rstrip().endswith(("]", ")", "}")):
        text = text.rpartition("\n")[0]
        log.notes.append("the last line is left out: it has no newline, and may be cut off")
    records = list(_records(text))
    for line, record in records:
        try:
            layout = find_layout(list(record))
        except InputError as error:
            raise InputError(f"line {line}: {error}") from error
        if layout is None:
            if log.rows and record is not records[-1][1]:
                raise InputError(f"line {line}: this iterate does not have both x and g")
            log.notes.append(f"line {line} is left out: it does not give both x and g")
            continue
        values = list(record.values())
        cells = {name: [cell for i in at for cell in values[i]] for name, at in layout.items()}
        log.rows.append(Row.of(line, cells))
    if re.search(r"\d,\d", text) and not any("." in row.text["g"] for row in log.rows):
        raise InputError("a comma between digits may be a decimal comma; print decimal points")
    return log


def _records(text: str) -> Iterator[tuple[int, Record]]:
    """A record may span lines. It ends where one of its labels comes again."""
    record: Record = {}
    start = 1
    for number, line in enumerate(text.split("\n"), 1):
        fields = list(_fields(line))
        if any(name in record for name, _ in fields):
            yield start, record
            record = {}
        start = start if record else number
        record.update(fields)
    if record:
        yield start, record


def _fields(line: str) -> Iterator[tuple[str, list[str]]]:
    labels = list(_LABEL.finditer(line)) if not line.lstrip().startswith("#") else []
    for label, following in zip(labels, [*labels[1:], None], strict=False):
        name = label[1] or label[2]
        cells = _GAPS.split(line[label.end() : following.start() if following else None])
        cells = [cell for cell in cells if cell]
        if cells and is_number(cells[0]) and "|" not in name:
            yield name, cells
