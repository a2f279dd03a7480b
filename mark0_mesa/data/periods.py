"""Months, quarters and half-years, as the main European languages name them."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

_MONTH_NAMES = (  # English, German, French, Spanish, Italian, Portuguese, Dutch, Nordic and Polish
    "january januar janner janvier enero gennaio janeiro januari styczen",
    "february februar fevrier febrero febbraio fevereiro februari luty",
    "march marz maerz mrz mars marzo marco maart mrt marts marzec",
    "april avril abril aprile kwiecien",
    "may mai mayo maggio maio mei maj",
    "june juni juin junio giugno junho czerwiec",
    "july juli juillet julio luglio julho lipiec",
    "august aout agosto augustus augusti sierpien",
    "september septembre septiembre settembre setembro wrzesien",
    "october oktober octobre octubre ottobre outubro pazdziernik",
    "november novembre noviembre novembro listopad",
    "december dezember decembre diciembre dicembre dezembro desember grudzien",
)
_QUARTER = r"q|t|k|qtr|quarter|quartal|trim|trimestre|kwartaal|kvartal|kwartal|kw\."
_HALF = r"h|s|half|halbjahr|semester|semestre"
MONTH_NUMBER = r"0?[1-9]|1[0-2]"
ROMAN = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii")

FEWEST_PARTS = 4  # fewer such labels may be names, as M1 and M2 are of money, or MAR of Morocco

DAY_HEADER = re.compile(r"day|tag|jour|dia|giorno|dag|dzien")
MONTH_HEADER = re.compile(r"month|monat|mois|mes|mese|maand|manad|maned|miesiac")
QUARTER_HEADER = re.compile(r"quarter|qtr|quartal|trimestre|kwartaal|kvartal|kwartal")
YEAR_HEADER = re.compile(r"year|jahr|annee|ano|anno|jaar|ar|rok")


class Part(NamedTuple):
    """A part of a year: its first month, and its length in months."""

    month: int
    months: int

    def __str__(self) -> str:
        """A name that `part_of_year` reads."""
        letter = {1: "M", 3: "Q", 6: "H"}[self.months]
        return f"{letter}{(self.month - 1) // self.months + 1}"


def plain(text: str) -> str:
    """In lower case, without accents, and with single spaces."""
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", text.replace("ł", "l"))
        text = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return " ".join(text.casefold().split())


def month_named(word: str) -> int | None:
    """The month whose name begins with these three or more letters, if only one's does."""
    months = {
        month
        for month, names in enumerate(_MONTH_NAMES, 1)
        if len(word) > 2 and f" {word}" in f" {names}"
    }
    return months.pop() if len(months) == 1 else None


def _numbered(words: str, most: int) -> re.Pattern[str]:
    number = rf"0?[1-{most}]|{'|'.join(ROMAN[:most])}"
    ordinal = r"(?:st|nd|rd|th|er|e|eme|o)?\.?"
    return re.compile(rf"(?:{words})\.? ?({number})|({number}){ordinal} ?(?:{words})\.?")


_NUMBERED = {
    1: re.compile(rf"mm?({MONTH_NUMBER})|({MONTH_NUMBER})月"),
    3: _numbered(_QUARTER, 4),
    6: _numbered(_HALF, 2),
}


@lru_cache(maxsize=10_000)
def part_of_year(cell: str) -> Part | None:
    """What "March", "M03", "T1" or "1. Quartal" names. None for any other text."""
    text = plain(cell) if len(cell) < 25 else ""
    if text.removesuffix(".").isalpha() and (month := month_named(text.removesuffix("."))):
        return Part(month, 1)
    for months, form in _NUMBERED.items():
        if (match := form.fullmatch(text)) and not (text.isalpha() and len(text) < 5):
            written = match[1] or match[2]
            number = ROMAN.index(written) + 1 if written in ROMAN else int(written)
            return Part((number - 1) * months + 1, months)
    return None


def has_every_month(cells: Iterable[str]) -> bool:
    """Whether each number from 1 to 12 is among these cells."""
    return {*range(1, 13)} <= {int(cell) for cell in cells if cell.isdecimal() and len(cell) < 9}
