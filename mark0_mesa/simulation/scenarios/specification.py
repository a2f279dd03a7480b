"""What a run is. The command line, the experiments and the page all hold a `Specification`.

Three rules stand here and nowhere else: how a preset combines with what the user gives, at which
step a story with dates starts, and which steps a summary leaves out by default.
"""

from __future__ import annotations

import warnings
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

from mark0_mesa._support.checks import check_choice, check_count
from mark0_mesa._support.errors import InputWarning
from mark0_mesa.parameters import DEFAULTS, Parameters, ParameterTable, spelled_out
from mark0_mesa.presets import Preset
from mark0_mesa.simulation.scenarios.timeline import Timeline, TimelineLike

DEFAULT_STEPS = 6000
FEWEST_SUMMARIZED = 100  # steps that must be left, if the burn-in is to wait for the last change

Calendar = tuple[int, str]  # a step, and its month


@dataclass(frozen=True)
class Specification:
    """One run, apart from its seed and its engine. `dataclasses.replace` gives a changed copy.

    Attributes:
        classes: `model_class`, `firm_class` and so on, where they were given.
        parameters: All the parameters, at the start.
        given: Those that the user or the preset set. The model is passed only these.
        timeline: The preset's changes and the user's, merged and resolved.
        steps: The length of the run.
        calendar: That of the model's class, or one that lines the run up with data.
        chosen_burn_in: The burn-in, unless it is left to `default_burn_in`.
    """

    classes: Mapping[str, Any] = field(default_factory=dict)
    parameters: Parameters = DEFAULTS
    given: Mapping[str, Any] = field(default_factory=dict)
    timeline: Timeline = field(default_factory=Timeline)
    steps: int = DEFAULT_STEPS
    calendar: Calendar | None = None
    chosen_burn_in: int | None = None

    @classmethod
    def create(
        cls,
        classes: Mapping[str, Any],
        defaults: Parameters,
        merged: Merged,
        steps: int | None = None,
    ) -> Specification:
        """From what `merge_preset` returns. The steps are by default the preset's, or 6,000."""
        return cls(
            classes=dict(classes),
            parameters=defaults.updated(merged.values),
            given=dict(merged.values),
            timeline=merged.timeline,
            steps=steps or merged.steps or DEFAULT_STEPS,
            calendar=_calendar_of(classes),
        )

    def keywords(self) -> dict[str, Any]:
        """Those that give an experiment, or `experiments.economy.create`, this economy."""
        return {**self.classes, **self.given, "timeline": self.timeline}

    @property
    def story_start(self) -> int | None:
        """The steps before a story with dates, such as a pandemic, or None if there is none."""
        return steps_before(self.calendar) if self.calendar and self.timeline else None

    @cached_property
    def burn_in(self) -> int:
        """The steps that a summary leaves out."""
        return self.default_burn_in() if self.chosen_burn_in is None else self.chosen_burn_in

    def default_burn_in(self, last_delay: int = 0, at_least: int = 0) -> int:
        """The first of these that applies.

        1. The class's `default_burn_in`, if the run goes beyond it and no change comes later.
           `last_delay` is the step of a further change, which an experiment makes itself.
        2. Halfway from the last change to the end, if that leaves 100 steps.
        3. The start of the model's own story, if a change falls within it. Data that are laid
           over a run give it dates too, but do not change its summary.
        4. Half of the run.

        It is raised to `at_least`, if the run goes beyond that step.
        """
        changes = self.timeline.changes
        moments = [last_delay, *(moment for c in changes for moment in (c.step, c.end))]
        last_change = int(max((moment for moment in moments if moment < self.steps), default=0))
        calendar = _calendar_of(self.classes)
        start = steps_before(calendar) if calendar else 0
        declared: int | None = getattr(self.classes.get("model_class"), "default_burn_in", None)
        if declared is not None and last_change <= declared < self.steps:
            burn_in = declared
        elif self.steps - last_change >= 2 * FEWEST_SUMMARIZED:
            burn_in = (last_change + self.steps) // 2
        elif 0 < start < self.steps and any(change.step >= start for change in changes):
            burn_in = start
        else:
            burn_in = self.steps // 2
        return at_least if burn_in < at_least < self.steps else burn_in

    def with_burn_in(self, burn_in: object) -> Specification:
        """A copy with this burn-in, which must leave at least one step."""
        return replace(self, chosen_burn_in=check_count("burn_in", burn_in, 0, self.steps - 1))


def _calendar_of(classes: Mapping[str, Any]) -> Calendar | None:
    return getattr(classes.get("model_class"), "calendar", None)


def steps_before(calendar: Calendar, month: Any = None) -> int:
    """The steps that come before a month, a pandas Period. By default, the calendar's own."""
    step, first_month = calendar
    if month is None:
        return step - 1
    from mark0_mesa._support.calendar import check_month  # which loads pandas

    return step - 1 + int(month.ordinal - check_month("calendar", first_month).ordinal)


class Merged(NamedTuple):
    """Parameter values and a resolved timeline, with the preset's length if it has one."""

    values: dict[str, Any]
    timeline: Timeline
    steps: int | None


def cut_off(timeline: Timeline, last_step: int) -> Timeline:
    """The changes before a run's end. If that leaves none, the story never begins."""
    kept = timeline.before(last_step)
    if timeline and not kept:
        first = min(change.step for change in timeline.changes)
        message = f"The run ends at step {last_step:,}, before its first change, at step {first:,}."
        warnings.warn(message, InputWarning, stacklevel=3)
    return kept


def merge_preset(
    name: object,
    presets: Mapping[str, Preset],
    values: Mapping[str, Any],
    timeline: TimelineLike,
    table: ParameterTable,
    last_step: int | None = None,
    chosen: Collection[str] | None = None,
) -> Merged:
    """The user's values and changes, laid over those of the preset of this name, if any.

    Args:
        table: The model's parameters, against which the changes are checked.
        last_step: The end of the run. The preset's changes from there on are left out.
        chosen: The values that get a warning if the preset changes them later. By default, all.
    """
    values, users = spelled_out(values), Timeline(timeline).resolved(table)
    if name is None:
        return Merged(values, users, None)
    preset = presets[check_choice("preset", name, presets)]
    changes = Timeline(preset.timeline).resolved(table).changes
    merged = Timeline(replace(change, place=f"The preset {name}") for change in changes)
    if last_step is not None:
        merged = cut_off(merged, last_step)
    set_by_user = set(values if chosen is None else chosen)
    merged.warn_of_overriding(set_by_user - {change.name for change in users.changes})
    merged._replace_all(users.changes)
    return Merged(spelled_out(preset.parameters) | values, merged, preset.steps)
