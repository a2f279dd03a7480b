"""One row for each step, whoever calls `collect`, and whichever DataCollector the model has."""

import warnings
from collections.abc import Iterable
from functools import partial
from typing import Any

import pandas as pd

from mark0_mesa._support.errors import InputWarning
from mark0_mesa.simulation.protocol import Model


def is_mid_step(model: Model) -> bool:
    """Whether a row that is taken now would bear the number of the step before."""
    if model.schedule.is_paused and not model._is_in_override:
        message = "collect does nothing between two stages. The step is recorded when it ends."
        warnings.warn(message, InputWarning, stacklevel=3)
        return True
    return False


def drop_earlier_row(columns: Iterable[Any]) -> None:
    """Keep the later of two rows for one step."""
    for values in columns:
        if len(values) > 1:
            del values[-2]


def adopt(collector: Any) -> None:
    """Have a user's DataCollector note its steps, and keep one row for each."""
    if "recorded_steps" not in vars(collector):
        collector.recorded_steps, collector.collect = [], partial(_collect_once, collector)


def _collect_once(collector: Any, model: Model) -> None:
    if not is_mid_step(model):
        rows = sum(map(len, collector.model_vars.values()))
        type(collector).collect(collector, model)
        if collector.model_vars and rows == sum(map(len, collector.model_vars.values())):
            return  # a subclass that skips some steps
        if collector.recorded_steps[-1:] == [model.steps]:
            drop_earlier_row([*collector.model_vars.values(), _mesas_steps(collector)])
        else:
            collector.recorded_steps.append(model.steps)


def _mesas_steps(collector: Any) -> Any:
    return getattr(collector, "_collection_steps", [])


def history(collector: Any) -> pd.DataFrame:
    """What any collector has recorded of the model, indexed by step."""
    if (steps := getattr(collector, "recorded_steps", None)) is None:
        table: pd.DataFrame = collector.get_model_vars_dataframe()
        return table
    index = pd.Index(steps, name="step", dtype=int)
    if not collector.model_reporters:
        return pd.DataFrame(index=index)
    table = pd.DataFrame(collector.get_model_vars_dataframe())
    return table.set_axis(index) if len(table) == len(index) else table


def forget(collector: Any) -> None:
    """Drop the history of any collector."""
    if hasattr(collector, "clear"):
        collector.clear()
    else:
        for values in (
            *collector.model_vars.values(),
            _mesas_steps(collector),
            collector.recorded_steps,
        ):
            values.clear()
