"""The base of `Mark0Model`: a Mesa model that behaves alike on Mesa 3.3, 3.5 and 4."""

import warnings
from collections.abc import Callable
from functools import wraps
from typing import Any

import mesa

from mark0_mesa._support.checks import check_memory
from mark0_mesa._support.errors import InputError, InputWarning
from mark0_mesa._support.state.footprint import bytes_per_agent
from mark0_mesa.agents import Firm, Sector
from mark0_mesa.simulation.mesa_compat import clock
from mark0_mesa.simulation.mesa_compat.firm_set import FIXED_NUMBER
from mark0_mesa.simulation.mesa_compat.garbage import METER
from mark0_mesa.simulation.mesa_compat.observers import Subscribers
from mark0_mesa.simulation.mesa_compat.scenario import warn_if_assigned
from mark0_mesa.simulation.mesa_compat.stopping import check_not_stopped, stop


class GuardedModel(mesa.Model):  # type: ignore[misc]
    """It checks the agents that come and go, and each step before Mesa counts it."""

    steps: int
    running: bool
    step: Callable[[], None]

    def __init__(self, seed: int) -> None:
        METER.note_new(self)

        # Mesa will call whatever it finds in `self.step`, from a wrapper that it puts there.
        self._override: Callable[[], None] = self.step
        if self._override != self._built_in_step:
            self.step = self._checked_override
        if not clock.COUNTS_STEPS:
            self.steps, self._uncounted_step, self.step = 0, self.step, self._count_step
        super().__init__(rng=seed)
        self._counted_step, self.step = self.step, self._checked_step

        self.random.seed(seed)  # as Mesa 3 does. Mesa 4 derives another seed for it.
        if "subscribers" in vars(self):
            self.subscribers = Subscribers(list, vars(self)["subscribers"])

        self.status = "ok"  # or "diverged", "cleared", or "failed" if an error cut a step short
        self.stop_reason = ""
        self.warns_of_divergence = True  # experiments turn this off, and report `status` instead
        self._agents_registered = 0
        self._is_in_override = False

    def register_agent(self, agent: mesa.Agent) -> None:
        """Number the agents here: Mesa 3.3's global counter would keep the model alive for ever."""
        getattr(mesa.Agent, "_ids", {}).pop(self, None)
        vars(agent).setdefault("pos", None)  # which Mesa 4 no longer sets
        self._check_new_agent(agent)
        count = self._agents_registered
        if count > 1 and count.bit_count() == 1 and "firms" not in vars(self):
            self._check_room_for_firms()
        self._agents_registered += 1
        agent.unique_id = self.agent_id_counter = self._agents_registered  # Mesa 3.5 reads this
        super().register_agent(agent)

    def _check_new_agent(self, agent: Any) -> None:
        """Refuse or point out a Mesa idiom that this model cannot follow."""
        name = type(agent).__name__
        if isinstance(agent, Firm):
            if "firms" in vars(self):
                raise InputError(FIXED_NUMBER)
        elif isinstance(agent, Sector):
            if "_built_in_attributes" in vars(self):
                raise InputError(
                    f"The model creates its sectors itself. Name this one in the model's class, or "
                    f"as a keyword: {name.lower()}_class={name}."
                )
        elif type(self).step is type(self)._built_in_step and type(agent).step not in (
            mesa.Agent.step,
            Firm.step,
        ):
            warnings.warn(
                f"The model never calls {name}.step. Call it from a step of your own model's, or "
                "make the agent a Sector with a @stage.",
                InputWarning,
                stacklevel=3,
            )

    def _check_room_for_firms(self) -> None:
        """While the firms are being created: refuse to go on if their arrays will not fit."""
        made, n_firms = list(self._all_agents), self.parameters.n_firms
        each = bytes_per_agent(made) * (2 if self.engine == "numba" else 1)  # which copies them
        what = (
            f"With the arrays and containers of each {type(made[-1]).__name__}, {n_firms:,} firms"
        )
        check_memory(each * (n_firms - len(made)), what, "Make those smaller, or use fewer firms.")

    def deregister_agent(self, agent: mesa.Agent) -> None:
        """Let an agent go, if the economy can do without it."""
        if self.status != "cleared":
            if isinstance(agent, Firm):
                raise InputError(FIXED_NUMBER)
            if any(agent is vars(self).get(role) for role in self._definition.roles):
                name = type(agent).__name__
                raise InputError(f"The economy needs its {name}. Pass a subclass instead.")
        super().deregister_agent(agent)

    def remove_all_agents(self) -> None:
        """Mesa's way to free a model that is done with."""
        stop(self, "cleared", "Its agents were removed.")
        super().remove_all_agents()

    def prepare(self) -> None:
        """Raise now, rather than in mid-step, if the next step cannot be taken."""
        check_not_stopped(self)

    def _checked_step(self) -> None:
        """What `model.step` calls: our check, and then Mesa's wrapper of the class's `step`."""
        self.prepare()
        self.firms.is_prepared = clock.unwatched_steps(self) > 0
        self._counted_step()

    def _count_step(self) -> None:
        """Keep `steps`, which Mesa 4 has dropped."""
        self.steps += 1
        self._uncounted_step()

    def _checked_override(self) -> None:
        """Runs a subclass's `step`, which must take the economy through exactly one."""
        due, self._is_in_override = self.schedule.step + 1, True
        try:
            self._override()
        except BaseException as error:
            if self.status == "ok":  # it came from outside the built-in `step`
                stop(self, "failed", f"A step was cut short by {error!r}.")
            raise
        finally:
            self._is_in_override = False
        if self.status == "ok" and self.schedule.step != due:
            warnings.warn(
                f"{type(self).__name__}.step did not take the economy through exactly one step, "
                "so rows will bear wrong numbers. It should call super().step() once.",
                InputWarning,
                stacklevel=2,
            )


def _prepared(mesas: Callable[..., None]) -> Callable[..., None]:
    """One of Mesa's ways to take many steps, with our check in front."""

    @wraps(mesas)
    def run(model: GuardedModel, *arguments: Any, **keywords: Any) -> None:
        model.prepare()
        mesas(model, *arguments, **keywords)

    return run


def _with_all_agents(mesas: property) -> property:
    """One of Mesa's lists of agents. The array engines make their firms when one is asked for."""

    def get(model: GuardedModel) -> Any:
        if "firms" in vars(model) and model.status != "cleared":
            _ = model.firms.agents
        return mesas.__get__(model)

    return property(get, mesas.fset, doc=mesas.__doc__)


def _set_scenario(model: GuardedModel, scenario: Any) -> None:
    warn_if_assigned(model, scenario)
    mesa.Model.scenario.fset(model, scenario)


if hasattr(mesa.Model, "scenario"):
    GuardedModel.scenario = mesa.Model.scenario.setter(_set_scenario)

for _name in ("run_for", "run_until") if clock.HAS_EVENTS else ():
    setattr(GuardedModel, _name, _prepared(getattr(mesa.Model, _name)))

for _name in ("agents", "agents_by_type", "agent_types"):
    setattr(GuardedModel, _name, _with_all_agents(getattr(mesa.Model, _name)))
