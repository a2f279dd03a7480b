"""A policy, which is parameters or classes or both, and a fork of a model that has adopted one.

Other classes need another model, which is built from a snapshot as a loaded checkpoint is.
"""

import re
import warnings
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache, partial
from typing import Any, TypeVar

import numpy as np

from mark0_mesa._support.checks import shown
from mark0_mesa._support.code.user_code import user_bases
from mark0_mesa._support.errors import InputError, InputWarning
from mark0_mesa._support.parameter_attributes import ParameterValue
from mark0_mesa.agents import Sector
from mark0_mesa.experiments.runner.fingerprint import describe
from mark0_mesa.experiments.runner.job import Job, Row, own_arguments
from mark0_mesa.model import Mark0Model
from mark0_mesa.parameters import check_parameters, find_parameter, spelled_out
from mark0_mesa.simulation import streams
from mark0_mesa.simulation.accounting import rescaling
from mark0_mesa.simulation.checkpoints import snapshot
from mark0_mesa.simulation.engines import fastest_engine
from mark0_mesa.simulation.engines.fallback import CannotCompile, announce_fallback
from mark0_mesa.simulation.extending.declarations import declarations_of, money_of
from mark0_mesa.simulation.extending.definition import BUILT_IN, ModelDefinition
from mark0_mesa.simulation.extending.reachability import user_modules
from mark0_mesa.simulation.fields import MESA_ATTRIBUTES
from mark0_mesa.simulation.mesa_compat import clock
from mark0_mesa.simulation.scenarios.pending_changes import PendingChanges

PARTED = "parted "  # in a row, before the name of a generator from which twins drew unequally
M = TypeVar("M", bound=Mark0Model)
Policy = type | Mapping[str, float | str | type | Callable[[float], float]]


def adopt(model: M, policy: Policy, **arguments: Any) -> M:
    """A fork that follows this policy from now on, with the same state, timeline and noise.

    A combined class cannot be pickled. To load such a fork's checkpoint, pass that class, as in
    `central_bank_class=type(fork.central_bank)`.

    Args:
        policy: A dict of parameters, an agent's class, or a dict of both, such as
            `{"central_bank_class": Mine, "makeup": 2}`. A value may be a function of the value in
            force. A class is combined with the one in its role, which `super()` reaches, and its
            own `__init__` sees the economy as it is now.
        **arguments: Any that the model's class takes besides those of `Mark0Model`.
    """
    classes, values = split_policy(policy, model._definition)
    classes = {r: kind for r, kind in classes.items() if kind is not model._definition.roles.get(r)}
    if classes:
        return _with_classes(model, classes, values, arguments)
    twin = model.fork()
    twin.set_parameters(**_checked(values, model, model._definition))
    return twin


def try_policy(job: Job, policy: Policy, at: int) -> dict[str, Any]:
    """Check a policy that begins at this step, and give the job what its workers need for it.

    Returns:
        What a folder knows it by: its values, its classes' names, and digests of its code.
    """
    model = job._create(0, {})
    adopted = adopt(model, policy, **own_arguments(model, job.model))
    adopted.prepare()  # so that it compiles once, and not in every worker
    job.texts = job.texts | adopted.firms.texts
    job.modules = job.modules | user_modules({"policy": policy})
    classes, values = split_policy(policy, model._definition)
    if not values and classes and classes.items() <= model._definition.roles.items():
        names = " and ".join(kind.__name__ for kind in classes.values())
        message = f"The model has {names} already, so that policy changes nothing."
        warnings.warn(message, InputWarning, stacklevel=4)
    later = (c for c in job.specification.timeline.changes if at < c.step < job.steps)
    if change := next((c for c in later if c.name in values), None):
        message = (
            f"The timeline sets {change.name} at step {change.step:,}, which overrides the value "
            "of the policy."
        )
        warnings.warn(message, InputWarning, stacklevel=4)
    functions = {name: value for name, value in values.items() if callable(value)}
    numbers = {name: value for name, value in values.items() if name not in functions}
    return {
        **_checked(numbers, model, adopted._definition),
        **{f"{role}_class": kind.__name__ for role, kind in classes.items()},
        **describe(classes | functions),
    }


def warn_of_parted(rows: Iterable[Row]) -> None:
    """Say so, if the twins of any run did not meet the same random numbers."""
    parted = {key for row in rows for key in row.statistics if key.startswith(PARTED)}
    streams.warn_of_unequal_draws({key.removeprefix(PARTED) for key in parted})


