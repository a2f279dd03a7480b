"""What the fit started from, and what it found. docs/studies/us-economy.md has the commands.

The ten fitted parameters were chosen from the stiff directions at a fit of 20, where only four
combinations stood above the noise. In the fit, unlike the preset, the shocks also run while the
economy settles.
"""

import pandas as pd

from mark0_mesa._support.numbers import yearly
from mark0_mesa.variants import business_cycle_posterior

# `histories.statistics_of` the US, from 1970 to 2019 and from 2000 to 2019. Rates are per step.
# The series are UNRATE and CPIAUCSL (Bureau of Labor Statistics) and FEDFUNDS (Federal Reserve
# Board), retrieved from FRED.
_US = {
    "mean_unemployment": (0.06203, 0.05881),
    "unemployment_std": (0.01592, 0.01806),
    "unemployment_persistence": (0.7668, 0.8115),
    "unemployment_skew": (0.6687, 0.8611),
    "unemployment_change_std": (0.0108, 0.01098),
    "peak_unemployment": (0.108, 0.1),
    "mean_inflation": (0.003213, 0.001736),
    "inflation_std": (0.002343, 0.001012),
    "inflation_persistence": (0.7537, -0.06839),
    "mean_policy_rate": (0.004297, 0.001487),
    "policy_rate_std": (0.003262, 0.001594),
    "policy_rate_persistence": (0.8404, 0.7132),
    "inflation_unemployment_correlation": (0.1441, -0.2665),
    "rate_inflation_correlation": (0.7571, 0.5174),
    "rate_unemployment_correlation": (0.07978, -0.6111),
    "unemployment_change_skew": (1.308, 1.886),
    "recessions_per_decade": (1.2, 1),
    "unemployment_persistence_3_years": (0.1251, 0.07186),
    "unemployment_quarterly_change_std": (0.003617, 0.003378),
    "inflation_persistence_5_years": (0.4845, 0.03705),
    "inflation_skew": (1.437, -0.3004),
    "real_rate_std": (0.002151, 0.001222),
    "policy_rate_yearly_change_std": (0.001854, 0.001167),
    "share_of_months_near_zero_rate": (0.1617, 0.4042),
    "rate_and_later_unemployment": (0.3959, 0.7307),
    "unemployment_and_later_inflation": (-0.1566, 0.1496),
}
US_1970_2019 = pd.Series({name: whole for name, (whole, _) in _US.items()})
US_2000_2019 = pd.Series({name: late for name, (_, late) in _US.items()})

# The best fit to 1970 to 1999 alone, with a rule that is centred on the means of those years.
# The manual's command gave it, with `--to 1999 --rounds 30 --chains 128 --runs 1024`.
EARLY_FIT = {
    "natural_rate": yearly(0.07),
    "inflation_target": yearly(0.05),
    "inflation_response": 0.177,
    "employment_response": 0.221,
    "inertia": 0.905,
    "hire_fire_ratio": 1.03,
    "price_step": 0.0486,
    "wage_indexation": 0.706,
    "firm_rate_sensitivity": 164,
    "household_rate_sensitivity": 7.54,
    "cost_shock_size": 0.00306,
    "cost_shock_in_wages": 0.354,
}


def posterior() -> list[dict[str, float]]:
    """The first 200 draws of the fit to 1970 to 2019."""
    draws = business_cycle_posterior().to_dict("records")
    return [{str(name): float(value) for name, value in draw.items()} for draw in draws]
