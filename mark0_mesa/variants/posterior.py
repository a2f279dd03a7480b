"""The economies that the US data of 1970 to 2019 cannot tell apart."""

from importlib.resources import files

import pandas as pd


def business_cycle_posterior() -> pd.DataFrame:
    """200 draws of the ten parameters that were fitted for the preset `us-1970-2019`."""
    with files(__package__).joinpath("business-cycle-posterior.csv").open(encoding="utf-8") as file:
        return pd.read_csv(file, dtype=str).map(float)  # older pandas would round some
