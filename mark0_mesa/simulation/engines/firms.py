"""What the scheduler asks of the firm sector, whichever way it is stored."""

from __future__ import annotations

import inspect
from abc import ABC, abstractmethod
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mark0_mesa import rules
from mark0_mesa._support.checks import check_choice
from mark0_mesa._support.parameter_attributes import ParameterValue
from mark0_mesa._support.state.footprint import bytes_per_agent
from mark0_mesa._support.state.number_types import UNSET, Attribute
from mark0_mesa.agents import Firm
from mark0_mesa.market import Totals
from mark0_mesa.simulation.extending.declarations import money_of
from mark0_mesa.simulation.fields import COUNTED, FIELDS, SCRATCH, Columns

if TYPE_CHECKING:
    from mesa.agent import AgentSet

    from mark0_mesa.model import Mark0Model

MAX_AGENTS = 1_000_000


BYTES_PER_FIRM = {"agents": 1500, "numpy": 200, "numba": 180}


# What one call of compiled code did: how many steps it took, a row of the series for each that was
# recorded, and any error that ended the next step early.
StepsTaken = tuple[int, NDArray[np.float64], BaseException | None]


class Compilation(NamedTuple):
    """What runs as compiled code. `reason` says why the firms, or whole steps, do not."""

    firms: bool
    steps: bool
    reason: str
    functions: tuple[str, ...] = ()
    source: str = ""  # the generated code

    def __repr__(self) -> str:
        if not self.firms:
            return f"Nothing is compiled. {self.reason}."
        if not self.steps:
            return f"The firms are compiled, and Python runs the other agents. {self.reason}."
        return f"Whole steps are compiled, from {len(self.functions)} functions."


