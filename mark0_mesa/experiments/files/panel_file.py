"""Write a panel of the firms piece by piece, as CSV or as Parquet.

Each piece is a table that is indexed by step and firm. The caller makes the file appear atomically.
"""

from pathlib import Path
from typing import Any

import pandas as pd

TYPES = ("null", "bool", "double", "string")  # as Arrow names them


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
    """A column has the first of `TYPES` that holds all its values. Whole numbers are floats."""

    BYTES_PER_VALUE = 9

    def __init__(self, path: Path) -> None:
        self.path = path
        self._writer: Any = None
        self._types: dict[str, str] = {}

    def write(self, piece: pd.DataFrame) -> None:
        """Add rows."""
        import pyarrow

        arrays: dict[str, Any] = dict(piece.index.to_frame(index=False))
        for name, column in piece.items():
            found, label = _type_of(column), str(name)
            self._types[label] = max(self._types.get(label, found), found, key=TYPES.index)
            values = column.map(str, na_action="ignore") if found == "string" else column
            array = pyarrow.array(values) if found != "null" else pyarrow.nulls(len(column))
            arrays[label] = array.cast(self._types[label], safe=False)
        table = pyarrow.table(arrays)
        if not (self._writer and self._writer.schema == table.schema):
            self._begin(table.schema)
        self._writer.write_table(table)

    def _begin(self, schema: Any) -> None:
        """Start a file with these types, and copy into it any rows that had narrower ones."""
        from pyarrow import parquet

        self.close()
        earlier = self.path.replace(self.path.with_suffix(".old")) if self._writer else None
        self._writer = parquet.ParquetWriter(self.path, schema)
        if earlier:
            with parquet.ParquetFile(earlier) as file:
                for group in range(file.num_row_groups):
                    self._writer.write_table(file.read_row_group(group).cast(schema))
            earlier.unlink()

    def close(self) -> None:
        """Complete the file."""
        if self._writer:
            self._writer.close()


FORMATS: dict[str, type[CsvPanel | ParquetPanel]] = {"csv": CsvPanel, "parquet": ParquetPanel}


def _type_of(column: "pd.Series[Any]") -> str:
    """The narrowest of `TYPES` for these values."""
    if column.dtype == object and column.isna().all():
        return "null"
    found = pd.api.types.infer_dtype(column)
    return {"boolean": "bool", "integer": "double", "floating": "double"}.get(found, "string")


def _without_formula(value: Any) -> Any:
    return f"'{value}" if isinstance(value, str) and value.startswith(tuple("=+-@\t\r")) else value
