"""What the compiler can prove about a model. This needs no Numba, and runs no user's code."""

from mark0_mesa.compiler.guards import bind
from mark0_mesa.compiler.program import Refusal
from mark0_mesa.engines.base import FirmSector
from mark0_mesa.engines.compiled.sector import CompiledFirms
from mark0_mesa.engines.compiled.storage import has_stock_scheduler
from mark0_mesa.noise import Noise


def is_self_contained(sector: FirmSector) -> bool:
    """Whether all of a step translates, and changes nothing that a copy would share."""
    model = sector.model
    if sector.classes != {sector.firm_class} or not has_stock_scheduler(model):
        return False
    if type(model.noise) is not Noise:
        return False
    stand_in = CompiledFirms(model, sector.firm_class, may_fall_back=False)  # it has no firms
    vars(stand_in)["describe"] = sector.describe
    model.firms = stand_in
    try:
        return bind(stand_in).program.is_self_contained
    except Refusal:
        return False
    finally:
        model.firms = sector
