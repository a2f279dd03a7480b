"""How much work a small economy is given, which decides whether plain agents are quick enough.

Work is counted in steps of one firm on the agents engine, which take about 10 µs each.
"""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

SMALL_ECONOMY = 200  # up to this many firms, "auto" picks agents, unless much work is planned
REST_OF_A_STEP = 20  # all but the firms costs as much as this many of them. So does a NumPy step.
WORTH_COMPILING = 50_000  # this much takes as long as loading the numba engine
WORTH_SAYING = 300_000

LOG = logging.getLogger("mark0_mesa.speed")
_PLANNED_STEPS = ContextVar("planned_steps", default=0)


@contextmanager
def planned(steps: int) -> Iterator[None]:
    """In this context, "auto" picks the engine that is quickest for so many steps in all."""
    token = _PLANNED_STEPS.set(steps)
    try:
        yield
    finally:
        _PLANNED_STEPS.reset(token)


def is_light(n_firms: int) -> bool:
    """Whether "auto" should leave these firms as plain agents."""
    work = (n_firms + REST_OF_A_STEP) * _PLANNED_STEPS.get()
    return n_firms <= SMALL_ECONOMY and work < WORTH_COMPILING


class SlowSteps:
    """Adds up the work that "auto" has left to plain agents, over all models of the process."""

    def __init__(self) -> None:
        self.work = 0

    def count(self, n_firms: int) -> None:
        """Count one step. Say once how to be faster, in the log, since a warning may be raised."""
        before, self.work = self.work, self.work + n_firms + REST_OF_A_STEP
        if before < WORTH_SAYING <= self.work:
            LOG.warning(
                "With %d firms or fewer, Mark0Model uses plain agents, which are slow. If you have "
                'the compiler and your classes compile, engine="numba" is many times faster. To '
                'keep plain agents without this message, pass engine="agents".',
                SMALL_ECONOMY,
            )


SLOW_STEPS = SlowSteps()
