"""What each column of a timeline's table holds, in a file or in a DataFrame.

`table` is the parameter table of the model that the timeline is for, or None if there is no model
yet. Any column of numbers may then be a parameter, so it is kept for `Timeline.resolved` to judge.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from mark0_mesa._support.checks import is_number, nearest, shown
from mark0_mesa._support.errors import InputError, InputWarning, notify
from mark0_mesa._support.files.text import plain_name
from mark0_mesa._support.numbers import PERIOD, as_number, split_period
from mark0_mesa._support.parameter_table import ParameterTable, find_shock, unknown_parameter
from mark0_mesa.parameters import PARAMETERS

SPAN = ("step", "until")
REMARK, INDEX = "(remark)", "(index)"

_REMARKS = re.compile(r"(note|remark|comment|description|event|label|reason|source|why|date)s?")
_UNIT = re.compile(rf"(.*?)_*[(\[,]?_*(?:in_)?(%|per_?cent)?_*({PERIOD})?[)\]]?")

_ADVICE = "Write a header such as `natural_rate (% a year)` or `(% per step)`, or cells as 6%/year."


class Heading(NamedTuple):
    """A column's name, and the unit that its header gives to bare numbers."""

    name: str
    percent: str = ""
    period: str = ""

    def read(self, cell: Any) -> Any:
        """The cell with that unit. One that has a period of its own keeps it."""
        if not (self.percent or self.period) or split_period(cell)[1]:
            return cell
        return f"{cell}{self.percent * ('%' not in str(cell))}{self.period}"


def is_known(name: str, table: ParameterTable | None = None) -> bool:
    """Whether a column of this name is sure to hold steps or values."""
    return name in (*SPAN, "policy") or name in (table or PARAMETERS) or bool(find_shock(name))


def is_remark(name: str) -> bool:
    """Whether a column of this name is passed over, unless the model has such a parameter."""
    return bool(_REMARKS.fullmatch(name)) or name == "index"


def warn_of_unread_numbers(name: str, place: str = "") -> None:
    """Say that a column of numbers is taken for remarks."""
    message = (
        f"{place}: The numbers under {shown(name)} are taken for remarks, as this model has no "
        "such parameter."
    )
    notify(message.removeprefix(": "), InputWarning)


def heading(text: object, table: ParameterTable | None = None) -> Heading:
    """Read a header such as `Natural rate (% a year)`."""
    name = re.sub("_+", "_", plain_name(str(text)))
    match = None if is_known(name, table) else _UNIT.fullmatch(name[:200])
    if not match:
        return Heading(name)
    # `fee (%)` cannot be a name, so it has a unit. `fee_percent` can be, so the model must say.
    is_declared = table is None and match[1].isidentifier() and not name.isidentifier()
    if not (is_declared or is_known(match[1], table)):
        return Heading(name)
    period = "/year" if match["year"] else "/step" if match[3] else ""
    return Heading(match[1], "%" if match[2] else "", period)


def is_words(cell: Any) -> bool:
    """Whether a cell is plainly not meant as a number."""
    is_text = isinstance(cell, str) and isinstance(as_number(cell), str)
    return is_text and not split_period(cell)[1] and bool(re.search(r"[^\W\d_]{2}", cell))


def headings(
    header: Sequence[object],
    columns: Iterable[Iterable[Any]],
    table: ParameterTable | None = None,
    place: str = "",
) -> list[Heading]:
    """Each column's, given its filled cells. Numbers that no parameter can take are refused."""
    found = [heading(text, table) for text in header]
    for k, ((name, *_), column) in enumerate(zip(found, columns, strict=True)):
        cells = [*column]
        if is_known(name, table):
            continue
        may_be_declared = table is None and name.isidentifier()
        has_numbers = bool(cells) and count_numbers(cells) >= len(cells) / 2
        stem = re.split(r"_?[(\[]", name)[0]
        if k < 2 and _is_index(name, found[:k], cells):
            found[k] = Heading(INDEX)
        elif may_be_declared and has_numbers:
            continue
        elif name in ("unit", "units") or any(map(_is_unit, cells)):
            raise InputError(f"A column of units, such as {shown(name)}, is not read. {_ADVICE}")
        elif is_known(stem, table) or (table is None and has_numbers and stem not in (name, "")):
            raise InputError(f"The unit of {stem} is not one that is read. {_ADVICE}")
        elif _REMARKS.fullmatch(name) or (name == "index" and k < 2 and has_numbers):
            found[k] = Heading(REMARK)
            if has_numbers:
                warn_of_unread_numbers(name, place)
        elif name and all(map(is_words, cells)) and not _is_misspelt(name, cells, table):
            found[k] = Heading(REMARK)
        elif may_be_declared and not all(map(is_words, cells)):
            continue
        elif name:
            raise unknown_parameter(name, table or PARAMETERS, (*SPAN, "policy", "note"))
    names = [each.name for each in found if each.name not in ("", REMARK, INDEX)]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"there are two {name} columns.")
    return found


def count_numbers(cells: list[Any]) -> int:
    """How many of the cells are numbers, perhaps with a period or a decimal comma."""
    pointed = (cell.replace(",", ".") if isinstance(cell, str) else cell for cell in cells)
    return sum(is_number(as_number(split_period(cell)[0])) for cell in pointed)


def _is_misspelt(name: str, cells: list[Any], table: ParameterTable | None) -> bool:
    """Whether a name is close to a known one. An empty column may be any model's parameter."""
    if table is None and not cells:
        return False
    return bool(nearest(name, [*(table or PARAMETERS), *SPAN]))


def _is_unit(cell: Any) -> bool:
    return isinstance(cell, str) and split_period(f"1 {cell}")[1] == "/year"


def _is_index(name: str, before: list[Heading], cells: list[Any]) -> bool:
    """Whether a column numbers the rows, as pandas does."""
    if any(each.name != INDEX for each in before):
        return False
    if name == "index":
        return [*map(str, cells)] == [*map(str, range(len(cells)))]
    is_unnamed = bool(re.fullmatch(r"|unnamed:_0(\.1)?", name))
    return is_unnamed and all(str(cell).isdecimal() for cell in cells)


def rows_of(frame: Any) -> Iterator[dict[str, Any]]:
    """A DataFrame's rows that change something, with their cells as typed.

    Its index may be the step.
    """
    if "step" not in map(plain_name, map(str, frame.columns)):
        if "step" not in map(plain_name, map(str, frame.index.names)):
            named = shown([*map(str, frame.columns)])
            raise InputError(f"A timeline needs a column or an index named step, besides {named}.")
        frame = frame.reset_index()
    frame = frame.astype(object).where(frame.notna(), "")
    rows = [
        [x.strip() if isinstance(x, str) else x for x in row] for row in frame.to_numpy().tolist()
    ]
    columns = ([row[k] for row in rows if row[k] != ""] for k in range(frame.shape[1]))
    found = headings(frame.columns, columns)
    for cells in rows:
        pairs = (
            pair for pair in zip(found, cells, strict=True) if pair[0].name not in (REMARK, INDEX)
        )
        row = {each.name: each.read(cell) for each, cell in pairs if cell != ""}
        if row.keys() - {*SPAN}:
            yield row
