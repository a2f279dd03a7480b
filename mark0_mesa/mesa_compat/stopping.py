"""A model that diverged, or whose step was cut short, refuses to go on. Mesa would say nothing."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from mark0_mesa.inputs.errors import DivergenceError, DivergenceWarning, StoppedError
from mark0_mesa.mesa_compat import clock


def check_not_stopped(model: Any) -> None:
    """Raise if the model cannot go on."""
    if model.status != "ok":
        raise StoppedError(f"This model cannot go on. {model.stop_reason}")


def stop(model: Any, status: str, reason: str) -> None:
    """End the run for good."""
    model.status, model.stop_reason, model.running = status, reason, False
    clock.pause(model)


@contextmanager
def stop_on_error(model: Any) -> Iterator[None]:
    """Wraps whatever advances the economy, and stops the model if that does not finish."""
    check_not_stopped(model)
    try:
        yield
    except DivergenceError as cause:
        stop(model, "diverged", f"The economy diverged in step {model.schedule.step:,}: {cause}.")
        if model.warns_of_divergence:
            warnings.warn(model.stop_reason, DivergenceWarning, stacklevel=3)
    except BaseException as error:
        stop(model, "failed", f"A step was cut short by {error!r}.")
        raise
