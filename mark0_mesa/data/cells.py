"""A cell's number, without the flags that publishers put after it."""

import re

MISSING = {
    *("", ".", "..", "...", "…", "-", "--", "–", "—", ":", "/", "x"),
    *("na", "n/a", "#n/a", "nan", "nd", "null", "none", "n.a.", "n.a", "n.d.", "(na)", "<na>"),
}

# As in "7.9 d", "3.5(p)", "4.1r" and "2.0*": provisional, revised, a break in the series and so on.
# B, G, K, M and T would be multipliers.
_FLAG = re.compile(
    r"(?<=[\d%:.-])(?: [bcdefinprsuz]{1,3}| [AC-FH-JLN-SU-Z]|[prePRE]| ?\(\w\)| ?[*†]+)$"
)
_NUMERAL = re.compile(r"[-+−]?[\d., '’]*\d[\d.,]*(e[-+]?\d+)? ?%?", re.IGNORECASE)
FRACTION = re.compile(r"\d[.,]\d|\d ?(%|per ?cent)")
_RANGE = re.compile(r"[-+]?\d{1,3} ?(-|–|to) ?\d{1,3}")
_WORD = re.compile(r"(?i)\b(?!per|cent\b|pct|bis\b|approx)[^\W\d]{3}|[^\W\d]\d|=|(?<!\.)\d{4}")


def without_flag(cell: str) -> str:
    """The number, or the sign for a missing one."""
    return cell if cell[-1:].isdigit() else _FLAG.sub("", cell)


def is_missing(cell: str) -> bool:
    """Whether the cell is empty, or says that there is no number."""
    return without_flag(cell).lower() in MISSING


def is_numeral(cell: str) -> bool:
    """Whether it looks like a number, in any country's style."""
    return bool(_NUMERAL.fullmatch(without_flag(cell)))


def is_value(cell: str) -> bool:
    """Whether it is a number, or stands in the place of one, as "5.1% p.a." or a range does."""
    if is_numeral(cell):
        return True
    return bool(FRACTION.search(cell) or _RANGE.fullmatch(cell)) and not _WORD.search(cell)


def filled_down(cells: list[str]) -> list[str]:
    """Each empty cell takes the text before it, as if the two were merged."""
    filled = cells[:1]
    for cell in cells[1:]:
        filled.append(cell or filled[-1])
    return filled
