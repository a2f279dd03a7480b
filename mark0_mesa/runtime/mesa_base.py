"""A Mesa model that behaves alike on Mesa 3.3 and 3.5, and that stops cleanly.

All reliance on Mesa's inner workings, apart from the DataCollector's, is in this file.
"""

import gc
import itertools
import signal
import threading
import warnings
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any

import mesa

from mark0_mesa.inputs.errors import DivergenceError, DivergenceWarning, InputWarning, StoppedError


class Sweeper:
    """Frees discarded models before they pile up.

    Mesa models are full of reference cycles, so they wait for Python's full garbage collection.
    That counts objects, not bytes, and would let a thousand runs' arrays lie.
    """

    def __init__(self) -> None:
        self._last: Callable[[], Any] = lambda: None
        self._bytes = 0

    def welcome(self, model: Any) -> None:
        """Note a new model, and collect if those before it add up to enough."""
        self._bytes += getattr(self._last(), "footprint", 0)
        self._last = weakref.ref(model)
        if self._bytes > 60e6:
            self._bytes = 0
            gc.collect()


_SWEEPER = Sweeper()


class GuardedModel(mesa.Model):  # type: ignore[misc]
    """Refuses to step on after a divergence or an error, which Mesa would do in silence."""

    steps: int
    running: bool
    step: Callable[[], None]

    def __init__(self, seed: int) -> None:
        _SWEEPER.welcome(self)
        super().__init__(rng=seed)
        self.status = "ok"  # or "diverged", "cleared", or "failed" if an error cut a step short
        self.stop_reason = ""
        self.warns_of_divergence = True  # experiments turn this off, and report `status` instead
        self.just_prepared = False  # with no other code run since
        self._agents_registered = 0
        self.is_stepping = False  # whether Mesa has counted a step that is not yet over
        self._counted_step, self.step = self.step, self._checked_step
        self._own_step: Callable[[], None] = self._user_step  # type: ignore[has-type]
        self._user_step = self._whole_step

    def register_agent(self, agent: mesa.Agent) -> None:
        """Number the agents here: Mesa 3.3's global counter would keep the model alive for ever."""
        getattr(mesa.Agent, "_ids", {}).pop(self, None)
        self.admit(agent)
        self._agents_registered += 1
        agent.unique_id = self.agent_id_counter = self._agents_registered  # Mesa 3.5 reads this
        super().register_agent(agent)

    def admit(self, agent: mesa.Agent) -> None:
        """Raise if this agent cannot join."""

    def release(self, agent: mesa.Agent) -> None:
        """Raise if this agent cannot leave."""

    def deregister_agent(self, agent: mesa.Agent) -> None:
        """Let an agent go, if the economy can do without it."""
        if self.status != "cleared":
            self.release(agent)
        super().deregister_agent(agent)

    def remove_all_agents(self) -> None:
        """Mesa's way to free a model that is done with."""
        self._stop("cleared", "Its agents were removed.")
        super().remove_all_agents()

    def registers_its_own_way(self) -> bool:
        """Whether a subclass wants to see each agent as it is created."""
        return type(self).register_agent is not GuardedModel.register_agent

    def reserve_ids(self, count: int) -> None:
        """Keep the next ids for agents that will be made only if someone asks for them."""
        self._agents_registered += count

    def register_first(self, agents: list[mesa.Agent]) -> None:
        """Give those agents their ids, and their place in front of all the others."""
        others = {agent: agent.unique_id for agent in self._all_agents}
        for agent in others:
            super().deregister_agent(agent)
        for agent, number in (*zip(agents, itertools.count(1)), *others.items()):
            vars(agent).update({"model": self, "pos": None} | vars(agent), unique_id=number)
            self.agent_id_counter = number
            super().register_agent(agent)
            self._agents_by_type[type(agent)] = self._agents_by_type.pop(type(agent))

    def count_agents(self, besides: type) -> int:
        """How many agents there are of other types than this."""
        return len(self._all_agents) - len(self._agents_by_type.get(besides, ()))

    def summon_agents(self) -> None:
        """Make any agents that exist only when they are asked for."""

    def prepare(self) -> None:
        """Raise now, rather than in mid-step, if the next step cannot be taken."""
        self.check_not_stopped()

    def check_not_stopped(self) -> None:
        """Raise if the model cannot go on."""
        if self.status != "ok":
            raise StoppedError(f"This model cannot go on. {self.stop_reason}")

    @contextmanager
    def guard(self) -> Iterator[None]:
        """Wraps whatever advances the economy, and stops the model if that does not finish."""
        self.check_not_stopped()
        try:
            yield
        except DivergenceError as cause:
            self._stop("diverged", f"The economy diverged in step {self.schedule.step:,}: {cause}.")
            if self.warns_of_divergence:
                warnings.warn(self.stop_reason, DivergenceWarning, stacklevel=3)
        except BaseException as error:
            self._stop("failed", f"A step was cut short by {error!r}.")
            raise

    def steps_are_watched(self) -> bool:
        """Whether anything needs to see each step: an override, a Mesa event, or an observer."""
        observed = any(getattr(self, "subscribers", {}).values())
        is_off_beat = hasattr(mesa.Model, "run_for") and self.time % 1 != 0
        return observed or is_off_beat or self.has_events() or self.step != self._checked_step

    def has_events(self) -> bool:
        """Whether the user has scheduled events with Mesa. The next step is itself one event."""
        return len(getattr(self, "_event_list", ())) > 1

    def pending_events(self) -> list[tuple[Any, Callable[[], None]]]:
        """The function of each event that the user has scheduled, with a way to cancel it."""
        events = (e for e in getattr(getattr(self, "_event_list", None), "_events", ()) if e.fn)
        once = [(event.fn(), event.cancel) for event in events]
        generators = getattr(self, "_event_generators", ())
        return once + [(each.function(), each.stop) for each in generators]

    def count_steps(self, steps: int) -> None:
        """Move Mesa's counters past steps that were taken without calling `step`."""
        self.steps += steps
        if stepper := getattr(self, "_default_schedule", None):
            stepper.pause()
            mesa.Model.run_for(self, steps)
            stepper.resume()

    def _stop(self, status: str, reason: str) -> None:
        self.status, self.stop_reason, self.running = status, reason, False
        if stepper := getattr(self, "_default_schedule", None):  # so that `run_for` ends too
            stepper.pause()

    def _checked_step(self) -> None:
        self.prepare()
        self.just_prepared = not self.steps_are_watched()
        self._counted_step()

    def _whole_step(self) -> None:
        """What Mesa calls for each step, whether for `step`, `run_for` or `run_until`."""
        due, self.is_stepping = self.schedule.step + 1, True
        try:
            self._own_step()
        except BaseException as error:
            if self.status == "ok":  # it came from a subclass's own step(), outside the guard
                self._stop("failed", f"A step was cut short by {error!r}.")
            raise
        finally:
            self.is_stepping = False
        if self.status == "ok" and self.schedule.step != due:
            warnings.warn(
                f"{type(self).__name__}.step did not take the economy through exactly one step, "
                "so rows will bear wrong numbers. It should call super().step() once.",
                InputWarning,
                stacklevel=2,
            )


