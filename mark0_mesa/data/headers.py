"""Of the text around a table, tell its headers from legends, metadata and remarks."""

import re
from collections.abc import Sequence

from mark0_mesa.data.dates import stamp

Row = Sequence[str]

REMARKS = re.compile(r"(?i)note|remark|comment|compilation|method|source|info\b|info_|merkung")
FLAGS = re.compile(r"(?i)status|flag|note")
CHANGE = re.compile(
    r"(?i)(?<![a-z])(change|increase|decrease|diff|chg|(move|step|hike|rise|cut)s?(?![\w-]))"
)
TOTAL = re.compile(
    r"(?i)\b(total|sum|average|mean|durchschnitt|mittel|moyenne|media|promedio|gemiddelde)\b"
)
UNIT = re.compile(r"(?i)units?:?")
SENTENCE = re.compile(r"(\S+ ){4,}\S*\w{3}\)?[.!]$")
_NAMING = re.compile(r"(?i)|date|indicator|series|measure|units?|(\w+[ _])?(name|title|label):?")
_LEGEND = re.compile(r"(?i)label|name|title|description|definition|meaning")
STATED_UNIT = re.compile(
    r"(?i)(?:\bin |[,:(] ?)(?:basis point|bps?\b|thousand|million|per ?cent|%)|\w+ \w+ ?= ?100"
)
_AMOUNT = r"(?<![\w-])\d[\d.]*[ -]?(basis points?|bps?\b|per ?cent|%)"
_AMOUNT_IN_PROSE = re.compile(rf"(?i)\bby {_AMOUNT}|{_AMOUNT}(?= \w|\.)")


def words(text: str) -> set[str]:
    """Its words and numbers, in lower case."""
    return {*re.findall(r"[^\W_]+", text.casefold())}


def without_remarks(text: str, heading: str, is_last_header: bool = False) -> str:
    """What a label or a header says of a series' kind and unit. `heading` names its row or column.

    A remark counts only where it states a unit. "Cut by 50 basis points" states none.
    """
    is_prose = SENTENCE.match(text) and not (is_last_header or _NAMING.fullmatch(heading))
    if is_prose or REMARKS.search(heading):
        return " ".join(STATED_UNIT.findall(text))
    return text if is_last_header else _AMOUNT_IN_PROSE.sub("", text)


# Below, `rows` are those above the first date, `dates` is the place of the column of dates, and
# `places` are those of the columns of values.


def legend(rows: list[Row], dates: int, places: list[int]) -> tuple[int, dict[int, list[str]]]:
    """The row of the header under a legend (or 0), and the legend's names for each column.

    id    label           <- a legend: the codes stand one under the other
    R1    Lending rate
    R2    Target rate
    date  R1            R2    <- the header: the same codes stand side by side
    """
    for header in range(max(len(rows) - 3, 1), len(rows)):  # units may follow it
        if entries := _entries(rows[:header], rows[header], places):
            return header, entries
    # A legend that shares no code with the header names no column, but must still be passed over.
    header = max((k for k, row in enumerate(rows) if row[dates]), default=0)
    above = (cell for row in rows[: max(header - 1, 0)] for cell in row[dates + 1 :])
    return (header if any(map(_LEGEND.fullmatch, above)) else 0), {}


def _entries(rows: list[Row], header: Row, places: list[int]) -> dict[int, list[str]]:
    """Find a column of `rows` that lists the header's codes, and give each the rest of its row."""
    codes = [_code(header[place]) for place in places]
    place_of = {c: k for c, k in zip(codes, places, strict=True) if c and codes.count(c) == 1}
    for column in range(min(len(header), 10)):
        # Above a column of values, a single or a repeated code is more likely a second header.
        is_above_values = column in places
        entries = {}
        for row in rows:
            code, names = _code(row[column]), [x for x in row if x and x != row[column]]
            is_repeated = is_above_values and row.count(row[column]) > 1
            if code in place_of and names and not is_repeated:
                entries[place_of[code]] = names
        if len(entries) >= (2 if is_above_values else 1):
            return entries
    return {}


def _code(cell: str) -> str:
    """Without a colon or a unit after it."""
    return re.sub(r" ?(:|\(.*\))$", "", cell.casefold())


def is_metadata(row: Row, header: Row, dates: int, places: list[int]) -> bool:
    """Whether a row above the last header says something of the whole file, and not of each column.

    Only a header that names every column differently can show this.
    """
    names = {header[place] for place in (dates, *places)} - {""}
    if len(places) < 2 or len(names) <= len(places) or UNIT.fullmatch(row[dates]):
        return False
    width = 1 + max(k for k, cell in enumerate(header) if cell)
    overhangs = any(row[width:])
    lists_the_names = any(row[k] in names and row[k] != header[k] for k in places)
    has_a_day = any((day := stamp(row[k])) and not day.months for k in places)
    is_dated_note = has_a_day and not row[places[-1]]
    return is_dated_note or (bool(row[0] or row[dates]) and (overhangs or lists_the_names))
