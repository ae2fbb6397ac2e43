"""Open a trace, whatever wrote it."""

from os import PathLike
from pathlib import Path

from qnverify.errors import InputError
from qnverify.traces import text
from qnverify.traces.archives import read_archive
from qnverify.traces.labelled import holds_labels, read_labelled
from qnverify.traces.records import holds_records, read_records
from qnverify.traces.tables import read_table
from qnverify.traces.trace import Trace
from qnverify.traces.values import to_trace


def read_trace(path: str | PathLike[str]) -> Trace:
    """Read a trace from CSV, TSV, spaced columns, labelled numbers, JSON Lines or NPZ.

    The contents decide the format, not the suffix. Whatever was left out or assumed is listed in
    the trace's `notes`. A file that is ambiguous or damaged raises `InputError`, which names the
    line and the cause.
    """
    if not isinstance(path, str | PathLike):
        raise InputError(f"expected the path of a trace, not {type(path).__name__}")
    try:
        data = text.read_bytes(Path(path), text.MAX_BYTES)
        if data.startswith(b"PK\x03\x04"):
            return read_archive(data, text.MAX_BYTES)
        content = text.decode(data)
        del data
        if holds_records(content):
            return to_trace(read_records(content))
        return to_trace((read_labelled if holds_labels(content) else read_table)(content))
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