def _prepared(mesas: Callable[..., None]) -> Callable[..., None]:
    @wraps(mesas)
    def run(model: GuardedModel, *arguments: Any, **keywords: Any) -> None:
        model.prepare()
        mesas(model, *arguments, **keywords)

    return run


for _name in ("run_for", "run_until") if hasattr(mesa.Model, "run_for") else ():
    setattr(GuardedModel, _name, _prepared(getattr(mesa.Model, _name)))


def _with_all_agents(mesas: property) -> property:
    def get(model: GuardedModel) -> Any:
        model.summon_agents()
        return mesas.__get__(model)

    return property(get, mesas.fset, doc=mesas.__doc__)


for _name in ("agents", "agents_by_type", "agent_types"):
    setattr(GuardedModel, _name, _with_all_agents(getattr(mesa.Model, _name)))


def drop_empty_scenario(kwargs: dict[str, Any]) -> None:
    """Mesa 3.5's SolaraViz passes an empty Scenario on Reset. One with content is refused later."""
    scenario = kwargs.get("scenario")
    if type(scenario).__module__.startswith("mesa."):
        content = {name for name, value in scenario.to_dict().items() if value is not None}  # type: ignore[union-attr]
        if not content - {"model", "_scenario_id"}:
            del kwargs["scenario"]


@contextmanager
def deferred_interrupt() -> Iterator[list[Any]]:
    """Hold Ctrl-C back until the block ends. The yielded list is non-empty once it was pressed.

    A second Ctrl-C acts at once.
    """
    pressed: list[Any] = []

    def note(*details: Any) -> None:
        if pressed:
            raise KeyboardInterrupt
        pressed.append(details)

    usual = signal.default_int_handler
    ours = threading.current_thread() is threading.main_thread()
    ours = ours and signal.getsignal(signal.SIGINT) is usual
    if ours:
        signal.signal(signal.SIGINT, note)
    try:
        yield pressed
    finally:
        if ours:
            signal.signal(signal.SIGINT, usual)
    if pressed:
        raise KeyboardInterrupt
