"""Write a panel of the firms piece by piece, as CSV or as Parquet.

Each piece is a table that is indexed by step and firm. The caller makes the file appear atomically.
"""

from pathlib import Path
from typing import Any

import pandas as pd

from mark0_mesa._support.errors import Mark0Error


class CsvPanel:
    """Numbers have all their digits. An apostrophe keeps text from becoming a formula."""

    BYTES_PER_VALUE = 21

    def __init__(self, path: Path) -> None:
        self.path = path

    def write(self, piece: pd.DataFrame) -> None:
        """Add rows."""
        for name in piece.columns:
            if _type_of(piece[name]) == "string":
                piece[name] = piece[name].map(_without_formula)
        piece.to_csv(
            self.path,
            mode="a",
            header=not self.path.exists(),
            lineterminator="\n",
            encoding="utf-8",
        )

    def close(self) -> None:
        """The file is complete after every piece."""


class ParquetPanel:
    """The first piece fixes each column's type: truth values, text, or floats for all numbers."""

    BYTES_PER_VALUE = 9

    def __init__(self, path: Path) -> None:
        self.path = path
        self._writer: Any = None
        self._types: dict[str, str] = {}

    def write(self, piece: pd.DataFrame) -> None:
        """Add rows."""
        import pyarrow.parquet

        for name in piece.columns:
            present = _type_of(piece[name])
            if (first := self._types.setdefault(name, present)) == "string":
                piece[name] = piece[name].map(str, na_action="ignore")
            elif present != first and (first == "bool" or piece[name].notna().any()):
                raise Mark0Error(f"Parquet cannot hold {name}, whose type has changed. Use CSV.")
        table = pyarrow.table(piece.astype(self._types).reset_index())
        self._writer = self._writer or pyarrow.parquet.ParquetWriter(self.path, table.schema)
        self._writer.write_table(table)

    def close(self) -> None:
        """Complete the file."""
        if self._writer:
            self._writer.close()


FORMATS: dict[str, type[CsvPanel | ParquetPanel]] = {"csv": CsvPanel, "parquet": ParquetPanel}


def _type_of(column: "pd.Series[Any]") -> str:
    if column.dtype == bool:
        return "bool"
    return "float" if pd.api.types.is_numeric_dtype(column) else "string"


def _without_formula(value: Any) -> Any:
    return f"'{value}" if isinstance(value, str) and value.startswith(tuple("=+-@\t\r")) else value
