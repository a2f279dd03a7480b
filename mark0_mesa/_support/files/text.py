"""Read text however an editor or a spreadsheet saved it."""

import codecs
import os
import re

from mark0_mesa._support.checks import check_path
from mark0_mesa._support.errors import InputError

MAX_BYTES = 64_000_000

_MARKS = (  # UTF-32 first: its little-endian mark begins with UTF-16's
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)


def read_text(path: str | os.PathLike[str], limit: int = MAX_BYTES) -> str:
    """The file's text, with plain line ends and plain spaces."""
    try:
        with check_path("The file", path).open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    if len(data) > limit:
        raise InputError(f"{path} is larger than the limit of {limit / 1e6:g} MB.")
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(
            f"{path} is not text. Save a spreadsheet as CSV; give a checkpoint to --resume."
        )
    try:
        text = _decode(data).rstrip("\x1a")  # old Windows programs end a file with Ctrl-Z
    except UnicodeError:
        raise InputError(f"{path} is cut short or is not text. Save it as UTF-8.") from None
    if "\0" in text:
        raise InputError(f"{path} is not a text file.")
    text = re.sub("[\u00a0\u2007\u2009\u202f\u3000]", " ", re.sub("[\ufeff\u200b]", "", text))
    if not text.strip():
        raise InputError(f"{path} is empty.")
    return re.sub(r"\r{0,2}\n|\r", "\n", text)


def _decode(data: bytes) -> str:
    for marks, encoding in _MARKS:
        if data.startswith(marks):
            return data.decode(encoding)
    even, odd = data[:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > len(data[:400]) / 4:  # UTF-16 with no mark: every other byte is zero
        return data.decode("utf-16-le" if odd > even else "utf-16-be")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        # Some code page. Which one hardly matters: names and numbers are the same in all.
        return data.decode("cp1252", errors="replace")


def plain_name(text: str) -> str:
    """A name whatever its case and spacing: " Debt limit" is debt_limit."""
    return re.sub(r"[\s-]+", "_", text.strip().lower())
