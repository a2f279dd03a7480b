"""Mark0Model: the agents, the scheduler and the DataCollector, wired together."""

import copy
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, Self

import mesa
import numpy as np
import pandas as pd

from mark0_mesa.agents import Bank, CentralBank, Firm, Household
from mark0_mesa.engines import BYTES_PER_FIRM, choose_engine, create_firms
from mark0_mesa.engines.base import Compilation
from mark0_mesa.engines.noise import Noise
from mark0_mesa.files import checkpoint
from mark0_mesa.inputs.arguments import settle_seed
from mark0_mesa.inputs.checks import check_choice, check_count
from mark0_mesa.inputs.declarations import FixedSetting
from mark0_mesa.market import Market
from mark0_mesa.parameters import PARAMETERS
from mark0_mesa.runtime import collecting, habits, looks, running, series, slips, units, upkeep
from mark0_mesa.runtime.blueprint import Blueprint
from mark0_mesa.runtime.books import AUDITS, Books
from mark0_mesa.runtime.controls import Controls
from mark0_mesa.runtime.mesa_base import drop_empty_scenario
from mark0_mesa.runtime.series import Collector, Reporters
from mark0_mesa.runtime.timeline import Agenda, TimelineLike
from mark0_mesa.schedule import Schedule, current_caution


class Mark0Model(Controls):
    """The Mark-0 economy with a central bank. A subclass can name classes of its own.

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
        threads: How many the numba engine may use. By default, a large economy uses every core.
        **kwargs: Any parameter, by name. `policy` sets both of the Taylor rule's responses.
    """

    firm_class: type[Firm] = Firm
    household_class: type[Household] = Household
    bank_class: type[Bank] = Bank
    central_bank_class: type[CentralBank] = CentralBank
    starting_money = 1.0  # M, for each firm
    calendar: tuple[int, str] | None = None  # a step and its month, for plots by date

    def __init__(
        self,
        *,
        rng: int | np.random.Generator | None = None,
        engine: str = "auto",
        preset: str | None = None,
        timeline: TimelineLike = None,
        firm_class: type[Firm] | None = None,
        household_class: type[Household] | None = None,
        bank_class: type[Bank] | None = None,
        central_bank_class: type[CentralBank] | None = None,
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
        drop_empty_scenario(kwargs)
        seed = settle_seed(kwargs.pop("seed", None), rng)
        kwargs |= {"firm_class": firm_class, "household_class": household_class}
        kwargs |= {"bank_class": bank_class, "central_bank_class": central_bank_class}
        blueprint = Blueprint(type(self), kwargs)
        given, length = blueprint.spell_out(kwargs | {"preset": preset, "timeline": timeline})
        agenda = Agenda(blueprint.parameters_from(given, also=OPTIONS), given["timeline"])
        agenda.timeline.check_for(blueprint.table, blueprint.holders)
        recording = series.check_recording(
            blueprint.series,
            record,
            record_every,
            model_reporters,
            agent_reporters,
            agenttype_reporters,
            tables,
        )
        check_choice("audit", audit, AUDITS)
        threads = None if threads is None else check_count("threads", threads, 1, 1024)
        n_firms, classes = agenda.parameters.n_firms, blueprint.roles
        chosen = choose_engine(engine, n_firms, classes["firm"], bool(agent_reporters))
        slips.point_out(blueprint)

        set_by_a_subclass = set(vars(self))
        super().__init__(seed, blueprint, agenda)
        self.engine, self.threads, self.length = chosen, threads, length
        self.earlier_engines: list[tuple[str, int]] = []  # of a loaded run, each until a step
        self.noise = Noise(int(self.rng.integers(2**64, dtype=np.uint64)), n_firms)
        self.schedule = Schedule(self)
        self.books = Books(self, audit)

        self.firms = create_firms(self, classes["firm"], may_fall_back=engine == "auto")
        self.market = Market(n_firms, self.firms.first_totals(), self.starting_money)
        self.household: Household = classes["household"](self)
        self.bank: Bank = classes["bank"](self)
        self.central_bank: CentralBank = classes["central_bank"](self)
        for role in blueprint.sectors:
            setattr(self, role, classes[role](self))
        self.market.caution = current_caution(self)
        self.household.propensity = self.household.choose_propensity()
        self.books.open()

        self.datacollector = Collector(self, *recording)
        self.datacollector.collect(self)
        self.agenda.reach(0)
        habits.check_firms(self)
        self.firms.prepare(early=True)
        self.own_attributes = {*vars(self), "own_attributes"} - set_by_a_subclass

    def step(self) -> None:
        """Run the stages, or those left of a step begun by hand, and record the result."""
        with self.guard():
            if not running.compiled_step(self):
                self.schedule.finish_step()
            self.datacollector.collect(self)
            self.between_steps()

    def between_steps(self) -> None:
        """Report on the books, tidy the numbers, and bring in the changes that are due."""
        self.books.report()
        if upkeep.needs_trial(self):
            units.try_unit(self)
        upkeep.tidy(self)
        self.agenda.reach(self.steps)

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
        return collecting.history(self.datacollector)

    @property
    def compilation(self) -> Compilation:
        """What runs as compiled code, or why not. Its `source` is the generated code."""
        return self.firms.compilation()

    def fork(self, seed: int | None = None) -> Self:
        """An independent twin, with the same past and pending changes.

        It gets the same noise too, unless it is given a `seed`.
        """
        twin = copy.deepcopy(self)
        habits.detach_events(twin, self)
        if seed is not None:
            twin.reset_rng(seed)
        return twin

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a checkpoint, from which `load` goes on exactly as this model would."""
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

    def __repr__(self) -> str:
        return looks.of_model(self)

    # What Mesa and the scheduler ask of the model

    def prepare(self) -> None:
        """Take in any change of the classes, or raise if the model cannot go on."""
        super().prepare()
        habits.check_attributes(self)
        self.firms.prepare()

    def end_step(self) -> None:
        """Run the last stage, as a part of Mesa's step."""
        Mark0Model.step(self) if self.is_stepping else self.step()

    def steps_are_watched(self) -> bool:
        """Whether anything, such as a subclass's own `step`, needs to see each step."""
        own = (
            getattr(type(self), n) is not getattr(Mark0Model, n) for n in ("step", "between_steps")
        )
        return any(own) or super().steps_are_watched()

    def summon_agents(self) -> None:
        """The array engines make their Firm agents when someone first asks for them."""
        if "firms" in vars(self):
            _ = self.firms.agents

    def admit(self, agent: mesa.Agent) -> None:
        habits.admit(self, agent, Mark0Model.step)

    def release(self, agent: mesa.Agent) -> None:
        habits.release(self, agent)

    @property
    def datacollector(self) -> Any:
        """Ours, or a Mesa DataCollector that was put in its place."""
        return self._collector

    @datacollector.setter
    def datacollector(self, collector: Any) -> None:
        if isinstance(collector, mesa.DataCollector) and not isinstance(collector, Collector):
            collecting.adopt(collector)
        self._collector = collector

    @property
    def footprint(self) -> int:
        """Roughly the bytes that the firms and the built-in series take."""
        history = sum(map(len, getattr(self.datacollector, "columns", {}).values()))
        return len(self.firms) * BYTES_PER_FIRM[self.engine] + 10 * history


OPTIONS = ("seed", *(Mark0Model.__init__.__kwdefaults__ or ()))

for _name in PARAMETERS:  # so that `model.debt_limit` can be read, and cannot be set
    setattr(Mark0Model, _name, FixedSetting(_name))
looks.show_parameters(Mark0Model)
