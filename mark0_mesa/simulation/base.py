"""The base class of `Mark0Model`: what any simulation needs, and no economics."""

import inspect
import os
import re
import secrets
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, Self

import mesa
import numpy as np
import pandas as pd

from mark0_mesa._support.checks import check_choice, check_count, check_seed, located
from mark0_mesa._support.errors import InputError, InputWarning, StageOrderError
from mark0_mesa._support.parameter_attributes import (
    SharedParameterValue,
    bind_defaults,
    declared_parameters,
)
from mark0_mesa._support.state.value_kinds import can_be_saved
from mark0_mesa.noise import Noise
from mark0_mesa.parameters import PARAMETERS, Parameters, check_parameters
from mark0_mesa.simulation import (
    around_stages,
    display,
    fork_checks,
    forking,
    outside_state,
    running,
    streams,
)
from mark0_mesa.simulation.accounting.audit import AUDITS
from mark0_mesa.simulation.accounting.ledger import Ledger
from mark0_mesa.simulation.checkpoints import checkpoint
from mark0_mesa.simulation.engines import choose_engine
from mark0_mesa.simulation.engines.compilation import Compilation
from mark0_mesa.simulation.engines.firms import Firms
from mark0_mesa.simulation.extending import parameter_checks, subclass_checks
from mark0_mesa.simulation.extending.definition import ModelDefinition
from mark0_mesa.simulation.mesa_compat import scenario as mesa_scenario
from mark0_mesa.simulation.mesa_compat.base_model import GuardedModel
from mark0_mesa.simulation.mesa_compat.stopping import StopOnError
from mark0_mesa.simulation.recording import any_collector
from mark0_mesa.simulation.recording.collector import Collector, Reporters, check_recording
from mark0_mesa.simulation.scenarios.labels import with_labels
from mark0_mesa.simulation.scenarios.pending_changes import PendingChanges
from mark0_mesa.simulation.scenarios.specification import merge_preset
from mark0_mesa.simulation.scenarios.timeline import Change, Timeline, TimelineLike
from mark0_mesa.simulation.scheduler import StagedScheduler


