"""The recorded series, and the DataCollector that gathers them."""

from __future__ import annotations

from array import array
from collections.abc import Mapping
from functools import partial
from operator import attrgetter
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, NamedTuple

import mesa
import numpy as np
import pandas as pd

from mark0_mesa.checks import check_choice, shown
from mark0_mesa.engines.base import FIELDS
from mark0_mesa.errors import InputError

if TYPE_CHECKING:
    from mark0_mesa.model import Mark0Model

Reporters = Mapping[str, Any]


class Series(NamedTuple):
    """Where a series is read, and whether it is divided by the average price."""

    source: str
    real: bool = False


SERIES = {
    "unemployment": Series("market.unemployment"),
    "inflation": Series("market.inflation"),
    "expected_inflation": Series("central_bank.expected_inflation"),
    "policy_rate": Series("central_bank.policy_rate"),
    "loan_rate": Series("bank.loan_rate"),
    "deposit_rate": Series("bank.deposit_rate"),
    "caution": Series("market.caution"),
    "propensity": Series("household.propensity"),
    "log_price_level": Series("market.log_price_level"),
    "real_wage": Series("market.average_wage", real=True),
    "inactive_share": Series("market.inactive_share"),
    "savings": Series("household.savings", real=True),
    "consumption": Series("household.consumption", real=True),
    "firm_deposits": Series("market.firm_deposits", real=True),
    "firm_debt": Series("market.firm_debt", real=True),
    "default_losses": Series("bank.losses", real=True),
}
_READERS = {name: attrgetter(series.source) for name, series in SERIES.items()}


def measure(name: str, model: Mark0Model) -> float:
    """The present value of one series."""
    value: float = _READERS[name](model)
    return value / model.market.average_price if SERIES[name].real else value


def check_reporters(kind: str, reporters: Reporters | None) -> dict[str, Any]:
    """Check that reporters have one of the forms that Mesa takes."""
    if reporters is None:
        return {}
    if not isinstance(reporters, Mapping):
        raise InputError(f"{kind} must be a dict of names and reporters, not {shown(reporters)}.")
    for name, reporter in reporters.items():
        with_arguments = isinstance(reporter, list) and len(reporter) == 2 and callable(reporter[0])
        if not (isinstance(reporter, str) or callable(reporter) or with_arguments):
            raise InputError(
                f"{kind}[{shown(name)}] must be an attribute's name or a function, "
                f"not {shown(reporter)}."
            )
        if kind == "model_reporters" and (name in SERIES or name == "step"):
            raise InputError(f"model_reporters cannot use the built-in name {name!r}.")
    return dict(reporters)


def needs_firm_objects(agent_reporters: Reporters) -> bool:
    """Whether any per-firm reporter is more than the name of a column of the firms."""
    return any(reporter not in FIELDS for reporter in agent_reporters.values())


class Collector(mesa.DataCollector):  # type: ignore[misc]
    """Mesa's DataCollector with the model's series built in. Agent reporters see only firms."""

    def __init__(
        self, model: Mark0Model, model_reporters: Reporters, agent_reporters: Reporters
    ) -> None:
        built_in = {name: partial(measure, name) for name in SERIES}
        super().__init__(
            model_reporters=built_in | _resolved(model_reporters, model),
            agent_reporters=_resolved(agent_reporters, _firms(model)[0]) if agent_reporters else {},
        )
        # Plain arrays take a quarter of the memory of Mesa's lists of floats.
        self.model_vars.update({name: array("d") for name in built_in})
        self._collection_steps = array("d")

    def collect(self, model: Mark0Model) -> None:
        """Record the present step."""
        rows = len(self._collection_steps)
        super().collect(model)
        del self._collection_steps[rows:]  # only newer versions of Mesa have noted the step
        self._collection_steps.append(model.steps)

    def get_model_vars_dataframe(self) -> pd.DataFrame:
        """The series so far, indexed by step."""
        columns = {
            name: np.array(values) if isinstance(values, array) else values
            for name, values in self.model_vars.items()
        }
        steps = pd.Index(np.array(self._collection_steps, dtype=np.int64), name="step")
        return pd.DataFrame(columns, index=steps, copy=False)

    def _record_agents(self, model: Mark0Model) -> Any:
        return super()._record_agents(SimpleNamespace(agents=_firms(model)))


def _firms(model: Mark0Model) -> list[Any]:
    """The Firm agents or, on an engine without them, a stand-in for each with its columns."""
    if hasattr(model.firms, "agents"):
        return list(model.firms.agents)
    rows: Any = model.firms.to_dataframe().to_dict("index")
    return [SimpleNamespace(model=model, unique_id=i, **row) for i, row in rows.items()]


def _resolved(reporters: Reporters, example: object) -> dict[str, Any]:
    """Turn attribute names into functions now, since Mesa may record None for a mistyped one."""
    resolved = dict(reporters)
    for name, reporter in reporters.items():
        if isinstance(reporter, str):
            *path, attribute = reporter.split(".")
            owner = example
            for part in (*path, attribute):
                if not hasattr(owner, part):
                    check_choice("attribute", part, [a for a in vars(owner) if a[0] != "_"])
                owner = getattr(owner, part)
            resolved[name] = partial(attrgetter(reporter))
    return resolved
