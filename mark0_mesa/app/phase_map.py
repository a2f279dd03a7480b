"""A coarse phase map, computed in the background, one small economy per cell."""

import itertools
import threading
from typing import Any

from mark0_mesa.app.units import usual_range
from mark0_mesa.experiments.axes import check_ranges, linked, spaced
from mark0_mesa.experiments.economy import definition_of, specify
from mark0_mesa.experiments.runner import make_task
from mark0_mesa.experiments.runner.job import Job

CELLS, FIRMS, STEPS = 11, 500, 4000
_TURN = threading.Lock()  # one cell at a time, however many visitors ask for maps


class PhaseMap:
    """`phases[column, row]` fills up as its thread works, which starts at once."""

    def __init__(
        self,
        keys: tuple[str, str],
        parameters: dict[str, Any],
        options: dict[str, Any],
        is_yearly: bool,
        seed: int,
    ) -> None:
        self.keys, self.options, self.seed = keys, options, seed
        self.table = definition_of(self.options).table
        ranges = check_ranges(list(self.keys), self.table)
        ranges |= {key: usual_range(self.table[key], is_yearly) for key in keys if key != "policy"}
        self.values = [spaced(*ends, CELLS) for ends in ranges.values()]
        self.others = self._without_axes(parameters)
        self.phases: dict[tuple[int, int], str] = {}
        self.working = True
        self.omits_shocks = False  # whether its scenario has passing ones, which it leaves out
        self._cancelled = threading.Event()
        self._seen = (0, True)
        threading.Thread(target=self._compute, daemon=True).start()

    def _without_axes(self, parameters: dict[str, Any]) -> dict[str, Any]:
        moved = {"n_firms", *linked(self.keys[0]), *linked(self.keys[1])}
        return {name: value for name, value in parameters.items() if name not in moved}

    def is_stale(self, parameters: dict[str, Any]) -> bool:
        """Whether a parameter that the map holds fixed has changed since."""
        return self._without_axes(parameters) != self.others

    def point(self, column: int, row: int) -> dict[str, float]:
        """The parameters of one cell."""
        cell = zip(self.keys, self.values, (column, row), strict=True)
        return {name: values[index] for key, values, index in cell for name in linked(key)}

    def cancel(self) -> None:
        """Stop after the present cell."""
        self._cancelled.set()

    def has_news(self) -> bool:
        """Whether anything has happened since the last call."""
        before, self._seen = self._seen, (len(self.phases), self.working)
        return before != self._seen

    def _compute(self) -> None:
        try:
            job = Job(*specify(self.others | {"n_firms": FIRMS} | self.options, STEPS))
            for row, column in itertools.product(range(CELLS), repeat=2):
                with _TURN:
                    if self._cancelled.is_set():
                        break
                    task = make_task(self.point(column, row).items(), self.seed)
                    self.phases[column, row] = job(task).row.phase
                self._cancelled.wait(0.001)  # let another visitor's map have its turn
        finally:
            self.working = False
