"""Read JSON Lines, and the same records as one JSON document."""

import json
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

from qnverify.errors import InputError
from qnverify.traces.columns import find_layout
from qnverify.traces.header import FORMAT, Header
from qnverify.traces.log import Log, Row
from qnverify.traces.numerals import MISSING

# Numbers stay text, so that their digits can be counted and none is lost.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
_layout = lru_cache(maxsize=4)(find_layout)


def holds_records(text: str) -> bool:
    """Whether some early line opens a JSON object or a list of them."""
    lines = [line.strip() for line in text[:20_000].split("\n")[:20]]
    return any(line.startswith(('{"', '{ "', "[{")) or line in ("{", "[") for line in lines)


def read_records(text: str) -> Log:
    log = Log()
    for line, record in _records(text, log):
        try:
            layout = _layout(tuple(record))
            values = list(record.values())
            cells = {
                name: [cell for i in at for cell in _flatten(values[i])]
                for name, at in (layout or {}).items()
            }
        except (InputError, RecursionError) as error:
            raise InputError(f"line {line}: {error}") from error
        if layout:
            log.rows.append(Row.of(line, cells))
        elif log.rows and any(key.lower() in ("x", "g") for key in record):
            log.rows.append(Row.of(line, {"x": [MISSING], "g": [MISSING]}))
        elif "x" in record and isinstance(record["x"], list):
            raise InputError(f'line {line}: the record has "x", but no gradient "g"')
        else:
            log.notes.append(f'line {line} is left out: it has no "x" and "g"')
    return log


def _records(text: str, log: Log) -> Iterator[tuple[int, dict[str, Any]]]:
    position, line, started = 0, 1, False
    while position < len(text):
        end = text.find("\n", position) + 1 or len(text)
        stripped = text[position:end].lstrip("[], \t\n")
        if stripped.startswith("{"):
            position = end - len(stripped)
            try:
                record, end = _DECODER.raw_decode(text, position)
            except (ValueError, RecursionError) as error:
                if text[end:].strip() or stripped.rstrip().endswith("}"):
                    raise InputError(f"line {line}: not valid JSON: {_cause(error)}") from error
                log.notes.append(f"line {line} is left out: it is cut off")
                return
            if record.get("format") == FORMAT:
                log.header = Header.from_json(text[position:end])
            else:
                yield from ((line, row) for row in _rows(record))
            started = True
        elif stripped and started and not stripped.startswith(("#", "//")):
            if '"' in stripped:
                raise InputError(f"line {line}: not a JSON object")
            log.notes.append(f"line {line} is left out: it is not a JSON object")
        line += text.count("\n", position, end)
        position = end


def _cause(error: Exception) -> str:
    return error.msg if isinstance(error, json.JSONDecodeError) else "nested too deeply"


def _rows(record: dict[str, Any]) -> list[dict[str, Any]]:
    """One record, or all of them where "x" is the whole matrix of iterates."""
    x = record.get("x")
    if not (isinstance(x, list) and len(x) > 1 and isinstance(x[0], list) and len(x[0]) > 1):
        return [record]
    columns = {key: value for key, value in record.items() if isinstance(value, list)}
    return [{key: value[k] for key, value in columns.items() if value[k:]} for k in range(len(x))]


def _flatten(value: Any) -> list[str]:
    if not isinstance(value, list):
        return [MISSING if value is None else str(value).replace("\0", "?")]
    if all(isinstance(entry, str) for entry in value):
        return value
    return [cell for entry in value for cell in _flatten(entry)]
