"""Of the text around a table, tell its headers from legends, metadata and remarks."""

import re
from collections.abc import Sequence

Row = Sequence[str]

REMARKS = re.compile(r"(?i)note|remark|comment|compilation|method|source|info\b|info_|merkung")
_LEGEND = re.compile(r"(?i)label|name|title|description|definition|meaning")
_SENTENCE = re.compile(r"(\S+ ){4,}\S*\w{3}\)?[.!]$")
_STATED_UNIT = re.compile(
    r"(?i)(?:\bin |[,:(] ?)(?:basis point|bps?\b|thousand|million|per ?cent|%)|\w+ \w+ ?= ?100"
)
_QUANTITY = re.compile(r"(?i)\d[ -]?(basis point|bps?\b|per ?cent|%)")


def without_remarks(names: Row, remarks: set[str]) -> str:
    """What a series' names say of its kind and unit. "50 basis points" is an amount, and no unit.

    A remark, or any sentence, counts only where it states a unit, as "in thousands" does.
    """
    kept = (
        " ".join(_STATED_UNIT.findall(name)) if name in remarks or _SENTENCE.match(name) else name
        for name in names
    )
    return " ".join(_QUANTITY.sub("", name) for name in kept)


def legend(rows: list[Row], dates: int, places: list[int]) -> tuple[int, dict[int, Row]]:
    """The first row under a legend, and its entry for each of these columns that it has one for.

    A legend lists, one under the other, the keys that one of the last rows has side by side. With
    no such keys, it is known by a header of its own, such as "No, Label", and it names no column.
    """
    for top in range(max(len(rows) - 3, 1), len(rows)):
        header = [_key(rows[top][place]) for place in places]
        keys = {key: k for key, k in zip(header, places, strict=True) if header.count(key) == 1}
        keys.pop("", None)
        for column in range(min(len(rows[top]), 10)):
            entries = {
                keys[key]: [cell for cell in row if cell and cell != row[column]]
                for row in rows[:top]
                if (key := _key(row[column])) in keys
                and (column not in places or row.count(row[column]) == 1)
            }
            if sum(map(bool, entries.values())) > (column in places):
                return top, {**entries}
    top = max((k for k, row in enumerate(rows) if row[dates]), default=0)
    above = (cell for row in rows[: max(top - 1, 0)] for cell in row[dates + 1 :])
    return top * any(map(_LEGEND.fullmatch, above)), {}


def _key(cell: str) -> str:
    """Without a colon or a unit after it."""
    return re.sub(r" ?(:|\(.*\))$", "", cell.casefold())


def metadata(rows: list[Row], dates: int, places: list[int], width: int) -> set[int]:
    """The rows, such as "Source, A, B", that do not line up with a complete header under them.

    `dates` is the column of dates, `places` are those of values, and `width` is the table's.
    """
    names = [rows[-1][place] for place in (dates, *places)] if rows else []
    if len(places) < 2 or len({*names} - {""}) <= len(places):
        return set()
    found = set[int]()
    for k, row in enumerate(rows[:-1]):
        is_entry = row[0] or row[dates] or k - 1 in found  # and not merged cells
        is_shuffled = any(row[p] in names[1:] and row[p] != rows[-1][p] for p in places)
        if (
            is_entry
            and any(row[dates + 1 :])
            and (not row[places[-1]] or any(row[width:]) or is_shuffled)
        ):
            found.add(k)
    return found
