"""The symbols of a model's user-defined parameters, which its results carry to the plots.

They are kept as plain data in `DataFrame.attrs`, so that pandas can copy and save them.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from mark0_mesa.parameters import PARAMETERS, Parameter, ParameterTable, Range

if TYPE_CHECKING:
    import pandas as pd

KEY = "own_parameters"


def with_labels(result: pd.DataFrame, table: ParameterTable) -> pd.DataFrame:
    """Note in a result the symbol of each parameter that is not built in, and if it is a rate."""
    own = [row for row in table.values() if row.name not in PARAMETERS]
    if own:
        result.attrs[KEY] = {row.name: {"symbol": row.symbol, "rate": row.is_rate} for row in own}
    return result


def labels_of(result: pd.DataFrame) -> dict[str, Parameter]:
    """A table for labelling a result: the built-in parameters, and those noted in it."""
    noted = result.attrs.get(KEY, {})
    own = {name: label_row(name, each["symbol"], each["rate"]) for name, each in noted.items()}
    return PARAMETERS | own


def label_row(name: str, symbol: str = "", rate: bool = False) -> Parameter:
    """A row that can name and format a value, and allows any."""
    return Parameter(name, 0, Range(-math.inf, math.inf), (0, 1), symbol, "", "", "", rate)
