"""Read a sweep's results.csv back, even after a spreadsheet has saved it."""

import io
import os

import pandas as pd

from mark0_mesa.errors import InputError
from mark0_mesa.files.text import read_text
from mark0_mesa.files.values import plain_name

MAX_BYTES = 1_000_000_000
TEXT = ("phase", "status", "settled", "message", "series_file")


def read_results(path: str | os.PathLike[str]) -> pd.DataFrame:
    """The table, with numbers as numbers."""
    text = read_text(path, MAX_BYTES)
    delimiter = max(",;\t", key=text[: text.find("\n")].count)
    try:
        table = pd.read_csv(io.StringIO(text), sep=delimiter, dtype=str, skip_blank_lines=False)
    except ValueError as error:
        raise InputError(f"{path} is not a sweep's table: {str(error).strip()}") from None
    table = table.dropna(how="all").rename(columns=plain_name)
    if "seed" not in table or "settled" not in table or table.empty:
        raise InputError(f"{path}, line 1: this is not a sweep's header, or no rows follow it.")
    for name in table.columns:
        cells = table[name].fillna("").astype(str).str.strip()
        if name not in TEXT:
            numbers = pd.to_numeric(cells.str.replace(",", "."), errors="coerce")
            for row, cell in cells[numbers.isna() & (cells != "")].head(1).items():
                raise InputError(f"{path}, line {int(str(row)) + 2}: {name} is {cell[:40]!r}.")
            table[name] = numbers
        else:
            table[name] = cells.str.lower() == "true" if name == "settled" else cells
    return table
