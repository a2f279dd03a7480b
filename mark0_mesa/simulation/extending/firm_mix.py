"""Firms of several classes in one economy."""

import math
from collections.abc import Mapping
from itertools import accumulate, pairwise
from types import FunctionType
from typing import Any, ClassVar

from mark0_mesa._support.checks import is_number, shown
from mark0_mesa._support.code.user_code import names_used, user_members
from mark0_mesa._support.errors import InputError
from mark0_mesa.agents.base import Economy
from mark0_mesa.agents.firm import Firm


class FirmMix(Firm):
    """A `firm_class` that stands for several classes of firm. No firm is of this class itself.

    `shares` gives each class its share of the firms: a number, the name of a parameter, or for one
    class `...`, which is the rest. The firms are created class by class, in that order.

        class Industry(FirmMix):
            rigid_share = parameter(0.3, 0, 1, "Share of the firms whose prices are rigid")
            shares = {Rigid: "rigid_share", Firm: ...}
    """

    shares: ClassVar[Mapping[type[Firm], Any]] = {}

    @classmethod
    def create_agents(cls, model: Economy, n: int) -> list[Firm]:
        """Each class gets its share of the firms, to within one."""
        ends = [round(n * total) for total in accumulate(cls._shares_in(model))]
        counts = (end - start for start, end in pairwise([0, *ends[:-1], n]))
        pairs = zip(cls.shares, counts, strict=True)
        return [firm for kind, count in pairs for firm in kind.create_agents(model, count)]

    @classmethod
    def _shares_in(cls, model: Economy) -> list[float]:
        given = {
            kind: getattr(model.parameters, share) if isinstance(share, str) else share
            for kind, share in cls.shares.items()
        }
        total = sum(share for share in given.values() if share is not ...)
        shares = [max(1 - total, 0.0) if share is ... else share for share in given.values()]
        if not (min(shares) >= 0 and math.isclose(sum(shares), 1)):
            listed = ", ".join(f"{k.__name__} {x:g}" for k, x in zip(given, shares, strict=True))
            raise InputError(
                f"{cls.__name__}.shares must be from 0 and add up to 1, not: {listed}."
            )
        return shares


def classes_in(firm_class: type[Firm]) -> tuple[type[Firm], ...]:
    """Those of a mix, once its `shares` have been checked. Any other class has none."""
    if not issubclass(firm_class, FirmMix):
        return ()
    shares, name = firm_class.shares, firm_class.__name__
    if not (isinstance(shares, Mapping) and shares and all(map(_is_firm_class, shares))):
        raise InputError(
            f"{name}.shares must be a dict from subclasses of Firm to their shares, such as "
            f"{{Rigid: 0.3, Firm: ...}}, not {shown(shares)}."
        )
    numbers = [share for share in shares.values() if not isinstance(share, str)]
    if sum(share is ... for share in numbers) > 1 or not all(
        x is ... or is_number(x) for x in numbers
    ):
        raise InputError(
            f"Each of {name}.shares must be a number or the name of a parameter. One may be `...`."
        )
    return tuple(shares)


def paying_class(firm_class: type[Firm]) -> type[Firm]:
    """The class that says who gets the firms' other costs. They are added up, and paid as one."""
    payers: dict[str, type[Firm]] = {}
    for kind in filter(_has_other_costs, classes_in(firm_class)):
        has_own_payee = "other_costs_go_to" in dict(user_members(kind))
        payer = kind if has_own_payee else firm_class
        payers.setdefault(payer.other_costs_go_to, payer)
    if len(payers) > 1:
        raise InputError(
            f"The classes of {firm_class.__name__} that have other costs need the same "
            f"other_costs_go_to, not {' and '.join(map(repr, payers))}. Pay one sector, and have "
            "it pass a part on with model.transfer."
        )
    return next(iter(payers.values()), firm_class)


def _has_other_costs(kind: type) -> bool:
    """Whether the class defines them, or one of its methods may set them."""
    members = user_members(kind)
    codes = (member.__code__ for _, member in members if isinstance(member, FunctionType))
    names = {*dict(members), *(name for code in codes for name in names_used(code))}
    return not names.isdisjoint(("other_costs", "other_costs_go_to"))


def _is_firm_class(kind: object) -> bool:
    return isinstance(kind, type) and issubclass(kind, Firm) and not issubclass(kind, FirmMix)
