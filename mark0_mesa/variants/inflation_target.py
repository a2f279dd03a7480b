"""In the manner of Bouchaud, Gualdi, Tarzia and Zamponi (2018), arXiv:1709.05117."""

import math
from typing import ClassVar

from mark0_mesa import Mark0Model, Preset


class InflationTarget(Mark0Model):
    """Mark-0, with prices and wages that anticipate inflation, and no floor under the rate."""

    price_step = wage_step = 0.1
    price_indexation = wage_indexation = 1.0
    trend_weight = 0.5
    natural_rate = 0.015
    rate_floor = -math.inf

    presets: ClassVar = {
        "high-inflation": Preset(
            "High inflation and high output",
            "Credit is cheap and the central bank idle. All work, and prices rise fast.",
            {"natural_rate": 0.01},
        ),
        "low-inflation": Preset(
            "Low inflation and low output",
            "Credit is dear and the central bank idle. Prices stand still, and the slump lasts.",
            {"natural_rate": 0.03},
        ),
        "targeting": Preset(
            "An inflation target",
            "The central bank aims at 1% a month. Try a lower target, and a higher one.",
            {"inflation_response": 0.25, "target_weight": 0.5, "inflation_target": 0.01},
        ),
    }
