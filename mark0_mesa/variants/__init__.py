"""Mark-0's variants, written with the public interface alone, as any user would write them."""

from mark0_mesa.variants.business_cycle import BusinessCycle
from mark0_mesa.variants.inflation_target import InflationTarget
from mark0_mesa.variants.pandemic import Pandemic
from mark0_mesa.variants.post_covid import PostCovid
from mark0_mesa.variants.profit_dividends import ProfitDividends

__all__ = ["BusinessCycle", "InflationTarget", "Pandemic", "PostCovid", "ProfitDividends"]
