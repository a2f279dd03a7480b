"""The rows of a CSV file, as RFC 4180 has them: a quoted cell may hold line breaks."""

import csv
import re
from collections.abc import Callable, Iterator

from mark0_mesa._support.errors import InputError

DELIMITERS = ",;\t|"

_COMMENT = re.compile(r"#(?![A-Z]+[!?]|DIV/0|N/A|NV\b|###)")  # not a spreadsheet's error


def records(
    path: object,
    lines: list[str],
    delimiter: str,
    start: int = 0,
    is_title: bool = False,
    is_data: Callable[[list[str]], bool] = lambda _cells: False,
) -> Iterator[tuple[int, list[str]]]:
    """The index of the first line and the trimmed cells of each row that is no comment, nor empty.

    In a comment or a title, a quote that is never closed is just a character. A row that
    `is_data` is no comment, however it starts.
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
