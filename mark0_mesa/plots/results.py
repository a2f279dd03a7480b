"""What the figures of an optimisation, a calibration and the stiff directions share."""

from typing import Any

from mark0_mesa._support.errors import InputError
from mark0_mesa.experiments.axes import linked
from mark0_mesa.experiments.calibration import Calibration
from mark0_mesa.experiments.optimize import Optimum
from mark0_mesa.plots import style
from mark0_mesa.simulation.scenarios.labels import labels_of


def label_axis(axis: Any, key: str, found: Optimum | Calibration, short: bool = False) -> None:
    """Name the parameter that this axis shows."""
    names, labels = linked(key), labels_of(found.runs)
    if short:
        axis.set_label_text(" = ".join(style.symbol(name, labels) for name in names))
    else:
        axis.set_label_text(style.axis_label(names, labels))
    if style.row_of(names[0], labels).is_rate:
        style.in_percent(axis)


def check_result(found: object, kind: type, source: str) -> None:
    """Refuse anything but what the function `source` returns."""
    if not isinstance(found, kind):
        raise InputError(f"This plot takes what {source} returns.")
