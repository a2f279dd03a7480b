"""Read TOML or JSON into tables whose keys are in lower case, and remember their lines."""

import bisect
import json
import os
import re
import tomllib
from collections.abc import Collection
from pathlib import Path
from typing import Any, NamedTuple

from mark0_mesa._support.checks import check_choice, located, shown
from mark0_mesa._support.errors import InputError
from mark0_mesa._support.files.text import USE_SLASHES, plain_name, read_text
from mark0_mesa._support.numbers import PERIOD

MAX_TOML_BYTES = 5_000_000


class Entry(NamedTuple):
    """A value, and the file and line where it stands."""

    value: Any
    place: str


Table = dict[str, Entry]

# Neither parser reports where a key stood, so each key is renamed to "key@line" beforehand.
# The same pass quotes 2%, INF and True, which TOML would refuse. Strings and comments are skipped.
_STRING = r'"(?:[^"\\\n]|\\.)*+"'
_TOML = re.compile(
    rf"""(?P<key>(?<![\w-])[\w-]++|{_STRING}|'[^'\n]*+')(?=[ \t]*+=)"""
    rf"""|\"\"\"(?s:.*?)(?:\"\"\"|\Z)|'''(?s:.*?)(?:'''|\Z)|{_STRING}|'[^'\n]*+'|#.*|".*"""
    r"|(?<![\w.])(?P<number>[+-]?(?:[\d.]++(?:[eE][+-]?\d++)? *+"
    rf"(?:%? *+(?i:{PERIOD})|%)|(?i:inf(?:inity)?)\b|∞)"
    r"|(?i:true|false)\b)"
)
_JSON = re.compile(rf'(?P<key>{_STRING})(?=\s*+:)|{_STRING}|".*')


def read_document(path: str | os.PathLike[str]) -> Table:
    """The top table of a TOML or JSON file."""
    text = read_text(path)
    is_json = Path(path).suffix.lower() == ".json" or text.lstrip().startswith("{")
    if not is_json and len(text) > MAX_TOML_BYTES:
        raise InputError(f"{path} is larger than the limit of {MAX_TOML_BYTES / 1e6:g} MB.")
    line_ends = [match.start() for match in re.finditer("\n", text)]

    def mark(match: re.Match[str]) -> str:
        if key := match["key"]:
            line = bisect.bisect(line_ends, match.start()) + 1
            name = key[1:-1] if key[0] in "\"'" else key
            return f'"{name}@{line}@{match.start()}"'
        return f'"{match[0]}"' if not is_json and match["number"] else match[0]

    try:
        marked = (_JSON if is_json else _TOML).sub(mark, text)
        marked = re.sub(r"(?m)^[ \t]*+\[\[[\w ]++\]\]", lambda header: header[0].lower(), marked)
        data = json.loads(marked) if is_json else tomllib.loads(marked)
        if not isinstance(data, dict):
            raise InputError(f"{path}, line 1: expected a table of settings.")
        table: Table = _locate(data, path, text)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not valid JSON ({error.msg}).") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(_explain(error, path, text)) from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        raise InputError(f"{path} is nested too deeply, or holds an endless number.") from None
    return table


def _explain(error: Exception, path: object, text: str) -> str:
    cause, _, where = str(error).rpartition(" (at ")
    lines = text.rstrip().split("\n")
    number = int(found[0]) if (found := re.search(r"\d+", where)) else len(lines)
    line = lines[min(number, len(lines)) - 1].strip()
    hint = " Use a decimal point." if re.search(r"= *-?\d+,\d", line) else ""
    hint = hint or (" Put words in quotes." if re.search(r"= *[A-Za-z“‘]", line) else "")
    hint = f" {USE_SLASHES}" if re.search(r'= *"[^"]*\\', line) else hint
    cause = re.sub(r"@\d+@\d+", "", cause)
    return f"{path}, line {number}: {shown(line)} is not valid TOML ({cause}).{hint}"


def _locate(data: Any, path: object, text: str) -> Any:
    if isinstance(data, list):
        return [_locate(item, path, text) for item in data]
    if not isinstance(data, dict):
        return data
    table: Table = {}
    for key, value in data.items():
        if marked := re.fullmatch(r"(.*)@(\d+)@\d+", key, re.DOTALL):
            key, line = marked[1], int(marked[2])
        else:  # a [section], or the first part of a dotted key
            header = re.search(rf"(?mi)^[^#=\n]*?{re.escape(key)}[ \t\"']*[\].]", text)
            line = text.count("\n", 0, header.end() if header else 0) + 1
        name, place = plain_name(key), f"{path}, line {line}"
        if name in table:
            raise InputError(f"{place}: {shown(name)} is given twice (also {table[name].place}).")
        table[name] = Entry(_locate(value, path, text), place)
    return table


def check_keys(table: Table, known: Collection[str], parameters: Collection[str] = ()) -> None:
    """Refuse a key that means nothing here. One of the model's `parameters` is told where to go."""
    for key, entry in table.items():
        with located(entry.place):
            if key in parameters and key not in known and "parameters" in known:
                raise InputError(f"{key} belongs under [parameters].")
            check_choice("key", key, known)


def subtable(table: Table, key: str) -> Table:
    """A section of the file, empty if it is not there."""
    value, place = table.get(key, Entry({}, ""))
    if not isinstance(value, dict):
        raise InputError(f"{place}: {key} must be a table, written [{key}].")
    return value


def choice(table: Table, key: str, known: Collection[str]) -> str | None:
    """A word from a fixed set, in any case, or None if the key is not there."""
    if key not in table:
        return None
    value, place = table[key]
    with located(place):
        return check_choice(key, value.strip().lower() if isinstance(value, str) else value, known)
