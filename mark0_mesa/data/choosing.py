"""Choose one of a file's series by words, and find the words that would choose each."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import islice

from mark0_mesa._support.checks import located, nearest, shown
from mark0_mesa._support.errors import InputError
from mark0_mesa.data import dates, headers, units
from mark0_mesa.data.layouts import Found, series_in
from mark0_mesa.data.periods import plain
from mark0_mesa.data.sheets import Source, read_sheets

OPTIONS = (*dates.ORDERS, *units.UNITS, "changes", "splice")  # words that name no series
HINTS, TRIED = 5, 200  # so many series are suggested, from among so many


def typable(name: str) -> str:
    """A name that needs no quotes in a shell, and chooses the same series."""
    return re.sub(r"[^\w.,%+=-]+", "_", name).strip("_.,")


def _loosely(name: str) -> str:
    return re.sub(r"(?:[^\w<>+]|_)+", " ", plain(name)).strip()


def _only_one_with_numbers(series: list[Found]) -> Found | None:
    """That series, unless it may only count or describe one that has none, as "Increase" does."""
    found, *others = sorted(series, key=lambda x: not x.has_numbers)
    if any(x.has_numbers for x in others) or not found.has_numbers or found.is_counter_or_base:
        return None
    is_less_likely = not units.kinds_in(found.header) and any(
        units.kinds_in(x.header) for x in others
    )
    return None if is_less_likely or headers.CHANGE.search(found.header) else found


class Catalogue:
    """All the series of one source. Each answers to its labels, its sheet and its dates' header.

    If those do not tell it from another, it still answers to its place, as in "series_2".
    """

    def __init__(self, source: Source, label: str, words: Sequence[str] = ()) -> None:
        self.label, self.series = label, list[Found]()
        sheets, given = read_sheets(source), {*map(_loosely, words)}
        named = [sheet for sheet in sheets if sheet.name and _loosely(sheet.name) in given]
        for sheet in sheets:
            try:
                with located(f"{label}, sheet {sheet.name}" if sheets[1:] else label):
                    self.series += series_in(sheet)
            except InputError:
                if sheet in named or not named:
                    raise
        if not self.series:
            raise InputError(
                f"{label}: found no column or row of dates, such as 2020-01-31, with numbers "
                "beside it."
            )
        # These come last, so that they do not shift the places of the others.
        self.series.sort(key=lambda x: x.is_doubtful or not x.has_numbers)
        self._names = [[*filter(None, (*x.names, x.sheet, x.date_header))] for x in self.series]
        self._spellings = {
            spell: [Counter(map(spell, names)) for names in self._names]
            for spell in (str.casefold, _loosely)
        }
        self._exact = set().union(*self._spellings[str.casefold])

    def matching(self, words: Sequence[str]) -> list[int]:
        """The places of the series that answer to all these words. A repeat needs two labels."""
        places = [*range(len(self.series))]
        for word, count in Counter(map(str.casefold, words)).items():
            spell = str.casefold if word in self._exact else _loosely
            names, key = self._spellings[spell], spell(word)
            places = [k for k in places if names[k][key] >= count or key == f"series {k + 1}"]
        places = [k for k in places if not self.series[k].is_aside] or places
        return self._fully_named(places, words) or places

    def _fully_named(self, places: list[int], words: Sequence[str]) -> list[int]:
        """Those whose own labels are all among the words, as "Total" is for Total by Total."""
        names, given = self._spellings[_loosely], {*map(_loosely, words)}
        if len(places) < 2 or not given:
            return []
        common = Counter({word: min(names[k][word] for k in places) for word in names[places[0]]})
        return [k for k in places if (own := names[k] - common) and own.keys() <= given]

    def words_for(self, place: int, given: Sequence[str] = ()) -> list[str]:
        """Few words that choose this series, after the given ones."""
        words, left = [*given], self.matching(given)
        spare = [w for w in map(typable, self._names[place]) if w and w.lower() not in OPTIONS]
        while left != [place]:
            trials = [(self.matching([*words, word]), word) for word in dict.fromkeys(spare)]
            trials = [(kept, word) for kept, word in trials if place in kept and kept != left]
            if not trials:
                return [*given, f"series_{place + 1}"]
            left, word = min(trials, key=lambda trial: len(trial[0]))
            words.append(word)
        return words

    def narrowed(self, words: Sequence[str]) -> list[int]:
        """As `matching`, but a word that leaves no series is refused. Row counters come last."""
        for count, word in enumerate(words):
            if not self.matching(words[: count + 1]):
                places = self.matching(words[:count])
                known = {x.lower(): typable(x) for k in places for x in self._names[k]}
                close = [known[each] for each in nearest(word, known)]
                close = close or [known[x] for x in known if word.lower() in x][:HINTS]
                advice = (
                    f"Did you mean {' or '.join(close)}?"
                    if close
                    else "`mark0 data` lists what it has."
                )
                beside = f" with {'#'.join(words[:count])}" * bool(count)
                raise InputError(f"{self.label} has no {shown(word)}{beside}. {advice}")
        return sorted(self.matching(words), key=lambda k: self.series[k].is_counter_or_base)

    def choose(
        self, words: Sequence[str], merit: Callable[[Found], tuple[bool, ...]], after: str = ""
    ) -> Found:
        """The one series with these words. If there are more, suggest those of the highest merit.

        `after` has further words for each hint to end with.
        """
        places = self.narrowed(words)
        data = [self.series[k] for k in places if not self.series[k].is_counter_or_base]
        if data and all(found.is_empty for found in data):
            raise InputError(f"{'#'.join([self.label, *words])} has no values.")
        if len(places) == 1:
            found = self.series[places[0]]
            own_words = [*found.names[-1:], f"series_{places[0] + 1}"]
            if not data and {*map(_loosely, own_words)}.isdisjoint(map(_loosely, words)):
                raise InputError(
                    f"{self.label} has no values, but only numbers that count its rows or give a "
                    f"base year. To read those, add #{next(filter(None, map(typable, own_words)))}."
                )
            return found
        if only := _only_one_with_numbers([self.series[k] for k in places]):
            return only
        best = sorted(islice(places, TRIED), key=lambda k: merit(self.series[k]), reverse=True)
        first, *others = ("#" + "#".join(self.words_for(k, words)) + after for k in best[:HINTS])
        problem = f"holds {len(places):,} series"
        axes = dict.fromkeys(self.series[k].date_header for k in places)
        if len(axes) > 1 and len({self.series[k].sheet for k in places}) == 1:
            problem = f"has different dates under {' and '.join(map(shown, axes))}"
        raise InputError(
            f"{self.label} {problem}. Name one after a #, as in {self.label}{first}. Others: "
            f"{', '.join(others)}{', and more, which `mark0 data` lists' * (len(places) > HINTS)}."
        )