def split_policy(policy: Any, definition: ModelDefinition) -> tuple[dict[str, Any], dict[str, Any]]:
    """Its classes by role, and its values, among which are the defaults that its classes set."""
    if isinstance(policy, type):
        policy = {class_keyword(policy, definition): policy}
    if not (isinstance(policy, Mapping) and all(isinstance(key, str) for key in policy)):
        raise InputError(
            f"A policy is a dict of parameters or an agent's class, not {shown(policy)}."
        )
    classes, values = {}, {}
    for key, kind in policy.items():
        if key.endswith("_class"):
            role = key.removesuffix("_class")
            base = BUILT_IN.get(role, Sector)
            if role == "model":
                raise InputError("A policy can change an agent's class, but not the model's.")
            if not (isinstance(kind, type) and issubclass(kind, base)):
                raise InputError(f"{key} must be a subclass of {base.__name__}, not {shown(kind)}.")
            classes[role] = kind
            for name, member in _added_members(kind, definition.roles.get(role, base)).items():
                if isinstance(member, ParameterValue) and member.default is not None:
                    values[name] = member.default
    given = {key: value for key, value in policy.items() if not key.endswith("_class")}
    return classes, values | spelled_out(given)


def class_keyword(kind: type, definition: ModelDefinition) -> str:
    """Such as `central_bank_class`. A sector that extends none of the model's is a new one."""
    sectors = {role: definition.roles[role] for role in definition.sectors}
    for role, base in (BUILT_IN | sectors).items():
        if issubclass(kind, base):
            return f"{role}_class"
    if not issubclass(kind, Sector):
        raise InputError(
            f"A policy's class must extend CentralBank, Bank, Household, Firm or Sector, and "
            f"{kind.__name__} does not."
        )
    return re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", kind.__name__).lower() + "_class"


def _added_members(kind: type, present: type) -> dict[str, Any]:
    """What a class defines that does not come from the present one."""
    bases = [base for base in user_bases(kind) if not issubclass(present, base)]
    return {name: member for base in reversed(bases) for name, member in vars(base).items()}


def _checked(values: dict[str, Any], model: Any, definition: ModelDefinition) -> dict[str, float]:
    """The values as numbers. A function is given the value in force."""
    in_force = definition.defaults.as_dict() | model.parameters.as_dict()
    numbers = dict(values)
    for name, value in values.items():
        if isinstance(value, type):
            raise InputError(f"{name} takes a number. A class needs a key that ends in _class.")
        if callable(value):
            numbers[name] = value(in_force[find_parameter(name, table=definition.table).name])
    return check_parameters(numbers, table=definition.table)


@lru_cache(maxsize=256)  # the same class again finds its compiled code
def _combined(kind: type, present: type) -> type:
    """A class in which `super()` leads from the policy's methods to the present class's."""
    if issubclass(kind, present):
        return kind
    if issubclass(present, kind):
        raise InputError(
            f"The model's {present.__name__} extends {kind.__name__} already, so that would "
            "change nothing. Override the methods that are to change, in a subclass."
        )
    return type(kind.__name__ + present.__name__, (kind, present), {"__module__": kind.__module__})


def _with_classes(
    model: M, classes: dict[str, type], values: dict[str, Any], arguments: dict[str, Any]
) -> M:
    old = model._definition
    if "firm" in classes:
        _check_firm_class(classes["firm"], model)
    present = {role: old.roles.get(role, Sector) for role in classes}
    changed = {f"{role}_class": _combined(kind, present[role]) for role, kind in classes.items()}
    new = ModelDefinition(type(model), old.class_options | changed)
    for role, kind in classes.items():
        _warn_if_applied_twice(kind, present[role])
    values = _checked(values, model, new)
    added = {name: value for name, value in values.items() if name not in old.table}

    twin = _rebuilt(model, new, added | arguments)
    twin.set_parameters(**{name: value for name, value in values.items() if name in old.table})
    for role in classes:
        if role != "firm":
            _start(twin, role, present[role], getattr(model, role, None))
    return twin


def _warn_if_applied_twice(kind: type, present: type) -> None:
    """Two classes that each declare an `inertia` would each smooth the rate."""
    if issubclass(kind, present):
        return
    declared = declarations_of(kind).keys() & declarations_of(present).keys()
    if shared := sorted(declared & _added_members(kind, present).keys()):
        message = (
            f"{kind.__name__} and the model's own class both declare {', '.join(shared)}. They are "
            "combined, so both will use it. To change only a parameter, make that the policy."
        )
        warnings.warn(message, InputWarning, stacklevel=4)


