"""Read a sweep's results.csv back, even after a spreadsheet has saved it."""

import io
import os
import re

import pandas as pd

from mark0_mesa._support.checks import shown
from mark0_mesa._support.errors import InputError
from mark0_mesa._support.files.text import plain_name, read_text
from mark0_mesa.experiments.runner.job import STATISTICS
from mark0_mesa.experiments.summary import PHASES
from mark0_mesa.parameters import PARAMETERS, ParameterTable
from mark0_mesa.simulation.scenarios.labels import labels_of, with_labels

MAX_BYTES = 1_000_000_000
MAIN = ("mean_unemployment", "unemployment_amplitude", "mean_inflation")  # every table has these
WORDS = {"phase": (*PHASES, ""), "settled": ("TRUE", "FALSE")}


def read_results(
    path: str | os.PathLike[str], parameters: ParameterTable = PARAMETERS
) -> pd.DataFrame:
    """The axes and the statistics, checked. A title and any further columns are passed over."""
    text = read_text(path, MAX_BYTES)
    header = re.search(r"(?im)^.*?([,;\t])[ \"]*mean.unemployment\b", text[:100_000])
    if header is None:
        raise InputError(f"{path}, line 1: found no header with a mean_unemployment column.")
    first = text.count("\n", 0, header.start()) + 1
    try:
        table = pd.read_csv(
            io.StringIO(text[header.start() :]),
            sep=header[1],
            dtype=str,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            index_col=False,
        ).rename(columns=plain_name)
    except (ValueError, pd.errors.ParserWarning) as error:
        raise InputError(f"{path} is not a sweep's table: {str(error).strip()}") from None
    if missing := [name for name in ("seed", *MAIN, *WORDS) if name not in table]:
        raise InputError(f"{path}, line {first}: there is no {missing[0]} column.")
    axes, further = axis_columns(with_labels(table, parameters)), further_columns(table)
    known = (*axes, "seed", "status", *STATISTICS, *WORDS, *further)
    names = [name for name in table if name in known]
    table = table[names].fillna("").apply(lambda cells: cells.str.strip().str.upper())
    table = table[(table != "").any(axis=1)]
    for name in table.columns:
        cells = table[name]
        if name == "status":
            table[name] = cells.str.lower()
            continue
        if name in WORDS:
            wrong = ~cells.isin(WORDS[name])
        else:  # only a run that did not finish has empty cells, and only among its statistics
            table[name] = pd.to_numeric(cells.str.replace(",", "."), errors="coerce")
            wrong = table[name].isna() & ((cells != "") | (name in axes))
        for row, cell in cells[wrong].head(1).items():
            line = first + 1 + int(str(row))
            raise InputError(f"{path}, line {line}: {name} cannot be {shown(cell)}.")
    table = pd.DataFrame(table).assign(settled=table["settled"] == "TRUE")
    table.attrs["statistics"] = further
    return with_labels(table, parameters)


def axis_columns(table: pd.DataFrame) -> list[str]:
    """The columns of a sweep's table that are named like parameters, or that the sweep varied.

    The second are those that stand right before the seed, where a sweep puts them.
    """
    names = [*table.columns]
    before = names[: names.index("seed")] if names[1:] and "seed" in names else []
    is_sweep = bool(before) and names[len(before) + 1 :][:1] == ["mean_unemployment"]
    varied = [n for n in before if is_sweep and _is_varied(table, n)]
    parameters = labels_of(table)
    return [name for name in names if name in parameters or name in varied]


def _is_varied(table: pd.DataFrame, name: str) -> bool:
    cells = table[name].astype(str).str.strip().str.replace(",", ".")
    numbers = pd.to_numeric(cells[cells != ""], errors="coerce")
    return (
        bool(re.fullmatch(r"[a-z]\w*", str(name)) and len(numbers) and numbers.notna().all())
        and name != "index"
    )


def further_columns(table: pd.DataFrame) -> list[str]:
    """The columns that `statistics=` added, which a sweep puts right before the message."""
    names = [*table.columns]
    if "mean_inactive_share" in names and "message" in names:
        return names[names.index("mean_inactive_share") + 1 : names.index("message")]
    return [name for name in table.attrs.get("statistics", ()) if name in names]
