"""The check of a table that a user passes in."""

from collections.abc import Sequence

import pandas as pd

from mark0_mesa._support.errors import InputError


def check_table(table: pd.DataFrame, user: str, columns: Sequence[str]) -> None:
    """Refuse a table that lacks what its `user` needs."""
    if not isinstance(table, pd.DataFrame) or table.empty:
        raise InputError(f"{user} needs a DataFrame with at least one row.")
    if missing := [name for name in columns if name not in table]:
        raise InputError(f"{user} needs these columns too: {', '.join(missing)}.")
