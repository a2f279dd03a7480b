"""Read text, and the rows of a CSV file, however an editor or a spreadsheet saved them."""

import codecs
import csv
import os
import re
from collections.abc import Callable, Iterator

from mark0_mesa._support.checks import check_path
from mark0_mesa._support.errors import InputError

MAX_BYTES = 64_000_000

_MARKS = (  # UTF-32 first: its little-endian mark begins with UTF-16's
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)


DELIMITERS = ",;\t|"
USE_SLASHES = "In a config, write a path with / in place of \\."

_COMMENT = re.compile(r"#(?![A-Z]+[!?]|DIV/0|N/A|NV\b|###)")  # not a spreadsheet's error


def read_text(path: str | os.PathLike[str], limit: int = MAX_BYTES) -> str:
    """The file's text, with plain line ends and plain spaces."""
    try:
        with check_path("The file", path).open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        if re.search(r"[\b\t\n\f\r]", str(path)):  # what TOML makes of "data\rates.csv"
            raise InputError(f"Cannot read {str(path)!r}. {USE_SLASHES}") from None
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


def records(
    path: object,
    lines: list[str],
    delimiter: str,
    start: int = 0,
    is_title: bool = False,
    is_data: Callable[[list[str]], bool] = lambda _cells: False,
) -> Iterator[tuple[int, list[str]]]:
    """The index of the first line and the trimmed cells of each row that is no comment, nor empty.

    A quoted cell may hold line breaks, as in RFC 4180. In a comment or a title, a quote that is
    never closed is just a character. A row that `is_data` is no comment, however it starts.
    """
    following = start
    while (first := following) < len(lines):
        if '"' not in lines[first]:
            cells, following = lines[first].split(delimiter), first + 1
        else:
            try:
                cells, following = _quoted(lines, first, delimiter)
            except csv.Error as error:
                cells, following = lines[first].split(delimiter), first + 1
                if not (is_title or _COMMENT.match(cells[0].strip(' "'))):
                    problem = "a quote is not closed" if "limit" not in str(error) else error
                    raise InputError(f"{path}, line {first + 1}: {problem}.") from None
        cells = [cell.strip() for cell in cells]
        is_comment = _COMMENT.match(cells[0].lstrip('" ')) and not is_data(cells)
        if "".join(cells).strip(DELIMITERS + ' "') and not is_comment:
            yield first, cells


def _quoted(lines: list[str], first: int, delimiter: str) -> tuple[list[str], int]:
    form = {"delimiter": delimiter, "skipinitialspace": True}
    reader = csv.reader((f"{lines[k]}\n" for k in range(first, len(lines))), **form)  # type: ignore[arg-type]
    cells, text = next(reader), "\n".join(lines[first : (end := first + reader.line_num)])
    if "\n" in text.strip():  # so a stray quote could have swallowed the rows under it
        text = re.sub(rf'" +(?={re.escape(delimiter)}|$)', '"', text)
        list(csv.reader(text.splitlines(keepends=True), strict=True, **form))  # type: ignore[arg-type]
    return cells, end
