"""Mark-0's variants, written with the public interface alone, as any user would write them."""

from mark0_mesa.variants.business_cycle import BusinessCycle
from mark0_mesa.variants.inflation_target import InflationTarget
from mark0_mesa.variants.pandemic import Pandemic
from mark0_mesa.variants.policies import (
    AverageInflationTargeting,
    HelicopterMoney,
    PriceLevelTargeting,
)
from mark0_mesa.variants.post_covid import PostCovid
from mark0_mesa.variants.posterior import business_cycle_posterior
from mark0_mesa.variants.profit_dividends import ProfitDividends

__all__ = [
    "AverageInflationTargeting",
    "BusinessCycle",
    "HelicopterMoney",
    "InflationTarget",
    "Pandemic",
    "PostCovid",
    "PriceLevelTargeting",
    "ProfitDividends",
    "business_cycle_posterior",
]
