"""`model.firms`: the markets between the firms, and their totals. Each engine is a subclass."""

from abc import abstractmethod
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mark0_mesa import rules
from mark0_mesa._support.checks import check_choice
from mark0_mesa.agents import Firm
from mark0_mesa.agents.base import Economy
from mark0_mesa.market import Totals, add_up
from mark0_mesa.simulation.engines import assignment
from mark0_mesa.simulation.engines.compilation import Compilable
from mark0_mesa.simulation.engines.storage import FirmStorage
from mark0_mesa.simulation.fields import COUNTED, FIELDS, restore_double_precision


class Firms(FirmStorage, Compilable):
    """This class is the part that the stages and the ledger use. Its two bases are the others."""

    def __init__(self, model: Economy, firm_class: type[Firm]) -> None:
        FirmStorage.__init__(self, model, firm_class)
        Compilable.__init__(self, model.engine)
        self.other_costs_paid = 0.0  # by all firms, in the last `settle_accounts`
        self._noted: NDArray[np.float64] = np.empty(0)

    def prepare(self, early: bool = False) -> None:
        if not early:
            restore_double_precision(self.model)

    # The stages. `agents/markets.py` says what each must do.

    @abstractmethod
    def remove_bankrupt(self) -> float:
        """Stage 1: close the bankrupt firms, and return their debts."""

    @abstractmethod
    def update(self) -> Totals:
        """Stage 3: set output, prices and wages, with this step's noise."""

    @abstractmethod
    def share_demand(self, budget: float) -> None:
        """Stage 5: split the household's budget among the firms."""

    @abstractmethod
    def settle_accounts(self) -> tuple[float, float]:
        """Stage 6: book profits, and return the totals of sales and of dividends."""

    @abstractmethod
    def revive(self) -> Totals:
        """Stage 7: reopen some closed firms, at the expense of those with cash."""

    # Whether the market must be counted again

    def note_state(self) -> None:
        """Remember the firms as they are now."""
        self._noted = self._counted_state()

    def has_changed(self) -> bool:
        """Whether anything that the market counts has changed since then."""
        return self._differs_from(self._noted)

    def _differs_from(self, before: NDArray[np.float64]) -> bool:
        self.restore_double_precision()
        return not np.array_equal(before, self._counted_state(), equal_nan=True)

    def _counted_state(self) -> NDArray[np.float64]:
        labour = self.labour() if self.has_custom_labour else ()
        return np.concatenate([*self.columns(COUNTED).values(), labour])

    # For user-defined stages and series

    def do(self, method: str) -> None:
        """Have every open firm run this method. If that changes any, tell the market."""
        before = self._counted_state()
        for firm in self._open(method):
            getattr(firm, method)()
        if self._differs_from(before):
            self.model.books.recount()

    def total(self, name: str) -> float:
        """The sum of an attribute or a property over the open firms."""
        return self.add(name)[0]

    def mean(self, name: str) -> float:
        """Its mean over them, or 0 if none is open."""
        total, count = self.add(name)
        return total / count if count else 0.0

    def add(self, name: str) -> tuple[float, float]:
        """That sum, and the number of open firms."""
        firms = self._open(name)
        return float(sum(getattr(firm, name) for firm in firms)), len(firms)

    def _open(self, name: str) -> list[Firm]:
        kinds = self.model._definition.declaring.get(name, object) if type(name) is str else object
        firms = [firm for firm in self.in_order() if firm.active and isinstance(firm, kinds)]
        if firms and not (isinstance(name, str) and hasattr(type(firms[0]), name)):
            check_choice("attribute of a firm", name, dict.fromkeys(vars(firms[0])))
        return firms

    # For shocks

    def set(self, name: str, values: Any) -> None:
        """Give each firm its own value of an attribute, in the order of `to_dataframe()`.

        The market's totals follow at once, and a change in the firms' total cash changes M.
        """
        assignment.check_name(self, name)
        given, model = assignment.one_for_each(self, name, values), self.model
        before, totals_before = self._counted_state(), self.totals()
        if name in FIELDS:
            old = self.columns()
            new = assignment.checked_field(old, name, given)
            undo = partial(self.restore, old)
            self.restore(old | {name: new})
        else:
            if row := model._definition.table.get(name):
                given = [*map(row.check, given)]
            undo = partial(self.assign, name, self.values_of(name))
            self.assign(name, given)
        try:
            has_changed, totals = self._differs_from(before), self.totals()
            assignment.check_totals(totals, totals_before, len(self))
        except Exception:  # which may come from a workforce of the user's
            undo()
            self.totals()  # an engine may keep its last sums
            raise
        if name == "cash":
            model.market.money += float((new - old["cash"]).sum())
        if has_changed:
            model.books.publish(totals)
            model.market.renew(totals)  # which that puts off until `firm_updates`

    def share_money(self, amount: float) -> bool:
        """Add to the open firms' cash, in proportion to their output. False if they have none."""
        firms = self.columns()
        weights = firms["output"] * firms["active"]
        if (output := float(weights.sum())) < rules.NEGLIGIBLE:
            return False
        self.restore(firms | {"cash": firms["cash"] + amount / output * weights})
        return True

    def close_by_lot(self, share: float) -> tuple[float, float]:
        """Close this share of the open firms, and return the deposits and debt that they had."""
        firms = self.columns()
        places, chosen = np.flatnonzero(firms["active"]).tolist(), list[int]()
        wanted = round(share * len(places))
        draws = self.model._lottery.random(len(places)).tolist()
        for seen, (place, draw) in enumerate(zip(places, draws, strict=True)):
            if draw * (len(places) - seen) < wanted - len(chosen):  # Knuth's selection sampling
                chosen.append(place)
        cash = firms["cash"][chosen]
        for name in ("active", "cash", "output", "demand", "profit"):
            firms[name][chosen] = 0
        self.restore(firms)
        return float(cash.clip(0.0, np.inf).sum()), abs(float(cash.clip(-np.inf, 0.0).sum()))

    # Totals

    def totals(self) -> Totals:
        """Add the firms up."""
        totals = add_up(self.columns(COUNTED))
        if self.has_custom_labour:
            payroll, workers = self.labour()
            return totals._replace(payroll=payroll, workers=workers)
        return totals

    def labour(self) -> tuple[float, float]:
        """The sums of the open firms' own `payroll` and `workforce`."""
        return Firms.add(self, "payroll")[0], Firms.add(self, "workforce")[0]

    def first_totals(self) -> Totals:
        """The same, before the rest of the model exists."""
        return self.totals()
