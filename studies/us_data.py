"""The three US series that the studies use."""

from pathlib import Path

import pandas as pd

from mark0_mesa import read_data

FILES = {"unemployment": "UNRATE.csv", "price_level": "CPIAUCSL.csv", "policy_rate": "FEDFUNDS.csv"}


def read_us(folder: str | Path, start: str = "1970-01", end: str = "2019-12") -> pd.DataFrame:
    """The three files in `folder`, as `read_data` gives them: in shares, and in rates per month."""
    return read_data({name: Path(folder) / file for name, file in FILES.items()}, start, end)


def in_percent(table: pd.DataFrame) -> pd.DataFrame:
    """Unemployment in per cent, and each month's inflation and policy rate in per cent a year."""
    return table[["unemployment", "inflation", "policy_rate"]] * [100, 1200, 1200]