class Simulation(GuardedModel):
    """A Mesa model with checked parameters, a timeline, long runs, forks and checkpoints.

    The `__init__` of the class that derives from it creates the noise, the schedule, the agents
    and the DataCollector, and ends with `_finish_setup`.

    Args:
        rng: The seed, which may also be given as `seed`. Without one, a seed is drawn.
            Either way it is kept in `model.seed`.
        engine: "agents", "numpy", "numba" or "auto". `model.engine` names the choice.
        preset: The name of a preset, whose values the other keywords override.
        timeline: Parameter changes to make on the way, such as `{2000: {"natural_rate": 0.01}}`.
        firm_class: A subclass of `Firm` to use in its place; likewise the other three classes.
            A keyword such as `government_class` adds a `Sector`.
        model_reporters: Further series. This and the next three are as Mesa's DataCollector
            takes them, but agent reporters see only the firms.
        record: The series to record. By default, all of them.
        record_every: Record only the steps that are multiples of this.
        audit: Check that money is conserved after all "steps", after all "stages", or be "off".
            "unit" is "steps", and tries the unit of money on any code of your own.
        threads: How many the numba engine may use. By default, a large economy uses every core.
        **kwargs: Any parameter, by name. `policy` sets both of the Taylor rule's responses.
            `scenario` is a Mesa Scenario, whose values are parameters and whose rng is the seed.
    """

    calendar: tuple[int, str] | None = None  # a step and its month, for plots by date
    default_burn_in: int | None = None  # the steps that summaries leave out, in place of half
    correctable: tuple[str, ...] = (  # the state that `follow` may correct
        *("unemployment", "inflation", "policy_rate", "log_demand_over_output", "log_real_wage"),
        *("central_bank.smoothed_inflation", "central_bank.smoothed_employment"),
        *("central_bank.smoothed_loan_rate", "central_bank.smoothed_deposit_rate"),
    )

    firms: Firms
    schedule: StagedScheduler

    def __init__(
        self,
        *,
        rng: int | np.random.Generator | None = None,
        engine: str = "auto",
        preset: str | None = None,
        timeline: TimelineLike = None,
        firm_class: type | None = None,
        household_class: type | None = None,
        bank_class: type | None = None,
        central_bank_class: type | None = None,
        model_reporters: Reporters | None = None,
        agent_reporters: Reporters | None = None,
        agenttype_reporters: Mapping[type, Reporters] | None = None,
        tables: Mapping[str, list[str]] | None = None,
        record: Iterable[str] | None = None,
        record_every: int = 1,
        audit: str = "steps",
        threads: int | None = None,
        **kwargs: Any,  # `seed` hides in here, or Mesa's batch_run would overwrite it with None
    ) -> None:
        scenario = mesa_scenario.checked(kwargs.pop("scenario", None))
        seed = _settle_seed(kwargs.pop("seed", None), rng, scenario)
        classes = {"firm_class": firm_class, "household_class": household_class}
        classes |= {"bank_class": bank_class, "central_bank_class": central_bank_class}
        for key, kind in classes.items():  # a subclass may have assigned one to `self`
            assigned = self.__dict__.pop(key, None)
            kwargs[key] = assigned if kind is None else kind
        definition = ModelDefinition(type(self), kwargs)
        options = (*OPTIONS, *definition.class_options)
        kwargs = mesa_scenario.with_values(scenario, kwargs, definition.table, options)
        pending_changes, length = _parameters_and_timeline(definition, preset, kwargs, timeline)
        recording = check_recording(
            definition.series,
            record,
            record_every,
            model_reporters,
            agent_reporters,
            agenttype_reporters,
            tables,
        )
        check_choice("audit", audit, AUDITS)
        threads = None if threads is None else check_count("threads", threads, 1, 1024)
        n_firms = pending_changes.parameters.n_firms
        chosen = choose_engine(engine, n_firms, definition.firm_class, bool(agent_reporters))
        subclass_checks.check_subclasses(definition)
        parameter_checks.check_built_in_classes(definition)

        set_by_a_subclass = set(vars(self))
        super().__init__(seed)
        self.__dict__.update({key: definition.class_options[key] for key in classes})
        self.seed, self._definition, self._pending_changes = seed, definition, pending_changes
        mesa_scenario.describe_start(self, scenario)
        self.engine, self.threads, self.length = chosen, threads, length
        self.books = Ledger(self, audit)
        self.earlier_engines: list[tuple[str, int]] = []  # of a loaded run, each until a step
        self.new_seeds: list[tuple[int, int]] = []  # each with the step at which it was given
        self._pointed_out: set[tuple[str, str]] = set()  # attributes that were warned of
        self._shared_variables = outside_state.SharedVariables(definition)
        self._seen_parameters = pending_changes.parameters, 0  # the last, after so many changes
        self._is_auto, self._recording_options = engine == "auto", recording
        ours = {*vars(self), *definition.aggregates, *_SET_LATER} - set_by_a_subclass
        self._names_before_agents = ours, set_by_a_subclass
        self._streams: dict[str, np.random.Generator] = {}  # not in `ours`, so that it is saved

    def _create_extra_sectors(self) -> None:
        """Create the agent that each keyword such as `government_class` asks for."""
        for role in self._definition.sectors:
            setattr(self, role, self._definition.roles[role](self))

    def _finish_setup(self) -> None:
        """Once the agents exist: make the changes of step 0, check the firms, and compile."""
        self._pending_changes.reach(0)
        parameter_checks.check_firms(self)

        # A checkpoint saves all other attributes. What agents have just attached to the model and
        # no checkpoint can hold, such as an open file, they will attach to a loaded model too.
        ours, set_by_a_subclass = self._names_before_agents
        del self._names_before_agents, self._recording_options
        attached = vars(self).keys() - ours - set_by_a_subclass
        self._unsaved_attributes = sorted(n for n in attached if not can_be_saved(vars(self)[n]))
        self._built_in_attributes = ours | {*self._unsaved_attributes}

        self._shared_variables.compare_np_random()
        reporters = self.datacollector.user_reporters()
        self._shared_variables.add(pair for pair in reporters if inspect.isfunction(pair[1]))
        streams.separate_lottery(self)
        self.firms.prepare(early=True)

    # Taking steps

    def _stop_on_error(self) -> StopOnError:
        """A context for `step`. If the economy diverges in it, or anything raises, the run ends."""
        return StopOnError(self)

    def between_steps(self) -> None:
        """Report on the books, keep the numbers in range, and make the changes that are due."""
        around_stages.between_steps(self)

    def prepare(self) -> None:
        """Take in any change of the classes, and compile. Raise if the model cannot go on."""
        super().prepare()
        parameter_checks.check_attributes(self)
        self.firms.prepare()

    def run(
        self, steps: int | None = None, progress: Callable[[int], None] | None = None
    ) -> pd.DataFrame:
        """Take `steps` more steps, or those left of the preset, and return the whole history.

        `progress` is called now and then with the number of steps done. Ctrl-C takes effect between
        steps, so the model can go on afterwards. A run that diverges warns and ends early.
        """
        left = max(self.length - self.steps, 0) if self.length else None
        running.advance(self, left if steps is None else steps, progress)
        return self.series

    def run_in_chunks(self, steps: int, chunk_steps: int = 100_000) -> Iterator[pd.DataFrame]:
        """Take `steps` more steps, handing the history over piece by piece, in bounded memory.

        The first piece starts with the history so far. The model forgets what it has handed over.
        """
        return running.in_chunks(self, steps, chunk_steps)

    @property
    def series(self) -> pd.DataFrame:
        """The history so far, one row per step, from step 0."""
        return with_labels(any_collector.history(self.datacollector), self._definition.table)

    @property
    def compilation(self) -> Compilation:
        """What runs as compiled code, or why not. Its `source` is the generated code."""
        return self.firms.compilation()

    # Parameters

    @property
    def parameters(self) -> Parameters:
        """The parameters in force. Change them with `set_parameters`."""
        return self._pending_changes.parameters

    @property
    def initial_parameters(self) -> Parameters:
        """The parameters that the model was created with."""
        return self._pending_changes.initial

    @property
    def timeline(self) -> Timeline:
        """A copy of all parameter changes and shocks, past and pending."""
        return Timeline(self._pending_changes.timeline)

    def set_parameters(self, **values: float) -> None:
        """Change parameters from the next step on. If any is refused, none changes."""
        values = check_parameters(values, table=self._definition.table)
        if values.get("n_firms") == self.parameters.n_firms:
            del values["n_firms"]  # so that a whole set of parameters can be passed
        self._plan([Change(self._now, *pair) for pair in values.items()], overrule=True)

    def change_at(self, step: int, *, until: int | None = None, **values: float) -> None:
        """Change parameters once `step` steps are done: for good, or `until` a later step."""
        self.add_timeline([{"step": step, "until": until, **values}])

    def add_timeline(self, timeline: TimelineLike) -> None:
        """Plan several changes or shocks. If any is refused, none is planned."""
        planned = Timeline(timeline).resolved(self._definition.table)
        planned.check_holders(self._definition.holders)
        changes = planned.changes
        if changes and changes[0].step < self._now:
            with located(changes[0].place):
                raise InputError(f"Step {changes[0].step:,} is past: this is step {self._now:,}.")
        self._plan(changes, overrule=False)

    @property
    def _now(self) -> int:
        """The step of a change made now. A step begun by hand ends under its old parameters."""
        step: int = self.schedule.step
        return step if self.schedule.position else step - 1

    def _plan(self, changes: list[Change], overrule: bool) -> None:
        parameter_checks.check_changes(self, changes)
        self._pending_changes.plan(changes, overrule)
        self._pending_changes.reach(self.schedule.step - 1)

    # Noise

    def rng_for(self, name: str) -> np.random.Generator:
        """A generator for one purpose, such as `model.rng_for("oil")`, seeded by that and the seed.

        No other draw moves it, so twins keep the same numbers from it, whatever else they draw.
        """
        if name not in self._streams:
            streams.add(self, name)
        return self._streams[name]

    @property
    def _lottery(self) -> np.random.Generator:
        """The generator with which `close_firms` chooses."""
        return self._streams.get(streams.LOTTERY, self.rng)

    def reset_rng(self, rng: Any = None) -> None:
        """From the next step on, take all noise from another seed, or else from `model.seed`."""
        if self.schedule.position:
            raise StageOrderError("A step is under way. Finish it with model.step() first.")
        seed = self.seed if rng is None else _settle_seed(None, rng)
        self.rng.bit_generator.state = np.random.default_rng(seed).bit_generator.state
        self.random.seed(seed)
        streams.reseed(self, seed)
        self.noise = Noise.from_generator(self.rng, self.parameters.n_firms)
        self.new_seeds.append((self.schedule.step - 1, seed))

    def reset_randomizer(self, seed: int | None = None) -> None:
        """Mesa's older way, which leaves the economy's own noise as it is."""
        message = "reset_randomizer reseeds only model.random. For a new future, use reset_rng."
        warnings.warn(message, InputWarning, stacklevel=2)
        self.random.seed(self.seed if seed is None else seed)

    # Copies

    def fork(self, seed: int | None = None) -> Self:
        """An independent twin, with the same past and pending changes.

        It gets the same noise too, unless it is given a `seed`.
        """
        self._watch_shared_variables()
        twin = forking.deep_copy(self)
        fork_checks.detach_events(twin, self)
        fork_checks.warn_of_links_in_code(twin, self)
        if seed is not None:
            twin.reset_rng(seed)
        return twin

    def _watch_shared_variables(self) -> None:
        """A copy of the model has no copy of those, so report a change to one, now or later."""
        self._shared_variables.watch()
        self._shared_variables.check(self.books.audit)

    def _copy_for_unit_trial(self) -> Self:
        """A twin with no DataCollector, whose history could be large."""
        return forking.deep_copy(self, without=[self.datacollector])

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a checkpoint, from which `load` goes on exactly as this model would."""
        self._watch_shared_variables()
        checkpoint.save(self, path)

    @classmethod
    def load(cls, path: str | os.PathLike[str], seed: int | None = None, **options: Any) -> Self:
        """Read a checkpoint, by default onto the engine that saved it. `seed` is as for `fork`.

        It holds no code. Pass any agent classes and reporters that the saved model had.
        """
        model = checkpoint.load(cls, path, options)
        if seed is not None:
            model.reset_rng(seed)
        return model

    # What Python and Mesa ask of the model

    @property
    def datacollector(self) -> Any:
        """Ours, or a Mesa DataCollector that was put in its place."""
        return self._collector

    @datacollector.setter
    def datacollector(self, collector: Any) -> None:
        if isinstance(collector, mesa.DataCollector) and not isinstance(collector, Collector):
            any_collector.adopt(collector)
        self._collector = collector

    def __repr__(self) -> str:
        return display.of_model(self)

    def __getattr__(self, name: str) -> Any:
        """The parameters that its agents declare are the model's attributes too."""
        if (
            pending_changes := vars(self).get("_pending_changes")
        ) and name in pending_changes.parameters.table:
            return getattr(pending_changes.parameters, name)
        return object.__getattribute__(self, name)

    __getattr__.looks_in = "parameters"  # type: ignore[attr-defined]

    def __dir__(self) -> list[str]:
        names = {*super().__dir__(), *getattr(vars(self).get("_definition"), "table", ())}
        return [*names - _NOT_LISTED]

    # Two names from earlier releases
    blueprint = property(lambda self: self._definition)
    agenda = property(lambda self: self._pending_changes)

    _built_in_parameters = PARAMETERS
    _parameter_value_class = SharedParameterValue

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if Simulation in cls.__bases__:
            cls._built_in_step = cls.step
            display.write_help(cls, Simulation)
        classes = (getattr(cls, name) for name in dir(cls) if name.endswith("_class"))
        agents = (kind for kind in classes if isinstance(kind, type))
        bind_defaults(cls, also=[name for kind in agents for name in declared_parameters(kind)])

    def _overrides_step(self) -> bool:
        """Whether a subclass runs code of its own around the stages."""
        kind = type(self)
        return (
            kind.step is not kind._built_in_step
            or kind.between_steps is not Simulation.between_steps
        )


