"""Creates the firms of the numba engine: in compiled code if it can, and else by Mesa."""

from inspect import getattr_static, isdatadescriptor

import numpy as np

from mark0_mesa._support.errors import InputError
from mark0_mesa._support.state.number_types import Attribute, Kind
from mark0_mesa.agents import Firm
from mark0_mesa.compiled.codegen import kernels
from mark0_mesa.compiled.codegen.mark0_host import row_order
from mark0_mesa.compiled.codegen.program import Program
from mark0_mesa.compiled.engine.firms import CompiledFirms
from mark0_mesa.compiled.engine.guards import bind
from mark0_mesa.compiled.engine.launch import Launcher
from mark0_mesa.compiled.engine.tiles import Tiles
from mark0_mesa.compiled.runtime.buffer_copies import write_back
from mark0_mesa.compiled.runtime.record import Refusal
from mark0_mesa.compiled.translator.core.effects import Does
from mark0_mesa.market import add_up
from mark0_mesa.simulation.engines.agent_firms import create_agents
from mark0_mesa.simulation.engines.storage import MAX_AGENTS
from mark0_mesa.simulation.engines.views import ViewSet
from mark0_mesa.simulation.fields import (
    CLASS_INDEX,
    FIELDS,
    MESA_ATTRIBUTES,
    OWNER,
    SCRATCH,
    WEIGHT,
    instance_dict,
)
from mark0_mesa.simulation.mesa_compat import registry
from mark0_mesa.simulation.protocol import Model


def create_firms(model: Model, firm_class: type[Firm]) -> CompiledFirms:
    """New firms, on this engine."""
    storage = CompiledFirms(model, firm_class)
    if not _create_compiled(storage):
        if len(storage) > MAX_AGENTS:
            raise InputError(
                f"{firm_class.__name__}.__init__ does more than set numbers, so n_firms "
                f"can be at most {MAX_AGENTS:,}."
            )
        _adopt(storage, create_agents(model, firm_class))
    storage.in_arrays[WEIGHT] = Attribute(Kind.FLOAT, True)
    if name := _not_in_arrays(storage):  # at once, since the market is counted from the arrays
        storage.fall_back(f"Its {name} is not a plain number that `__init__` sets")
    return storage


def _create_compiled(storage: CompiledFirms) -> bool:
    """Run `__init__` in compiled code, if it does nothing but set numbers."""
    kind, model = storage.firm_class, storage.model
    is_plain = kind.create_agents.__func__ is Firm.create_agents.__func__
    is_plain &= kind.__new__ is Firm.__new__ and type(kind) is type(Firm)
    if not is_plain or registry.is_overridden(model):
        return False
    try:
        binding = bind(storage, start=True)
        if _looks_at_other_firms(binding.program) or binding.program.copies_shared:
            return False
        launcher = Launcher(binding, tiles := Tiles(len(storage), binding.program.rows))
        launcher.compile()
    except Refusal:
        return False
    rewind = binding.save_generators()
    try:
        copies = binding.copy_in() or []
        payroll, workers = launcher.run_kernel(kernels.start)
    except Exception:  # Python will raise it again, with a traceback, or else do better
        rewind()
        return False
    write_back(copies)
    storage.tiles, storage.texts = tiles, binding.program.texts
    storage.in_arrays = dict(binding.program.created)
    registry.reserve_ids(model, len(storage))
    rows = {name: tiles.row(name) for name in FIELDS[1:]}
    storage.starting_totals = add_up(rows | {"active": tiles.active})
    if storage.has_custom_labour:
        storage.starting_totals = storage.starting_totals._replace(payroll=payroll, workers=workers)
    return True


def _looks_at_other_firms(program: Program) -> bool:
    """Python makes and registers the firms one by one, where compiled code has them all at once."""
    lists_firms = any(buffer.source.way == "firms" for buffer in program.buffers)
    counts_agents = any(at.key == "agent_id_counter" for at in (*program.guards, *program.slots))
    return lists_firms or counts_agents or program.kernels[kernels.start, ""].does(Does.READ_OTHER)


def _not_in_arrays(storage: CompiledFirms) -> str:
    """A built-in attribute that some firms keep elsewhere, as in a property or a slot."""
    for name in FIELDS:
        members = (getattr_static(kind, name, None) for kind in storage.classes)
        if not storage.holds_numbers(name) or any(map(isdatadescriptor, members)):
            return name
    return ""


def _adopt(storage: CompiledFirms, firms: list[Firm]) -> None:
    """Turn firms that Python has made into views, and move their numbers into the tiles."""
    kinds = [*map(type, firms)]
    # By name, so that the same classes give the same code however they were drawn.
    storage.use_classes(tuple(sorted(dict.fromkeys(kinds), key=lambda kind: kind.__qualname__)))
    storage.objects = ViewSet(firms, random=storage.model.random).owned_by(storage)
    storage.adopt_objects()
    storage.tiles = Tiles(len(storage), row_order([CLASS_INDEX] if storage.class_order[1:] else []))
    if storage.class_order[1:]:
        storage.in_arrays[CLASS_INDEX] = Attribute(Kind.INT, True)
        storage.tiles.fill(CLASS_INDEX, np.array([*map(storage.class_order.index, kinds)], float))
    storage.in_views = {name for firm in firms for name in instance_dict(firm)} - {
        OWNER,
        *MESA_ATTRIBUTES,
    }
    if [firm.unique_id for firm in firms] != [*range(1, len(storage) + 1)]:
        storage.in_views.add("unique_id")  # so code that reads it gets a column of them
    built_in = {name: storage.describe(name) for name in (*FIELDS, *SCRATCH)}
    storage.take_in([name for name, held in built_in.items() if held and held.kind is not None], ())
