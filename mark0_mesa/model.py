"""Mark0Model: the agents, the scheduler and the DataCollector, wired together."""

import copy
import os
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Self

import numpy as np
import pandas as pd

from mark0_mesa.agents import Bank, CentralBank, Firm, Household
from mark0_mesa.engines import BYTES_PER_FIRM, choose_engine, create_firms
from mark0_mesa.engines.base import Compilation
from mark0_mesa.engines.noise import Noise
from mark0_mesa.files import checkpoint
from mark0_mesa.inputs.arguments import check_subclass, settle_seed
from mark0_mesa.inputs.checks import check_count, located, shown
from mark0_mesa.inputs.errors import InputError
from mark0_mesa.market import Market
from mark0_mesa.parameters import DEFAULTS, PARAMETERS, Parameters, check_parameters
from mark0_mesa.runtime import running, upkeep
from mark0_mesa.runtime.mesa_base import GuardedModel, drop_empty_scenario
from mark0_mesa.runtime.series import (
    Collector,
    Reporters,
    check_reporters,
    check_series,
)
from mark0_mesa.runtime.timeline import Agenda, Change, Timeline, TimelineLike
from mark0_mesa.schedule import Schedule, current_caution


class Mark0Model(GuardedModel):
    """The Mark-0 economy with a central bank.

    Args:
        rng: The seed, which may also be given as `seed`. Without one, a seed is drawn.
            Either way it is kept in `model.seed`.
        engine: "agents", "numpy", "numba" or "auto". `model.engine` names the choice.
        timeline: Parameter changes to make on the way, such as `{2000: {"natural_rate": 0.01}}`.
        firm_class: A subclass of `Firm` to use in its place; likewise the other three classes.
        model_reporters: Further series, as Mesa's DataCollector takes them.
        agent_reporters: What to record of every firm at every step.
        record: The built-in series to record. By default, all of them.
        record_every: Record only the steps that are multiples of this.
        threads: How many the numba engine may use. By default, a large economy uses every core.
        **kwargs: Any of the parameters in `PARAMETERS`, by name.
    """

    def __init__(
        self,
        *,
        rng: int | np.random.Generator | None = None,
        engine: str = "auto",
        timeline: TimelineLike = None,
        firm_class: type[Firm] = Firm,
        household_class: type[Household] = Household,
        bank_class: type[Bank] = Bank,
        central_bank_class: type[CentralBank] = CentralBank,
        model_reporters: Reporters | None = None,
        agent_reporters: Reporters | None = None,
        record: Iterable[str] | None = None,
        record_every: int = 1,
        threads: int | None = None,
        **kwargs: Any,  # `seed` hides in here, or Mesa's batch_run would overwrite it with None
    ) -> None:
        drop_empty_scenario(kwargs)
        seed = settle_seed(kwargs.pop("seed", None), rng)
        parameters = DEFAULTS.updated(check_parameters(kwargs, also=OPTIONS))
        agenda = Agenda(parameters, timeline)
        check_subclass("firm_class", firm_class, Firm)
        check_subclass("household_class", household_class, Household)
        check_subclass("bank_class", bank_class, Bank)
        check_subclass("central_bank_class", central_bank_class, CentralBank)
        model_reporters = check_reporters("model_reporters", model_reporters)
        agent_reporters = check_reporters("agent_reporters", agent_reporters)
        names, every = check_series(record), check_count("record_every", record_every, 1)
        threads = None if threads is None else check_count("threads", threads, 1, 1024)
        chosen = choose_engine(engine, parameters.n_firms, firm_class, bool(agent_reporters))

        set_by_a_subclass = set(vars(self))
        super().__init__(seed)
        self.seed = seed
        self.engine, self.threads = chosen, threads
        self.earlier_engines: list[tuple[str, int]] = []  # of a loaded run, each until a step
        self.agenda = agenda
        self.noise = Noise(int(self.rng.integers(2**64, dtype=np.uint64)), parameters.n_firms)
        self.schedule = Schedule(self)

        self.firms = create_firms(self, firm_class, may_fall_back=engine == "auto")
        self.market = Market(parameters.n_firms, self.firms.totals())
        self.household = household_class(self)
        self.bank = bank_class(self)
        self.central_bank = central_bank_class(self)
        self.market.caution = current_caution(self)
        self.household.propensity = self.household.choose_propensity()

        self.datacollector = Collector(self, names, every, model_reporters, agent_reporters)
        self.datacollector.collect(self)
        self.agenda.reach(0)
        self.firms.prepare(early=True)
        self.own_attributes = {*vars(self), "own_attributes"} - set_by_a_subclass

    @property
    def parameters(self) -> Parameters:
        """The parameters in force. Change them with `set_parameters`."""
        return self.agenda.parameters

    @property
    def initial_parameters(self) -> Parameters:
        """The parameters that the model was created with."""
        return self.agenda.initial

    @property
    def timeline(self) -> Timeline:
        """A copy of all parameter changes, past and pending."""
        return Timeline(self.agenda.timeline)

    @property
    def footprint(self) -> int:
        """Roughly the bytes that the firms and the built-in series take."""
        history = sum(map(len, self.datacollector.model_vars.values()))
        return len(self.firms) * BYTES_PER_FIRM[self.engine] + 10 * history

    @property
    def series(self) -> pd.DataFrame:
        """The history so far, one row per step, from step 0."""
        return self.datacollector.get_model_vars_dataframe()

    @property
    def compilation(self) -> Compilation:
        """What runs as compiled code, or why not. Its `source` is the generated code."""
        return self.firms.compilation()

    def summon_agents(self) -> None:
        """The array engines make their Firm agents when someone first asks for them."""
        if "firms" in vars(self):
            _ = self.firms.agents

    def prepare(self) -> None:
        """Take in any change of the classes, or raise if the model cannot go on."""
        super().prepare()
        self.firms.prepare()

    def step(self) -> None:
        """Run the seven stages, or those left of a step begun by hand, and record the result."""
        with self.guard():
            if not running.compiled_step(self):
                self.schedule.finish_step()
            self.datacollector.collect(self)
            self.between_steps()

    def steps_are_watched(self) -> bool:
        """Whether anything, such as a subclass's own `step`, needs to see each step."""
        own = (
            getattr(type(self), n) is not getattr(Mark0Model, n) for n in ("step", "between_steps")
        )
        return any(own) or super().steps_are_watched()

    def between_steps(self) -> None:
        """Tidy the numbers, and bring in the parameter changes that are due."""
        upkeep.tidy(self)
        self.agenda.reach(self.steps)

    def run(self, steps: int, progress: Callable[[int], None] | None = None) -> pd.DataFrame:
        """Take `steps` more steps, and return the whole history.

        `progress` is called now and then with the number of steps done. Ctrl-C takes effect between
        steps, so the model can go on afterwards. A run that diverges warns and ends early.
        """
        running.advance(self, steps, progress)
        return self.series

    def run_in_chunks(self, steps: int, chunk_steps: int = 100_000) -> Iterator[pd.DataFrame]:
        """Take `steps` more steps, handing the history over piece by piece, in bounded memory.

        The first piece starts with the history so far. The model forgets what it has handed over.
        """
        return running.in_chunks(self, steps, chunk_steps)

    def set_parameters(self, **values: float) -> None:
        """Change parameters from the next step on. If any is refused, none changes."""
        values = check_parameters(values)
        if values.get("n_firms") == len(self.firms):
            del values["n_firms"]  # so that a whole set of parameters can be passed
        self._plan([Change(self._now, *pair) for pair in values.items()], overrule=True)

    def change_at(self, step: int, *, until: int | None = None, **values: float) -> None:
        """Change parameters once `step` steps are done: for good, or `until` a later step."""
        self.add_timeline([{"step": step, "until": until, **values}])

    def add_timeline(self, timeline: TimelineLike) -> None:
        """Plan several changes. If any is refused, none is planned."""
        changes = Timeline(timeline).changes
        if changes and changes[0].step < self._now:
            with located(changes[0].place):
                raise InputError(f"Step {changes[0].step:,} is past: this is step {self._now:,}.")
        self._plan(changes, overrule=False)

    @property
    def _now(self) -> int:
        """The step of a change made now. A step begun by hand ends under its old parameters."""
        return self.schedule.step if self.schedule.position else self.schedule.step - 1

    def _plan(self, changes: list[Change], overrule: bool) -> None:
        self.agenda.plan(changes, overrule)
        self.agenda.reach(self.schedule.step - 1)

    def fork(self) -> Self:
        """An independent twin, with the same history, pending changes and future noise."""
        return copy.deepcopy(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a checkpoint, from which `load` goes on exactly as this model would."""
        checkpoint.save(self, path)

    @classmethod
    def load(cls, path: str | os.PathLike[str], **options: Any) -> Self:
        """Read a checkpoint, by default onto the engine that saved it.

        It holds no code. Pass any agent classes and reporters that the saved model had.
        """
        return checkpoint.load(cls, path, options)


OPTIONS = ("seed", *(Mark0Model.__init__.__kwdefaults__ or ()))


def _parameter_property(name: str) -> property:
    """Let `model.debt_limit` be read, and keep `model.debt_limit = 2` from doing nothing."""

    def refuse(model: Mark0Model, value: object) -> None:
        raise InputError(f"Use model.set_parameters({name}={shown(value)}) to change {name}.")

    return property(lambda model: getattr(model.parameters, name), refuse)


for _name in PARAMETERS:
    setattr(Mark0Model, _name, _parameter_property(_name))
