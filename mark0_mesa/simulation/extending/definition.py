"""What a set of classes amounts to: its parameters, presets, stages, series and money.

There is no global table, so code that needs a parameter is given the table of the model at hand.
"""

from __future__ import annotations

import inspect
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from inspect import getattr_static
from types import FunctionType
from typing import Any

from mark0_mesa._support.checks import check_choice, check_count, located, shown
from mark0_mesa._support.code.user_code import Origin, origin, own_members, user_bases
from mark0_mesa._support.errors import InputError
from mark0_mesa._support.parameter_attributes import ParameterValue, bind_defaults
from mark0_mesa._support.parameter_table import RATE_SURPRISE
from mark0_mesa.agents import Bank, CentralBank, Firm, Household, Sector
from mark0_mesa.parameters import PARAMETERS, Parameter, Parameters, find_shock
from mark0_mesa.presets import PRESETS, Preset
from mark0_mesa.simulation.extending import declarations
from mark0_mesa.simulation.extending.declarations import Place, Quantity, declarations_of, money_of
from mark0_mesa.simulation.extending.firm_changes import has_custom_labour
from mark0_mesa.simulation.extending.firm_mix import classes_in, paying_class
from mark0_mesa.simulation.extending.stages import UserStage
from mark0_mesa.simulation.recording.series_table import SERIES, Series
from mark0_mesa.simulation.scenarios.timeline import Timeline

BUILT_IN: dict[str, type] = {
    "firm": Firm,
    "household": Household,
    "bank": Bank,
    "central_bank": CentralBank,
}


# What models, experiments and files take by these names is no parameter.
_NAMES_IN_USE = {
    "an argument of the model": (
        "rng seed engine timeline preset policy record record_every threads audit tables scenario"
    ),
    "an attribute of the model": (
        "steps parameters market random running status time schedule length noise books"
    ),
    "a column of a timeline": "step until",
    "an argument of the experiments, such as sweep or impulse_response": (
        "model seeds burn_in out workers client progress axes keep_series statistics statistic "
        "method samples criterion scan halvings start stop band level settle horizon duration "
        "shock segments"
    ),
    "a column of a sweep's table": "phase message settled",
    "an attribute of each firm": "active price wage output demand cash profit",
    "an attribute of each Sector": "balance",
    "an attribute of the household": "savings",
}
RESERVED = {name: use for use, names in _NAMES_IN_USE.items() for name in names.split()}


def roles_of(model_class: type, options: Mapping[str, Any]) -> dict[str, type]:
    """The class for each role: that given as `firm_class=` and so on, or else the model's."""
    named = (
        n for base in user_bases(model_class)[::-1] for n in vars(base) if n.endswith("_class")
    )
    roles: dict[str, Any] = {}
    for key in dict.fromkeys([*(f"{role}_class" for role in BUILT_IN), *named, *options]):
        role, usual = key.removesuffix("_class"), getattr(model_class, key, None)
        kind = usual if options.get(key) is None else options[key]
        if role in BUILT_IN:
            _check_subclass(key, kind, BUILT_IN[role])
        elif role == key or not any(_is_sector(each) for each in (kind, usual)):
            continue
        elif hasattr(model_class, role) or role in (*RESERVED, "firms"):
            raise InputError(f"{key} would take the place of model.{role}. Choose another name.")
        else:
            _check_subclass(key, kind, Sector)
        roles[role] = kind
    return roles


def _check_subclass(name: str, given: Any, base: Any) -> None:
    if not (isinstance(given, type) and issubclass(given, base)):
        raise InputError(f"{name} must be a subclass of {base.__name__}, not {shown(given)}.")
    if getattr(given, "step", None) is not base.step:
        raise InputError(
            f"{given.__name__}.step() would never be called, because agents act in stages. "
            f"Override one of {base.__name__}'s own methods instead, or declare a @stage."
        )


def _other_meaning(name: str) -> str:
    """What a parameter of this name would clash with, if anything."""
    if name.endswith("_class"):
        return "the form of a keyword for an agent's class"
    if find_shock(name) and name != RATE_SURPRISE:
        return "a shock in a timeline"
    return (
        "an attribute of model.parameters" if hasattr(Parameters, name) else RESERVED.get(name, "")
    )


def _is_sector(kind: object) -> bool:
    return isinstance(kind, type) and issubclass(kind, Sector)


