"""From a file to its text, in whatever encoding it was saved."""

import codecs
from pathlib import Path

from qnverify.errors import InputError

MAX_BYTES = 2**30

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_FORMATS = {
    b"\x1f\x8b": "compressed with gzip; unpack it",
    b"\xd0\xcf\x11\xe0": "a spreadsheet; save it as CSV",
    b"MATLAB 5.0 MAT": "a MAT-file; save it as CSV",
    b"MATLAB 7.3 MAT": "a MAT-file; save it as CSV",
    b"\x93NUMPY": "a single NumPy array; use numpy.savez(path, x=..., g=...)",
    **{bytes([0x80, n]): "a pickle, which is never loaded; use numpy.savez" for n in range(2, 6)},
}


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        with path.open("rb") as file:
            # A pipe has no size, so the read is bounded too.
            too_large = path.stat().st_size > limit
            data = b"" if too_large else file.read(limit + 1)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from error
    if too_large or len(data) > limit:
        raise InputError(f"the file is larger than the limit of {limit / 2**20:,.0f} MiB")
    return data


def decode(data: bytes) -> str:
    """The text, with "\\n" ending its lines.

    A legacy code page need not be guessed: numbers and column names are ASCII in all of them.
    """
    for start, cause in _OTHER_FORMATS.items():
        if data.startswith(start):
            raise InputError(f"the file is {cause}")
    text = data.decode(_encoding(data), errors="replace").replace("\ufeff", "")
    text = text.rstrip("\0\x1a")  # left by a crash, and by DOS
    if "\0" in text:
        raise InputError("the file is not text")
    if not text or text.isspace():
        raise InputError("the file is empty")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:200]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if start[offset::2].count(0) > len(start) / 4:
            return encoding
    return "utf-8"
