"""What a file holds, for someone who has yet to choose from it."""

from typing import Any, NamedTuple

from mark0_mesa._support.errors import InputError
from mark0_mesa.data import split_source, take_options
from mark0_mesa.data.choosing import Catalogue
from mark0_mesa.data.months import Months, as_months, lists_changes


class Entry(NamedTuple):
    """One series."""

    words: list[str]  # that choose it
    names: list[str]  # all its labels
    months: Months | None  # its numbers, unless there is a problem
    problem: str


def list_series(given: Any, most: int) -> tuple[list[Entry], int]:
    """The first so many of the series that answer to the source's words, and how many do."""
    source, label, words = split_source(given)
    options = take_options(label, words)
    catalogue = Catalogue(source, label, words)
    places, entries = catalogue.narrowed(words), []
    for place in places[:most]:
        found, months, problem = catalogue.series[place], None, ""
        try:
            is_list = bool(options.changes) or lists_changes(found)
            months = as_months(found, options.order, is_list, is_rate=is_list)
        except InputError as error:
            problem = str(error)
        names = [*dict.fromkeys(filter(None, (*found.names, found.sheet)))]
        entries.append(Entry(catalogue.words_for(place, words), names, months, problem))
    return entries, len(places)
