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


def without_flag(cell: str) -> str:
    """The number, or the sign for a missing one."""
    return cell if cell[-1:].isdigit() else _FLAG.sub("", cell)


def is_missing(cell: str) -> bool:
    """Whether the cell is empty, or says that there is no number."""
    return without_flag(cell).lower() in MISSING


def is_numeral(cell: str) -> bool:
    """Whether it looks like a number, in any country's style."""
    return bool(_NUMERAL.fullmatch(without_flag(cell)))
