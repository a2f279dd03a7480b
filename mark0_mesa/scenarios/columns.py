"""What each column of a timeline's table holds, in a file or in a DataFrame."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from mark0_mesa.inputs.checks import nearest, shown
from mark0_mesa.inputs.errors import InputError
from mark0_mesa.inputs.numbers import PERIOD, as_number, split_period
from mark0_mesa.parameters import KNOWN, find_parameter, find_shock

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


def plain_name(text: str) -> str:
    """A name whatever its case and spacing: " Debt limit" is debt_limit."""
    return re.sub(r"[\s-]+", "_", text.strip().lower())


def is_known(name: str) -> bool:
    """Whether a column of this name holds steps or values."""
    return name in (*SPAN, "policy") or name in KNOWN or find_shock(name) is not None


def heading(text: object) -> Heading:
    """Read a header such as `Natural rate (% a year)`."""
    name = re.sub("_+", "_", plain_name(str(text)))
    match = None if is_known(name) else _UNIT.fullmatch(name[:200])
    if not (match and is_known(match[1])):
        return Heading(name)
    period = "/year" if match["year"] else "/step" if match[3] else ""
    return Heading(match[1], "%" if match[2] else "", period)


def is_words(cell: Any) -> bool:
    """Whether a cell is plainly not meant as a number."""
    is_text = isinstance(cell, str) and isinstance(as_number(cell), str)
    return is_text and not split_period(cell)[1] and bool(re.search(r"[^\W\d_]{2}", cell))


def headings(header: Sequence[object], columns: Iterable[Iterable[Any]]) -> list[Heading]:
    """Each column's, given its filled cells. Numbers under an unknown name are refused."""
    found = [heading(text) for text in header]
    for k, ((name, *_), column) in enumerate(zip(found, columns, strict=True)):
        cells = [*column]
        if is_known(name):
            if [other.name for other in found].count(name) > 1:
                raise InputError(f"there are two {name} columns.")
        elif k < 2 and re.fullmatch(r"|unnamed:_0(\.1)?|index", name) and _counts(found[:k], cells):
            found[k] = Heading(INDEX)
        elif name in ("unit", "units") or any(map(_is_unit, cells)):
            raise InputError(f"A column of units, such as {shown(name)}, is not read. {_ADVICE}")
        elif is_known((parts := re.split(r"_?[(\[]", name))[0]):
            raise InputError(f"The unit of {parts[0]} is not one that is read. {_ADVICE}")
        elif _REMARKS.fullmatch(name) or (
            name and not nearest(name, [*KNOWN, *SPAN]) and all(map(is_words, cells))
        ):
            found[k] = Heading(REMARK)
        elif name:
            find_parameter(name, (*SPAN, "policy", "note"))
    return found


def _is_unit(cell: Any) -> bool:
    return isinstance(cell, str) and split_period(f"1 {cell}")[1] == "/year"


def _counts(before: list[Heading], cells: Iterable[Any]) -> bool:
    is_first = all(each.name == INDEX for each in before)
    return is_first and all(str(cell).isdecimal() for cell in cells)


def rows_of(table: Any) -> Iterator[dict[str, Any]]:
    """A DataFrame's rows that change something. Its index may be the step."""
    if "step" not in map(plain_name, map(str, table.columns)):
        if "step" not in map(plain_name, map(str, table.index.names)):
            named = shown([*map(str, table.columns)])
            raise InputError(f"A timeline needs a column or an index named step, besides {named}.")
        table = table.reset_index()
    table = table.astype(object).where(table.notna(), "")
    rows = [
        [x.strip() if isinstance(x, str) else x for x in row] for row in table.to_numpy().tolist()
    ]
    columns = ([row[k] for row in rows if row[k] != ""] for k in range(table.shape[1]))
    found = headings(table.columns, columns)
    for cells in rows:
        pairs = (
            pair for pair in zip(found, cells, strict=True) if pair[0].name not in (REMARK, INDEX)
        )
        row = {each.name: as_number(each.read(cell)) for each, cell in pairs if cell != ""}
        if row.keys() - {*SPAN}:
            yield row
