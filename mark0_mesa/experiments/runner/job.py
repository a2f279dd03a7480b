"""One run, reduced to a row of statistics. This is what a worker does."""

import io
import math
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Any, NamedTuple, Self

import numpy as np

from mark0_mesa._support.checks import check_count, located, refuse_one_seed, refuse_options
from mark0_mesa._support.code.sources import KNOWN_TEXTS
from mark0_mesa._support.errors import InputError, InputWarning
from mark0_mesa._support.files.software import software_versions
from mark0_mesa.experiments import economy
from mark0_mesa.experiments.runner.fingerprint import Fingerprints
from mark0_mesa.experiments.statistics import (
    BUILT_IN_STATISTICS,
    Statistic,
    Statistics,
    check_statistics,
    compute,
)
from mark0_mesa.experiments.summary import summarize_arrays
from mark0_mesa.model import Mark0Model
from mark0_mesa.parameters import Parameters, find_parameter, find_shock
from mark0_mesa.simulation import running, streams
from mark0_mesa.simulation.base import OPTIONS
from mark0_mesa.simulation.engines import fastest_engine
from mark0_mesa.simulation.engines.fallback import CannotCompile, NumbaFailed, announce_fallback
from mark0_mesa.simulation.extending import parameter_checks, reachability
from mark0_mesa.simulation.outside_state import SharedVariables
from mark0_mesa.simulation.recording.collector import Collector
from mark0_mesa.simulation.scenarios.specification import Specification
from mark0_mesa.simulation.scenarios.timeline import Change, Timeline

SUMMARIZED = ("unemployment", "inflation", "policy_rate", "inactive_share")
WINDOW = ("unemployment", "log_price_level", "policy_rate")


class Task(NamedTuple):
    """What sets one run apart: pairs of a name and a value, and a seed."""

    point: tuple[tuple[str, float], ...]
    seed: int


class Row(NamedTuple):
    """A run's result. Only a run whose status is "ok" has statistics and a phase."""

    mean_unemployment: float = math.nan
    unemployment_amplitude: float = math.nan
    mean_inflation: float = math.nan
    phase: str = ""
    status: str = "ok"
    settled: bool = False
    unemployment_std: float = math.nan
    inflation_std: float = math.nan
    mean_policy_rate: float = math.nan
    mean_inactive_share: float = math.nan
    message: str = ""
    statistics: Mapping[str, float] = {}  # further ones, by name and digest


STATISTICS = tuple(name for name, kind in Row.__annotations__.items() if kind is float)
COLUMNS = Row._fields[:-1]


class Outcome(NamedTuple):
    """A row and, if it was asked for, the run's series as CSV or its window as .npy."""

    row: Row
    series: bytes | None = None
    software: dict[str, str] | None = None  # of the process that did it


@cache  # one object for all rows, which a batch then carries once
def _software(engine: str) -> dict[str, str]:
    return software_versions()


