"""The errors and warnings that this package raises on purpose."""

import warnings


class Mark0Error(Exception):
    """Base class. The message is meant for the user, and the command line prints it alone."""


class InputError(Mark0Error, ValueError):
    """A name, value or file was refused. Nothing was changed."""


class InputWarning(UserWarning):
    """The input was taken as given, but is probably not what was meant."""


class CompileWarning(InputWarning):
    """The numba engine cannot be used, or only in part, so the run is slower."""


class AuditWarning(UserWarning):
    """Money appeared or vanished, or the run depends on the unit of money. The run goes on."""


class LimitError(Mark0Error):
    """Compiled code met something that only Python can go on with. The engine catches this."""


class StageOrderError(Mark0Error, RuntimeError):
    """A stage was asked to run out of its turn."""


class StoppedError(Mark0Error, RuntimeError):
    """The model has stopped and cannot take another step."""


class DivergenceError(Mark0Error):
    """A stage left the range in which the model has a meaning. The scheduler catches this."""


class DivergenceWarning(RuntimeWarning):
    """The economy diverged. The run stopped, and kept its series so far."""


def notify(message: str, category: type[Warning]) -> None:
    """Warn of something that leaves the results right. It is shown, but is never raised.

    So advice cannot stop a program that turns warnings into errors.
    """
    try:
        warnings.warn(message, category, stacklevel=2)
    except category as raised:
        warnings.showwarning(raised, category, "mark0_mesa", 0)