class Firms(ABC):
    """All the firms: `model.firms`. Each engine is a subclass."""

    def __init__(self, model: Mark0Model, firm_class: type[Firm]) -> None:
        self.model, self.firm_class = model, firm_class
        self.may_fall_back = False  # to a slower engine, from one that cannot go on
        self.why_not_compiled = f"This is the {model.engine} engine"
        self.texts: dict[str, str] = {}  # the user's source that was compiled, and its files
        self.is_prepared = False  # whether no other code has run since `prepare`
        self.is_observed = False  # whether anyone has asked for `agents`
        self._noted: NDArray[np.float64] = np.empty(0)

    def __len__(self) -> int:
        return self.model.parameters.n_firms

    @property
    def footprint(self) -> int:
        """Roughly the bytes that the firms take."""
        held = bytes_per_agent(self.in_order()) if self.has_objects else 0
        return len(self) * (BYTES_PER_FIRM[self.model.engine] + held)

    @property
    def has_objects(self) -> bool:
        """Whether the firms exist as objects. The array engines make them only when asked."""
        return True

    @property
    def has_custom_labour(self) -> bool:
        """Whether workforces and payrolls must be asked of the firms themselves."""
        return self.model.definition.has_custom_labour

    @property
    def classes(self) -> set[type[Firm]]:
        """Those that the firms really have. `create_agents` may make others than `firm_class`."""
        return {self.firm_class}

    @cached_property
    def money(self) -> dict[type[Firm], tuple[str, ...]]:
        """For each of them, the attributes that are declared as money."""
        return {kind: money_of(kind) for kind in self.classes}

    def holds_money_in_containers(self) -> bool:
        """Whether any firm has more than a number in one of those."""
        held = (self.describe(name) for names in self.money.values() for name in names)
        return any(each and each.kind is None for each in held)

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
    def settle_accounts(self) -> tuple[float, float, float]:
        """Stage 6: book profits, and return the totals of sales, dividends and other costs."""

    @abstractmethod
    def revive(self) -> Totals:
        """Stage 7: reopen some closed firms, at the expense of those with cash."""

    # The state

    @abstractmethod
    def change_unit(self, unit: float) -> None:
        """Count money in units of `unit`, and drop negligible amounts."""

    @abstractmethod
    def columns(self) -> Columns:
        """A copy of the state: one array for each of `FIELDS`."""

    @abstractmethod
    def restore(self, columns: Columns) -> None:
        """The reverse of `columns`."""

    @property
    @abstractmethod
    def agents(self) -> AgentSet:
        """The firms, as Mesa agents."""

    @abstractmethod
    def in_order(self) -> list[Firm]:
        """The same, by their ids, however `agents` has been sorted."""

    @abstractmethod
    def attribute_names(self) -> set[str]:
        """The names of all attributes that any firm has."""

    @abstractmethod
    def attribute_values(self, skipped: tuple[str, ...]) -> dict[str, list[Any]]:
        """The firms' attributes other than these, with UNSET for a firm that has none."""

    @abstractmethod
    def describe(self, name: str) -> Attribute | None:
        """What the firms hold under this name, if anything."""

    @abstractmethod
    def values_of(self, name: str) -> list[Any]:
        """One attribute of each firm, with UNSET for a firm that has none."""

    @abstractmethod
    def index_of(self, firm: object) -> int | None:
        """The place of one of these firms, or None for anything else."""

    def places_in(self, which: type | str | None) -> NDArray[Any]:
        """The places of the firms in a set that users may have sorted.

        That is `agents`, or with "model" it is `model.agents`, or else `agents_by_type[which]`.
        """
        return np.arange(len(self))

    def replace_value(self, name: str, firm: int, value: Any) -> None:
        """Give one firm a new sequence, in the place of one that it has."""
        raise NotImplementedError

    @abstractmethod
    def restore_attribute(self, name: str, values: list[Any]) -> None:
        """The reverse of `attribute_values`, for one attribute."""

    @abstractmethod
    def restore_double_precision(self) -> None:
        """Convert any built-in attribute that user code has left in another of NumPy's types."""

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
        columns = self.columns()
        labour = self.labour() if self.has_custom_labour else ()
        return np.concatenate([*(columns[name] for name in COUNTED), labour])

    # For stages and series of one's own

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
        kinds = self.model.definition.declaring.get(name, object) if type(name) is str else object
        firms = [firm for firm in self.in_order() if firm.active and isinstance(firm, kinds)]
        if firms and not (isinstance(name, str) and hasattr(type(firms[0]), name)):
            check_choice("attribute of a firm", name, dict.fromkeys(vars(firms[0])))
        return firms

    # For shocks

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
        wanted, draws = round(share * len(places)), self.model.rng.random(len(places)).tolist()
        for seen, (place, draw) in enumerate(zip(places, draws, strict=True)):
            if draw * (len(places) - seen) < wanted - len(chosen):  # Knuth's selection sampling
                chosen.append(place)
        cash = firms["cash"][chosen]
        for name in ("active", "cash", "output", "demand", "profit"):
            firms[name][chosen] = 0
        self.restore(firms)
        return float(cash.clip(0.0, np.inf).sum()), abs(float(cash.clip(-np.inf, 0.0).sum()))

    # For an engine that compiles

    def prepare(self, early: bool = False) -> None:  # noqa: B027
        """Take in any change of the classes, and compile, unless it is too `early` for that."""

    def prepare_if_unchanged(self) -> bool:
        """A quick `prepare`. It returns False if any method, or any number's type, has changed."""
        return False

    def compilation(self) -> Compilation:
        """What is compiled."""
        return Compilation(False, False, self.why_not_compiled)

    def prepare_if_edited(self) -> None:  # noqa: B027
        """The same between two stages, if Python has changed a firm."""

    def steps_per_call(self) -> int:
        """How many whole steps `take_steps` may take now. With 0, the scheduler must run."""
        return 0

    def take_steps(self, steps: int, record_every: int = 0) -> StepsTaken:
        """Take up to so many steps, and measure those that are multiples of `record_every`."""
        raise NotImplementedError

    def take_compiled_step(self) -> bool:
        """Do the scheduler's work for one step, if compiled code can, and measure the series."""
        return False

    def is_self_contained(self) -> bool:
        """Whether the compiler can prove that a copy's steps change nothing outside the copy."""
        from mark0_mesa.compiled.engine.analysis import is_self_contained

        return is_self_contained(self)

    # Totals and tables

    def totals(self) -> Totals:
        """Add the firms up."""
        totals = add_up(self.columns())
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

    def to_dataframe(self) -> pd.DataFrame:
        """One row per firm. Money is in the current unit, that of `model.market.average_price`.

        Fragility is debt over payroll. It is infinite for a firm with a balance and no payroll.
        After it come the attributes that a subclass adds.
        """
        table = self.columns()
        cash, payroll = table["cash"], table["wage"] * table["output"]
        with np.errstate(all="ignore"):
            table["fragility"] = np.where(cash == 0, 0.0, -cash / payroll)
        if self.has_custom_labour or any(c.fragility is not Firm.fragility for c in self.classes):
            table["fragility"] = np.array(
                [firm.active and firm.fragility for firm in self.in_order()], float
            )

        @cache
        def usual(name: str) -> Any:
            held = inspect.getattr_static(self.firm_class, name, None)
            return (
                getattr(self.model.parameters, name) if isinstance(held, ParameterValue) else held
            )

        own = {
            name: [usual(name) if v is UNSET else v for v in values]
            for name, values in sorted(self.attribute_values((*FIELDS, *SCRATCH)).items())
            if name[0] != "_" and any(value is not UNSET for value in values)
        }
        index = pd.RangeIndex(1, len(self) + 1, name="firm")
        return pd.DataFrame({**table, **own}, index=index, copy=False)


@np.errstate(all="ignore")  # overflow is reported once, as a divergence
def add_up(firms: Columns) -> Totals:
    """The totals of these firms."""
    output, cash = firms["output"], firms["cash"]
    return Totals(
        output=float(output.sum()),
        value=float((firms["price"] * output).sum()),
        payroll=float((firms["wage"] * output).sum()),
        deposits=float(cash.clip(0.0, np.inf).sum()),
        debt=abs(float(cash.clip(-np.inf, 0.0).sum())),
        active=int(np.count_nonzero(firms["active"])),
    )
