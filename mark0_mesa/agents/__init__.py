"""The kinds of agent. Subclass any of them, and pass the class to `Mark0Model`."""

from mark0_mesa._old_paths import moved_names
from mark0_mesa.agents.bank import Bank
from mark0_mesa.agents.base import Sector
from mark0_mesa.agents.central_bank import CentralBank
from mark0_mesa.agents.firm import Firm
from mark0_mesa.agents.household import Household

__all__ = ["Bank", "CentralBank", "Firm", "FirmMix", "Household", "Sector"]  # noqa: F822

# An import path from earlier releases
__getattr__ = moved_names(FirmMix="simulation.extending.firm_mix.FirmMix")
