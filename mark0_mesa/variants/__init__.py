"""Mark-0's variants, written with the public interface alone, as any user would write them."""

from mark0_mesa.variants.business_cycle import BusinessCycle
from mark0_mesa.variants.inflation_target import InflationTarget
from mark0_mesa.variants.pandemic import Pandemic
from mark0_mesa.variants.policies import AverageInflationTargeting as AverageInflationTargeting
from mark0_mesa.variants.policies import HelicopterMoney as HelicopterMoney
from mark0_mesa.variants.policies import PriceLevelTargeting as PriceLevelTargeting
from mark0_mesa.variants.post_covid import PostCovid
from mark0_mesa.variants.posterior import business_cycle_posterior as business_cycle_posterior
from mark0_mesa.variants.profit_dividends import ProfitDividends

# Only the models, since programs loop over this list. The names imported with `as` are public too.
__all__ = ["BusinessCycle", "InflationTarget", "Pandemic", "PostCovid", "ProfitDividends"]