def _has_user_code(kind: type) -> bool:
    """A method or a property counts, and so does a fixed cost."""
    members = (x for x in own_members(kind).values() if not isinstance(x, type | ParameterValue))
    has_code = any(callable(member) or hasattr(member, "__get__") for member in members)
    return origin(kind) is not Origin.VARIANT and (has_code or "other_costs" in vars(kind))


class ModelDefinition:
    """Read afresh for each model, so that it sees the classes as they are then.

    Attributes:
        is_built_in: Whether it has only the paper's classes.
        has_user_code: Whether any class, other than our variants, does more than set defaults.
        mixed: The classes of firm, if `firm_class` is a `FirmMix`.
        paying_class: The class of firm whose `other_costs_go_to` holds for all.
        declaring: For each stage or series that only some of those have, the ones that do.
    """

    _compile_time_constants = ("is_built_in", "has_user_code", "has_custom_labour", "is_mixed")

    def __init__(self, model_class: type, options: Mapping[str, Any] | None = None) -> None:
        self.model_class, self.roles = model_class, roles_of(model_class, options or {})
        self.classes = self.roles | {"model": model_class}
        self.user_roles = {role: kind for role, kind in self.classes.items() if user_bases(kind)}
        self.is_built_in = not self.user_roles
        self.sectors = tuple(role for role in self.roles if role not in BUILT_IN)
        self.aggregates = ("household", "bank", "central_bank", *self.sectors)
        self.holders = ("household", "firms", "central_bank", *self.sectors)
        firm: Any = self.roles["firm"]
        self.firm_class: type[Firm] = firm
        self.mixed = classes_in(firm)
        self.is_mixed = bool(self.mixed)
        bases = (base for _, kind in self.user_classes for base in user_bases(kind))
        self.has_user_code = any(map(_has_user_code, bases))
        self.has_custom_labour = has_custom_labour(firm)
        for kind in (firm, *self.mixed):
            with located(f"{kind.__name__}.other_costs_go_to"):
                check_choice("sector", kind.other_costs_go_to, ("household", *self.sectors))
        self.paying_class = paying_class(firm)

        self.settings: list[tuple[type, str]] = []  # where a class reads a parameter
        self.defaults = self._read_parameters()
        self.table = self.defaults.table
        self.parameter_names = frozenset(self.table)
        self.user_stages = tuple(UserStage(*declared) for declared in self._declared(Place))
        self.series = self._read_series()
        self.declaring = self._read_mix()
        self.formulas = ", ".join(series.formula for series in self.series.values())
        self.money = {role: money_of(kind) for role, kind in self.classes.items()}

    def __reduce__(self) -> Any:
        return ModelDefinition, (self.model_class, self.class_options)

    def __deepcopy__(self, _: object) -> ModelDefinition:
        return self

    @property
    def user_classes(self) -> list[tuple[str, type]]:
        """Each user-defined class with its role, those of a `FirmMix` included."""
        return [
            *self.user_roles.items(),
            *(("firm", kind) for kind in self.mixed if user_bases(kind)),
        ]

    @property
    def class_options(self) -> dict[str, type]:
        """The keywords that give a model these classes."""
        return {f"{role}_class": kind for role, kind in self.roles.items()}

    def _declared(self, sort: type) -> Iterator[tuple[str, type, str, Any]]:
        """Each declaration of one sort, with its role, class and name."""
        seen = []  # the classes of a mix may share a declaration
        for role, kind in (*(("firm", kind) for kind in self.mixed), *self.classes.items()):
            for name, declaration in declarations_of(kind).items():
                if type(declaration) is sort and (role, name, declaration) not in seen:
                    seen.append((role, name, declaration))
                    yield role, kind, name, declaration

    def _read_mix(self) -> dict[str, tuple[type, ...]]:
        """For each stage or series that only some classes of a `FirmMix` declare, those classes."""
        shares = getattr(self.firm_class, "shares", {}) if self.mixed else {}
        for name in (share for share in shares.values() if isinstance(share, str)):
            with located(f"{self.firm_class.__name__}.shares"):
                check_choice("parameter", name, self.table)
        declaring: dict[str, tuple[type, ...]] = {}
        for kind in self.mixed:
            for name, declaration in declarations_of(kind).items():
                if not isinstance(declaration, Parameter):
                    declaring[name] = (*declaring.get(name, ()), kind)
        return {name: kinds for name, kinds in declaring.items() if kinds != self.mixed}

    def bind_defaults(self) -> None:
        """Take in the numbers that were assigned to a class after it was defined."""
        declared = [name for _, _, name, _ in self._declared(Parameter)]
        for role, kind in self.user_roles.items():
            bind_defaults(kind, also=declared if role == "model" else ())

    def _read_parameters(self) -> Parameters:
        rows: dict[str, Parameter] = {}
        visible: dict[str, set[str]] = {role: set(PARAMETERS) for role in self.user_roles}
        for role, kind, name, row in self._declared(Parameter):
            with located(f"{kind.__name__}.{name}"):
                row = self._checked(row, rows.get(name) if role != "model" else None)
            rows[name] = row
            visible[role].add(name)

        self.bind_defaults()
        changed: dict[str, tuple[float, str]] = {}
        for role, kind in self.user_roles.items():
            for name in visible[role] | set(rows if role == "model" else ()):
                if (default := self._default(kind, name)) is None:
                    continue
                other, owner = changed.get(name, (default, ""))
                if other != default and role != "model":
                    raise InputError(f"{owner} and {kind.__name__} give {name} different defaults.")
                changed[name] = default, kind.__name__
        for name, (default, owner) in sorted(changed.items()):
            row = rows.get(name) or PARAMETERS[name]
            with located(f"{owner}.{name}"):
                rows[name] = replace(row, default=row.check(default))
        return declarations.parameters_class(tuple(rows.values()))()

    def _checked(self, row: Parameter, earlier: Parameter | None) -> Parameter:
        if row.name in PARAMETERS:
            raise InputError(f"This is built in. To change its default: {row.name} = {row.default}")
        if row.name != row.name.lower().strip("_"):
            raise InputError("A parameter needs a name in lower case, with no _ at either end.")
        if meaning := _other_meaning(row.name):
            raise InputError(f"{row.name} is already {meaning}. Give the parameter another name.")
        if earlier and replace(earlier, owner=row.owner) != row:
            raise InputError(f"{earlier.owner} declares another parameter of that name.")
        return row

    def _default(self, kind: type, name: str) -> float | None:
        """The default that a class gives to a parameter, if it gives one."""
        base = next((base for base in user_bases(kind) if name in vars(base)), None)
        if base is None or not isinstance(setting := vars(base)[name], ParameterValue):
            return None
        self.settings.append((base, name))
        return setting.default

    def _read_series(self) -> dict[str, Series]:
        series = SERIES | {f"{s}_balance": Series(f"{s}.balance", True) for s in self.sectors}
        for role, kind, name, quantity in self._declared(Quantity):
            if quantity.is_recorded:
                if name in series or name == "step":
                    raise InputError(f"{kind.__name__}.{name}: there is a series of that name.")
                if isinstance(getattr_static(kind, name, None), FunctionType):
                    raise InputError(
                        f"{kind.__name__}.{name} overrides a series, so it needs @recorded too."
                    )
                source = f"{role}.{name}".removeprefix("model.")
                series[name] = Series(source, quantity.is_money, not quantity.is_stored)
        return series

    def _merged(self, attribute: str) -> dict[str, Any]:
        """The entries of a dict that any of the classes may have."""
        found: dict[str, Any] = {}
        for _, kind in self.user_classes:
            for base in reversed(user_bases(kind)):
                if isinstance(entries := vars(base).get(attribute), Mapping):
                    found |= entries
        return found

    @cached_property
    def statistics(self) -> dict[str, Any]:
        """Those that the classes bring to every sweep."""
        return {name: f for name, f in self._merged("statistics").items() if inspect.isfunction(f)}

    @cached_property
    def presets(self) -> dict[str, Preset]:
        """The paper's, and then those that the classes bring."""
        own = self._merged("presets")
        for name, preset in own.items():
            with located(f"The preset {shown(name)}"):
                if not isinstance(preset, Preset) or name != str(name).lower():
                    raise InputError("It must be a Preset, with a name in lower case.")
                self.defaults.updated(preset.parameters)
                Timeline(preset.timeline).resolved(self.table).check_holders(self.holders)
                check_count("steps", 1 if preset.steps is None else preset.steps, 1)
        return PRESETS | own
