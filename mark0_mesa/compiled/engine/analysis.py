"""What the compiler can prove about a model. This needs no Numba, and runs no user's code."""

from mark0_mesa._support.state.number_types import Attribute, Kind
from mark0_mesa.compiled.engine.firms import CompiledFirms
from mark0_mesa.compiled.engine.guards import bind
from mark0_mesa.compiled.engine.program import Refusal
from mark0_mesa.compiled.engine.storage import classes_in_order, has_built_in_scheduler
from mark0_mesa.noise import Noise
from mark0_mesa.simulation.engines.firms import Firms
from mark0_mesa.simulation.fields import CLASS_INDEX


def is_self_contained(sector: Firms) -> bool:
    """Whether all of a step translates, and changes nothing that a copy would share."""
    model = sector.model
    if not has_built_in_scheduler(model):
        return False
    if type(model.noise) is not Noise:
        return False
    stand_in = CompiledFirms(model, sector.firm_class, may_fall_back=False)  # it has no firms
    stand_in.use_classes(classes_in_order(sector.classes))
    vars(stand_in).update(values_of=sector.values_of, index_of=sector.index_of)
    vars(stand_in)["describe"] = lambda name: (
        Attribute(Kind.INT, True) if name == CLASS_INDEX else sector.describe(name)
    )
    model.firms = stand_in
    try:
        return bind(stand_in).program.is_self_contained
    except Refusal:
        return False
    finally:
        model.firms = sector
