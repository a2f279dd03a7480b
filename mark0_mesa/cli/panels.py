"""The option --panel of `mark0 run`: the firms' attributes in every recorded step."""

from __future__ import annotations

import shutil
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated, Any

from mark0_mesa._support.checks import check_choice, require, shown
from mark0_mesa._support.errors import InputError
from mark0_mesa._support.files.writing import RESULTS, nearest_existing
from mark0_mesa._support.interrupts import deferred_interrupt
from mark0_mesa.cli.options import option

if TYPE_CHECKING:
    from mark0_mesa.model import Mark0Model

Names = Annotated[
    list[str] | None, option("NAMES", "Also write each firm's cash,fragility or the like.")
]
Format = Annotated[str | None, option("NAME", "Write that panel as csv (default) or parquet.")]
FILES = ("panel.csv", "panel.parquet")
VALUES_PER_PIECE = 2**20


class PanelRun:
    """Takes a run's steps in pieces, and moves each piece's panel from the collector to a file."""

    def __init__(self, typed: list[str], form: str | None) -> None:
        self.form = check_choice(
            "panel format", (form or "csv").strip().lower(), ("csv", "parquet")
        )
        self.file_name = f"panel.{self.form}"
        if self.form == "parquet":
            require("pyarrow", "A panel in Parquet", "parquet")
        if not (names := " ".join(typed).replace(",", " ").split()):
            raise InputError("--panel needs the names of attributes, such as cash,fragility.")
        for name in {"step", "firm", "average_price"}.intersection(names):
            raise InputError(f"Leave {name} out of --panel, which has such a column of its own.")
        self.reporters = {name: name for name in names}
        self.reporters["average_price"] = "market.average_price"  # the unit of the firms' money

    def check(self, model: Mark0Model, steps: int, out: Path | None) -> int:
        """Refuse a panel that cannot be written. Return the most bytes that it should take."""
        from mark0_mesa.experiments.files.panel_file import FORMATS
        from mark0_mesa.simulation.engines.array_reports import is_scalar

        collector = model.datacollector
        if collector.agent_reporters:
            raise InputError("--panel cannot be used with a model that has agent_reporters.")
        self.attach(model)
        for name in self.reporters.values():
            values = model.firms.report(name).ravel()
            if values.dtype == object and (wrong := [x for x in values if not is_scalar(x)]):
                raise InputError(
                    f"A panel holds numbers and text, but {name} is {shown(wrong[0])}."
                )
        records = (model.steps + steps) // collector.every - model.steps // collector.every + 1
        columns = len(self.reporters) + 0.7  # the step and the firm are short
        size = int(records * model.n_firms * columns * FORMATS[self.form].BYTES_PER_VALUE)
        free = shutil.disk_usage(nearest_existing(out or RESULTS)).free
        if size > free:
            raise InputError(
                f"The panel would take about {size / 1e9:,.1f} GB, and the disk has "
                f"{free / 1e9:,.1f} GB free. Thin it with --record-every, or name fewer attributes."
            )
        return size

    def attach(self, model: Mark0Model) -> None:
        """Have the model's collector record the panel."""
        model.datacollector.report_firms(model, self.reporters)

    @contextmanager
    def writing(self, folder: Path) -> Iterator[None]:
        """In this context, the panel goes to a temporary file, until `move_to`."""
        from mark0_mesa.experiments.files.panel_file import FORMATS

        with TemporaryDirectory(".tmp", ".", folder) as temporary:
            self._writer = FORMATS[self.form](Path(temporary, self.file_name))
            with closing(self._writer):
                yield

    def advance(self, model: Mark0Model, steps: int, progress: Callable[[Any], None]) -> None:
        """As `running.advance`. Afterwards the model has no reporters, so it can be saved."""
        from mark0_mesa.simulation import running

        collector, end = model.datacollector, model.steps + steps
        per_record = model.n_firms * len(self.reporters)
        piece = collector.every * max(VALUES_PER_PIECE // per_record, 1)
        self.attach(model)
        if model.steps == 0 and not self._writer.path.exists():
            collector.panel.record(model, collector.agent_reporters)
        try:
            while model.running and model.steps < end:
                running.advance(model, min(piece, end - model.steps), progress)
                self._write(collector)
        finally:
            self._write(collector)
            collector.report_firms(model, {})

    def _write(self, collector: Any) -> None:
        with deferred_interrupt():
            table = collector.get_agent_vars_dataframe() if collector.panel else None
            collector.panel.clear()
            if table is not None:
                index = table.index.set_levels(table.index.levels[0].astype(int), level=0)
                self._writer.write(table.set_axis(index.rename(["step", "firm"])))

    def move_to(self, folder: Path) -> None:
        """Finish the file, and put it there."""
        self._writer.close()
        if self._writer.path.exists():  # or else no step was recorded
            self._writer.path.rename(folder / self.file_name)