def own_arguments(model: Mark0Model, keywords: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the keywords that made this model which only its own `__init__` knows."""
    definition = model._definition
    usual = {*OPTIONS, *definition.table, *definition.class_options, "model_class"}
    return {name: value for name, value in keywords.items() if name not in usual}


@dataclass
class Job:
    """What all the runs of an experiment share. Calling it with a task does that run."""

    specification: Specification
    model: dict[str, Any]  # the model's other keywords, such as its engine, and its classes
    keep_series: bool = False
    record_every: int = 1  # of the series that are kept
    delayed: dict[str, int] = field(default_factory=dict)  # varied parameters that wait for a step
    keeps_window: bool = False  # three series after the burn-in, as an array
    is_auto: bool = False  # whether the engine was left to us
    texts: dict[str, str] = field(default_factory=dict)  # source that a worker may not have
    statistics: dict[str, Statistic] = field(default_factory=dict)  # by name and digest
    reduce: Callable[[Mark0Model], dict[str, float]] | None = None  # in the statistics' place
    holders: tuple[str, ...] = ()
    modules: set[str] = field(default_factory=set)  # the user's, which are pickled with the job
    most_firms: int = 0  # in any task that varies their number
    bytes_per_firm: int = 0
    fingerprints: Fingerprints = field(default_factory=Fingerprints)  # of the user's code
    predates_streams: bool = False  # then new runs close firms as the folder's old runs did
    shared: SharedVariables | None = None  # as they were before the first run in this process

    @classmethod
    def create(
        cls,
        steps: int | None,
        burn_in: int | None,
        model: dict[str, Any],
        keep_series: bool = False,
        last_delay: int = 0,
        statistics: Statistics = None,
        needed: Iterable[object] | None = None,
        least_burn_in: int = 0,
    ) -> Self:
        """Check all that the runs share, by building one model, and choose the engine.

        Those of `needed` that name a built-in statistic are added. `last_delay` and
        `least_burn_in` bear on the default burn-in.
        """
        refuse_one_seed(model)
        refuse_options(model, "record", "model_reporters", "agent_reporters")
        refuse_options(model, "agenttype_reporters", "tables")
        specification, model = economy.specify(model, steps)
        specification.timeline.check_within(specification.steps)
        model |= specification.classes
        every = check_count("record_every", model.pop("record_every", 1), 1)
        if every != 1 and not keep_series:
            raise InputError(
                "record_every thins the series that are kept, so it needs keep_series."
            )
        if burn_in is None:
            burn_in = specification.default_burn_in(last_delay, least_burn_in)
        job = cls(specification.with_burn_in(burn_in), model, keep_series, every)
        sample = job._build_sample_model()
        definition, job.holders = sample._definition, sample._definition.holders
        # A subclass's __init__ may have changed the parameters that it was passed.
        job.specification = replace(job.specification, parameters=sample.initial_parameters)
        more = own_arguments(sample, model)

        taken = (*COLUMNS, *definition.table, "seed", "series_file")
        chosen = check_statistics(statistics, definition.statistics, taken)
        chosen = {
            name: f for name, f in BUILT_IN_STATISTICS.items() if name in (needed or ())
        } | chosen
        classes = {key: kind for key, kind in model.items() if key.endswith("_class")}
        job.fingerprints = Fingerprints.of(classes, definition.user_roles | more, chosen)
        job.statistics = {job.fingerprints.statistic_keys[name]: f for name, f in chosen.items()}
        job.modules = reachability.user_modules(definition.user_roles | more | job.statistics)
        return job

    def _build_sample_model(self) -> Mark0Model:
        """Build a model, so that it compiles here, rather than in every worker."""
        model, firm_class = self.model, economy.definition_of(self.model).roles["firm"]
        self.is_auto = model.get("engine", "auto") == "auto"
        if self.is_auto:  # even a few firms get the fastest engine, since nobody looks at them
            model["engine"] = fastest_engine(firm_class)
        record = None if self.keep_series else SUMMARIZED
        create = partial(economy.create, seed=0, record=record, **self.specification.keywords())
        try:
            sample = create(**model)
            sample.firms.may_fall_back = self.is_auto
            sample.prepare()
        except CannotCompile as refusal:
            if not self.is_auto:
                raise
            if isinstance(refusal, NumbaFailed):
                model["engine"] = fastest_engine(firm_class)
            else:
                announce_fallback(firm_class, refusal.problem)
                model["engine"] = "agents"
            sample = create(**model)
        collector = sample.datacollector
        if not isinstance(collector, Collector) or collector.every != 1:
            raise InputError(
                "An experiment needs the model's own DataCollector, recording every step. "
                "Declare further series with `recorded`."
            )
        running.check_run(sample, self.steps)
        sample.firms.steps_per_call()  # which says so, if Python has to run the stages
        model["engine"], self.texts = sample.engine, sample.firms.texts
        self.bytes_per_firm = sample.firms.footprint // len(sample.firms)
        return sample

    @property
    def steps(self) -> int:
        """The length of each run."""
        return self.specification.steps

    @property
    def burn_in(self) -> int:
        """The steps that the statistics leave out."""
        return self.specification.burn_in

    @property
    def parameters(self) -> Parameters:
        """The parameters before any is varied."""
        return self.specification.parameters

    @property
    def needs_numba(self) -> bool:
        """Whether a worker has to compile."""
        return bool(self.model["engine"] == "numba")

    @property
    def needs_all_series(self) -> bool:
        """Whether a run records more than its summary needs."""
        return bool(self.keep_series or self.keeps_window or self.statistics or self.reduce)

    @property
    def footprint(self) -> int:
        """Roughly the memory that the largest run takes."""
        firms = (self.most_firms or self.parameters.n_firms) * self.bytes_per_firm
        is_long_record = self.keep_series or self.statistics or self.reduce
        return firms + self.steps * (400 if is_long_record else 60)

    @property
    def names(self) -> dict[str, str]:
        """The key of each further statistic, by its name."""
        return {key.rpartition(" ")[0]: key for key in self.statistics}

    @property
    def statistic_choices(self) -> dict[str, None]:
        """The names of the numbers that a run could be reduced to."""
        return dict.fromkeys([*STATISTICS, *BUILT_IN_STATISTICS, *self.names])

    def vary(
        self, names: Iterable[str], at: int | None = None, values: Iterable[float] = ()
    ) -> None:
        """Check that the tasks can set these parameters: from the start, or else at a step."""
        if at is not None and at >= self.steps:
            raise InputError(f"at={at:,} is not before the run's end, step {self.steps:,}.")
        for name in names:
            if find_shock(name) and name not in self.parameters.table:
                if at is None:
                    raise InputError(f"{name} is a shock, so it needs an axis with a step, `at`.")
                Timeline([Change(at, name, 0)]).check_holders(self.holders)
            else:
                row = find_parameter(name, table=self.parameters.table)
                for value in values:
                    row.check(value)
                    self.most_firms = max(self.most_firms, int(value) if name == "n_firms" else 0)
            for change in self.specification.timeline.beginning(at or 0, name):
                if change.until is None:
                    with located(change.place):
                        raise InputError(
                            f"{name} is varied, and the timeline also sets it at step {at or 0:,}."
                        )
            for change in self.specification.timeline.changes if at is None else ():
                if change.name == name and change.until is None and change.step <= self.burn_in:
                    message = (
                        f"The timeline sets {name} for good at step {change.step:,}, so the "
                        "values that it is varied over hold only until then."
                    )
                    warnings.warn(message, InputWarning, stacklevel=3)
                    break
            if at is not None:
                parameter_checks.check_still_read(economy.definition_of(self.model), {name})
                self.delayed[name] = at

    def identity(self, kind: str, varied: Iterable[str] = (), **design: Any) -> dict[str, Any]:
        """All that decides the results of this kind of experiment, apart from the tasks."""
        unused = set(varied) - set(self.delayed)
        return {
            "kind": kind,
            **design,
            "steps": self.steps,
            "burn_in": self.burn_in,
            "engine": self.model["engine"],
            "parameters": {k: v for k, v in self.parameters.as_dict().items() if k not in unused},
            "timeline": self.specification.timeline.rows(),
            "delayed": self.delayed,
            **self.fingerprints.identity,
            "record_every": self.record_every,
        }

    def __call__(self, task: Task) -> Outcome:
        try:
            return self._run(task)
        except Exception as error:
            notes = " ".join(getattr(error, "__notes__", ()))
            return self.failure(f"{type(error).__name__}: {error} {notes}")

    def failure(self, message: str) -> Outcome:
        """The outcome of a run that could not be done."""
        return Outcome(Row(status="failed", message=" ".join(message.split())[:300]))

    def _create(self, seed: int, values: dict[str, Any]) -> Mark0Model:
        KNOWN_TEXTS.update(self.texts)
        record = None if self.needs_all_series else SUMMARIZED
        keywords = self.specification.keywords() | self.model | values
        model = economy.create(seed=seed, record=record, **keywords)
        model.firms.may_fall_back = self.is_auto
        if self.predates_streams:
            model._streams.pop(streams.LOTTERY, None)
        return model

    def _further_statistics(self, model: Mark0Model, first_step: int) -> dict[str, float]:
        if self.reduce:
            return self.reduce(model)
        if not self.statistics:
            return {}
        series, found = model.series.loc[first_step:], {}
        for name, key in self.names.items():
            try:
                found[key] = compute(name, self.statistics[key], series, model.parameters)
            except Exception as error:
                error.add_note(f"In the statistic {name}.")
                raise
        return found

    def _start(self, task: Task) -> Mark0Model:
        initial = {name: value for name, value in task.point if name not in self.delayed}
        model = self._create(task.seed, initial)
        if self.delayed:
            late = (pair for pair in task.point if pair[0] in self.delayed)
            model.add_timeline([Change(self.delayed[name], name, value) for name, value in late])
        model.warns_of_divergence = model.books.warns = False
        model._shared_variables = self.shared = self.shared or model._shared_variables
        self.shared.watch()
        return model

    def _outcome(self, model: Mark0Model, row: Row, series: bytes | None = None) -> Outcome:
        model.datacollector.clear()  # free the history now, not at the next garbage collection
        return Outcome(row, series, _software(model.engine))

    def _run(self, task: Task) -> Outcome:
        model = self._start(task)
        running.advance(model, self.steps)

        row = Row(
            status=model.status,
            message=" ".join([model.stop_reason, model.books.audit.gravest_finding]).strip(),
        )
        if model.status == "ok":
            history = model.datacollector.built_in_history()
            s = summarize_arrays(
                history["step"], history["unemployment"], history["inflation"], burn_in=self.burn_in
            )
            shared = {name: value for name, value in vars(s).items() if name in Row._fields}
            means: dict[str, Any] = {
                f"mean_{n}": float(history[n][s.first_step :].mean()) for n in SUMMARIZED[2:]
            }
            row = row._replace(
                **shared | means, statistics=self._further_statistics(model, s.first_step)
            )
        series = None
        if self.keep_series:
            series = model.series.iloc[:: self.record_every].to_csv(lineterminator="\n").encode()
        elif self.keeps_window and model.status == "ok":
            window = np.array([history[name][self.burn_in + 1 :] for name in WINDOW])
            window[1] -= window[1, 0]
            np.save(file := io.BytesIO(), window.astype(np.float32))
            series = file.getvalue()
        return self._outcome(model, row, series)
