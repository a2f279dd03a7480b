"""A model that diverged, or whose step was cut short, refuses to go on. Mesa would say nothing."""

import warnings
from typing import Any

from mark0_mesa._support.errors import DivergenceError, DivergenceWarning, StoppedError


def check_not_stopped(model: Any) -> None:
    """Raise if the model cannot go on."""
    if model.status != "ok":
        raise StoppedError(f"This model cannot go on. {model.stop_reason}")


def stop(model: Any, status: str, reason: str) -> None:
    """End the run for good."""
    model.status, model.stop_reason, model.running = status, reason, False
    if stepper := getattr(model, "_default_schedule", None):
        stepper.pause()  # Mesa 3.5 then schedules no further step, so that `run_for` ends too


class StopOnError:
    """Wraps whatever advances the economy, and stops the model if that does not finish."""

    __slots__ = ("model",)

    def __init__(self, model: Any) -> None:
        self.model = model

    def __enter__(self) -> None:
        check_not_stopped(self.model)

    def __exit__(self, _: object, error: BaseException | None, __: object) -> bool:
        model = self.model
        if error is None:
            return False
        if not isinstance(error, DivergenceError):
            stop(model, "failed", f"A step was cut short by {error!r}.")
            return False
        stop(model, "diverged", f"The economy diverged in step {model.schedule.step:,}: {error}.")
        if model.warns_of_divergence:
            warnings.warn(model.stop_reason, DivergenceWarning, stacklevel=2)
        return True
