"""Attributes that read a parameter, so that `self.price_step` is the value now in force."""

from collections.abc import Collection
from typing import Any

from mesa import Agent, Model

from mark0_mesa._support.checks import is_number, shown
from mark0_mesa._support.code.user_code import user_bases
from mark0_mesa._support.errors import InputError
from mark0_mesa._support.parameter_table import Parameter

_HOLDERS = (Agent, Model)


class ParameterValue:
    """It reads the model's parameter. An agent may hide it with a value of its own."""

    def __init__(self, name: str = "", default: float | None = None) -> None:
        self.name, self.default = name, default  # None leaves the built-in default

    def __set_name__(self, owner: type, name: str) -> None:
        self.name, self.owner = name, owner

    def __get__(self, holder: Any, owner: Any = None) -> float:
        if not isinstance(holder, _HOLDERS):  # None for a class, or an instance of a plain mixin
            if self.default is not None:
                return self.default
            return owner._built_in_parameters[self.name].default  # type: ignore[no-any-return]
        return getattr(holder.parameters, self.name)  # type: ignore[no-any-return]


class SharedParameterValue(ParameterValue):
    """A parameter of which the whole economy has one value."""

    def __set__(self, holder: object, value: object) -> None:
        raise InputError(
            f"Use model.set_parameters({self.name}={shown(value)}) to change {self.name}."
        )


class FirmDefault(ParameterValue):
    """A default that a subclass of `Firm` gives.

    The model takes its defaults from `firm_class` alone. A firm of another class keeps the number
    that its own class gives, unless that is a class of a `FirmMix` which declares the parameter.
    """

    _compile_time_constants = ("is_declared",)

    def __set_name__(self, owner: type, name: str) -> None:
        super().__set_name__(owner, name)
        self.is_declared = name in vars(owner).get("_declared", ())

    def __get__(self, holder: Any, owner: Any = None) -> float:
        if isinstance(holder, Agent):
            definition = holder.model._definition
            if issubclass(definition.firm_class, self.owner) or (
                definition.is_mixed and self.is_declared
            ):
                return getattr(holder.parameters, self.name)  # type: ignore[no-any-return]
        return super().__get__(None, owner)


def declared_parameters(kind: type) -> set[str]:
    """The names of the parameters that a class and its bases declare."""
    declarations = (vars(base).get("_declared", {}) for base in kind.__mro__)
    return {name for each in declarations for name in each if isinstance(each[name], Parameter)}


def bind_defaults(kind: Any, also: Collection[str] = ()) -> None:
    """Turn each number that a class gives under a parameter's name into a `ParameterValue`.

    So `price_step = 0.1` in a class's body changes the default, and `self.price_step` still follows
    a timeline. This is done as the class is defined. `also` names parameters of other classes.
    """
    names = {*kind._built_in_parameters, *declared_parameters(kind), *also}
    for base in user_bases(kind):
        for name in names.intersection(vars(base)):
            names.remove(name)
            held, wanted = vars(base)[name], kind._parameter_value_class
            if wanted is ParameterValue and name not in kind._built_in_parameters:
                wanted = SharedParameterValue
            if is_number(held) or (isinstance(held, ParameterValue) and type(held) is not wanted):
                setting = wanted(name, held if is_number(held) else held.default)
                setting.__set_name__(base, name)
                setattr(base, name, setting)
