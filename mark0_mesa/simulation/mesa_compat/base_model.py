"""The base of `Mark0Model`: a Mesa model that behaves alike on Mesa 3.3 and 3.5."""

import warnings
from collections.abc import Callable
from functools import wraps
from traceback import walk_tb
from typing import Any

import mesa

from mark0_mesa._support.checks import check_memory
from mark0_mesa._support.errors import InputWarning
from mark0_mesa._support.state.footprint import bytes_per_agent
from mark0_mesa.simulation.mesa_compat import clock, misuse_checks
from mark0_mesa.simulation.mesa_compat.garbage import METER
from mark0_mesa.simulation.mesa_compat.stopping import check_not_stopped, stop


class GuardedModel(mesa.Model):  # type: ignore[misc]
    """It checks the agents that come and go, and each step before Mesa counts it."""

    steps: int
    running: bool

    def __init__(self, seed: int) -> None:
        METER.note_new(self)
        super().__init__(rng=seed)
        self.status = "ok"  # or "diverged", "cleared", or "failed" if an error cut a step short
        self.stop_reason = ""
        self.warns_of_divergence = True  # experiments turn this off, and report `status` instead
        self._agents_registered = 0

    def register_agent(self, agent: mesa.Agent) -> None:
        """Number the agents here: Mesa 3.3's global counter would keep the model alive for ever."""
        getattr(mesa.Agent, "_ids", {}).pop(self, None)
        misuse_checks.check_new_agent(self, agent)
        count = self._agents_registered
        if count > 1 and count.bit_count() == 1 and "firms" not in vars(self):
            self._check_room_for_firms()
        self._agents_registered += 1
        agent.unique_id = self.agent_id_counter = self._agents_registered  # Mesa 3.5 reads this
        super().register_agent(agent)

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
            misuse_checks.check_removed_agent(self, agent)
        super().deregister_agent(agent)

    def remove_all_agents(self) -> None:
        """Mesa's way to free a model that is done with."""
        stop(self, "cleared", "Its agents were removed.")
        super().remove_all_agents()

    def prepare(self) -> None:
        """Raise now, rather than in mid-step, if the next step cannot be taken."""
        check_not_stopped(self)


def _checked(mesas: Callable[..., None]) -> Callable[..., None]:
    """One of Mesa's ways to take steps, with our checks before Mesa counts a step, and after."""

    @wraps(mesas)
    def take_steps(model: GuardedModel, *arguments: Any, **keywords: Any) -> None:
        model.prepare()
        model.firms.is_prepared = clock.unwatched_steps(model) > 0
        lead = model.schedule.step - model.steps
        try:
            mesas(model, *arguments, **keywords)
        except BaseException as error:
            if model.status == "ok" and _came_through(type(model).step, error):  # a subclass's
                stop(model, "failed", f"A step was cut short by {error!r}.")
            raise
        if model.status == "ok" and model.schedule.step - model.steps != lead:
            warnings.warn(
                f"{type(model).__name__}.step did not take the economy through exactly one step, "
                "so rows will bear wrong numbers. It should call super().step() once.",
                InputWarning,
                stacklevel=2,
            )

    return take_steps


def _came_through(function: Any, error: BaseException) -> bool:
    codes = [frame.f_code for frame, _ in walk_tb(error.__traceback__)]
    return getattr(function, "__code__", None) in codes


def _with_all_agents(mesas: property) -> property:
    """One of Mesa's lists of agents. The array engines make their firms when one is asked for."""

    def get(model: GuardedModel) -> Any:
        if "firms" in vars(model):
            _ = model.firms.agents
        return mesas.__get__(model)

    return property(get, mesas.fset, doc=mesas.__doc__)


# Mesa makes `model.step` the first of these, which counts the step and calls the class's `step`.
for _name in ("_wrapped_step", "run_for", "run_until") if clock.HAS_EVENTS else ("_wrapped_step",):
    setattr(GuardedModel, _name, _checked(getattr(mesa.Model, _name)))

for _name in ("agents", "agents_by_type", "agent_types"):
    setattr(GuardedModel, _name, _with_all_agents(getattr(mesa.Model, _name)))


def drop_empty_scenario(kwargs: dict[str, Any]) -> None:
    """Mesa 3.5's SolaraViz passes an empty Scenario on Reset. One with content is refused later."""
    scenario = kwargs.get("scenario")
    if type(scenario).__module__.startswith("mesa."):
        content = {name for name, value in scenario.to_dict().items() if value is not None}  # type: ignore[union-attr]
        if not content - {"model", "_scenario_id"}:
            del kwargs["scenario"]