def _settle_seed(seed: object, rng: object, scenario: object = None) -> int:
    """One whole number that repeats the run, however the seed was given."""
    if seed is not None and rng is not None:
        raise InputError("Give the seed as `seed` or as `rng`, not both.")
    given = _as_seed(rng if seed is None else seed)
    seeds = {given, _as_seed(mesa_scenario.seed_of(scenario, given is not None))}
    match [each for each in seeds if each is not None]:
        case []:
            return secrets.randbits(48)  # at most 15 digits, which a spreadsheet keeps whole
        case [only]:
            return only
    raise InputError(f"The seed is {given}, but the Scenario's rng is another. Give it once.")


def _as_seed(given: object) -> int | None:
    if isinstance(given, str) and re.fullmatch(r"\s*[0-9]{0,40}\s*", given):  # from a text box
        given = int(given) if given.strip() else None
    if isinstance(given, np.random.Generator | np.random.BitGenerator | np.random.SeedSequence):
        return int(np.random.default_rng(given).integers(2**48))
    return None if given is None else check_seed(given)


def _parameters_and_timeline(
    definition: ModelDefinition,
    preset: str | None,
    keywords: dict[str, Any],
    timeline: TimelineLike,
) -> tuple[PendingChanges, int | None]:
    """The checked parameters and changes of a new model, and its preset's length."""
    values = {name: x for name, x in keywords.items() if name not in definition.class_options}
    presets = {} if preset is None else definition.presets
    merged = merge_preset(preset, presets, values, timeline, definition.table)
    initial = definition.defaults.updated(merged.values, also=OPTIONS)
    merged.timeline.check_holders(definition.holders)
    return PendingChanges(initial, merged.timeline), merged.steps


_SET_LATER = (
    *("noise", "schedule", "firms", "market"),
    *("agent_id_counter", "_collector", "_built_in_attributes", "_unsaved_attributes"),
)

# These work, but a user does not need them, so they are left out of `dir` and of completion.
_NOT_LISTED = {
    *("agenda", "blueprint", "earlier_engines", "new_seeds"),
    *("between_steps", "prepare", "length", "warns_of_divergence", "reset_randomizer"),
}

OPTIONS = ("seed", *(Simulation.__init__.__kwdefaults__ or ()))

for _name in PARAMETERS:  # so that `model.debt_limit` can be read, and cannot be set
    setattr(Simulation, _name, SharedParameterValue(_name))