def _check_firm_class(kind: type, model: Mark0Model) -> None:
    """A firm cannot be created again in the middle of a run."""
    firms = model.firms
    members = _added_members(kind, firms.firm_class)
    if ModelDefinition(Mark0Model, {"firm_class": kind}).mixed or firms.classes != {
        firms.firm_class
    }:
        raise InputError("A policy cannot change the class of firms that are of several classes.")
    sums = [name for name in money_of(kind) if members.get(name)]
    for name in ("__init__", "create_agents", *sums):
        if name in members:
            raise InputError(
                f"{kind.__name__}.{name} would start the firms as in step 0. In a policy, give "
                "them their first values in the body of the class, and 0 for a sum of money."
            )


def _rebuilt(model: M, new: ModelDefinition, options: dict[str, Any]) -> M:
    """The model with other classes, and with nothing of what their `__init__` did in step 0."""
    old, collector = model._definition, model.datacollector
    model._watch_shared_variables()
    try:
        data, arrays = snapshot.take(model)
    except InputError as problem:
        raise InputError(f"A policy's class needs a model that can be saved. {problem}") from None
    engine = model.engine
    data["classes"] = {
        r: name for r, name in data["classes"].items() if new.roles[r] is old.roles[r]
    }
    data["settings"] = {}
    if new.firm_class is not old.firm_class:
        data["classes"]["firm"], data["vocabulary"] = new.firm_class.__name__, None
        engine = fastest_engine(new.firm_class) if engine == "numpy" else engine
    if collector.names == [*old.series]:  # then the new classes' series are recorded too
        data["record"] = [*new.series]
        unknown = np.full(len(arrays["series.step"]), np.nan)
        arrays = {f"series.{name}": unknown for name in new.series} | arrays
    reporters = {k: f for k, f in collector.model_reporters.items() if k not in collector.names}
    options = options | new.class_options | {"engine": engine, "threads": model.threads}
    options |= {"model_reporters": reporters, "agent_reporters": collector.agent_reporters}
    rebuild = partial(snapshot.rebuild, type(model), snapshot.Snapshot(data, arrays))
    try:
        twin = rebuild(options)
    except CannotCompile as refusal:
        if model.engine == "numba" and not model.firms.may_fall_back:
            raise
        announce_fallback(new.firm_class, refusal.problem)
        twin = rebuild(options | {"engine": "agents"})

    is_as_asked = twin._definition.roles == new.roles
    initial = twin.initial_parameters.as_dict()
    if not (is_as_asked and model.initial_parameters.as_dict().items() <= initial.items()):
        raise InputError(
            f"{type(model).__name__}.__init__ changes the classes or parameters that it is "
            "passed, so a policy cannot bring a class. Set them in the body of the class."
        )
    clock.cancel_events(twin)
    twin._streams = {name: twin._streams[name] for name in model._streams}
    twin._pending_changes = PendingChanges(twin.initial_parameters, model.timeline)
    twin._pending_changes.reach(model.steps)
    twin._pending_changes.skip_shocks(model.steps)
    twin._is_auto, twin.firms.may_fall_back = model._is_auto, model.firms.may_fall_back
    twin.warns_of_divergence, twin.books.warns = model.warns_of_divergence, model.books.warns
    return twin


def _start(model: Mark0Model, role: str, present: type, before: Any) -> None:
    """Run the part of an agent's `__init__` that the policy adds. `before` is the old agent."""
    agent = getattr(model, role)
    kind: type = type(agent)
    kept = vars(before).keys() if before else MESA_ATTRIBUTES.keys() | {"unique_id"}
    balance = getattr(agent, "balance", 0)
    for name in vars(agent).keys() - kept:
        delattr(agent, name)
    sums = tuple(name for name in money_of(kind) if name not in money_of(present))
    rescaling.rescale(agent, sums, 1 / model.market.average_price)
    if before is None and balance:
        raise InputError(
            f"{kind.__name__} begins in the middle of a run, so its balance must start at 0. "
            "Give it money in a stage, with model.transfer."
        )
    if "__init__" in _added_members(kind, present):
        agent.__class__ = _starting(kind, present)
        agent.__init__(model)
        agent.__class__ = kind


@lru_cache(maxsize=256)
def _starting(kind: type, present: type) -> type:
    """A subclass in which `super().__init__` leaves the present class's state as it is."""
    started = type(present.__name__, (present,), {"__init__": lambda *_, **__: None})
    return type(kind.__name__, (kind, started), {})
