"""Which of a timeline's changes are in force, and which are due, during a run."""

import heapq
import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from operator import itemgetter
from typing import Any

from mark0_mesa._support.parameter_table import RATE_SURPRISE
from mark0_mesa._support.state.copying import deep_copy_sharing_items
from mark0_mesa.parameters import Parameters

Change = Any  # this and the timeline are from `timeline.py`, which builds on this module


class PendingChanges:
    """Follows a resolved timeline as the clock moves on, and knows the parameters in force."""

    def __init__(self, initial: Parameters, timeline: Any) -> None:
        self.initial = initial
        self.parameters = initial.updated({})  # a copy, since agents may keep `initial` on purpose
        self.timeline = timeline
        self._now = -1
        self._start_over()
        begun = (moment for moment in self.timeline._changes if moment[1] not in initial.table)
        self.shocks = sorted(begun)  # a heap of those that are still to strike

    def __deepcopy__(self, memo: dict[int, Any]) -> "PendingChanges":
        lists = self.shocks, self._due, self._ahead, *self._begun.values()
        return deep_copy_sharing_items(self, memo, lists)

    def _start_over(self) -> None:
        table = self.initial.table  # `_due` is a heap of the steps at which a value may change
        self._due = [moment for moment in self.timeline.moments() if moment[1] in table]
        self._begun: defaultdict[str, list[Change]] = defaultdict(list)
        self._ahead: list[tuple[int, str, float]] = []  # worked out, but not yet reached

    @property
    def next_step(self) -> float:
        """The next step at which anything may change."""
        return (self._ahead or self._due or [(math.inf,)])[0][0]

    def plan(self, changes: list[Change], overrule: bool = False) -> None:
        """Add changes that are not in the past."""
        shocks = {(c.step, c.name) for c in changes if c.name not in self.initial.table}
        shocks = {moment for moment in shocks if not self.timeline.beginning(*moment)}
        if overrule:
            for change in changes:
                self.timeline.overrule(change)
        else:
            self.timeline.add(changes)
        for moment in shocks:
            heapq.heappush(self.shocks, moment)
        if self._ahead:
            self._start_over()
            self.reach(self._now)
            return
        for change in (change for change in changes if change.name in self.initial.table):
            heapq.heappush(self._due, (change.step, change.name))
            if change.until is not None:
                heapq.heappush(self._due, (change.until, change.name))

    @property
    def next_shock(self) -> float:
        """The step after which the next shock strikes."""
        return self.shocks[0][0] if self.shocks else math.inf

    def take_shocks(self, now: int) -> Iterator[Change]:
        """The shocks that are due by this step, each once."""
        while self.next_shock <= now:
            yield from self.timeline.beginning(*heapq.heappop(self.shocks))

    def rate_surprise(self, step: int) -> float:
        """What is added to the policy rate that is announced in this step."""
        planned = self.timeline.beginning(step - 1, RATE_SURPRISE)
        return planned[0].value if planned and RATE_SURPRISE not in self.initial.table else 0.0

    def skip_shocks(self, now: int) -> None:
        """Take the shocks before this step as done."""
        self.shocks = sorted(moment for moment in self.shocks if moment[0] >= now)

    def look_ahead(self, last: int) -> list[tuple[int, str, float]]:
        """Each step up to `last` at which a parameter will take a value, with both of those."""
        due, ahead = self._due, self._ahead
        while due and due[0][0] <= last:
            step, name = heapq.heappop(due)
            begun = self._begun[name]  # a stack, with the ruling change on top
            while begun and begun[-1].step == step:  # more was planned for this very step
                begun.pop()
            new = self.timeline.beginning(step, name)
            begun += new if len(new) < 2 else sorted(new, key=lambda change: -change.end)
            while begun and (until := begun[-1].until) is not None and until <= step:
                begun.pop()
            ahead.append((step, name, begun[-1].value if begun else getattr(self.initial, name)))
        return ahead[: bisect_right(ahead, last, key=itemgetter(0))]

    def reach(self, now: int) -> None:
        """Begin and end all that is due by this step."""
        self._now = now
        if (self._due or self._ahead) and self.next_step <= now:
            reached = self.look_ahead(now)
            del self._ahead[: len(reached)]
            self.parameters = self.parameters.updated({name: value for _, name, value in reached})
