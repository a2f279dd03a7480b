"""Set the rate by hand, a quarter at a time, against a twin that follows a Taylor rule."""

from typing import Any, NamedTuple

from mark0_mesa.app.history import Clock, Frame, clock_of, tile
from mark0_mesa.experiments.economy import create
from mark0_mesa.experiments.statistics import policy_loss
from mark0_mesa.inputs.checks import shown
from mark0_mesa.inputs.errors import InputError
from mark0_mesa.inputs.numbers import STEPS_PER_YEAR, as_number, split_period, yearly
from mark0_mesa.variants import post_covid

QUARTER = 3
HIGHEST_RATE = 60  # per cent a year
CRASH = 0.15  # a rise of unemployment, from its lowest so far


class Challenge(NamedTuple):
    """`rule` is the twin's. The months before `grace` do not count."""

    title: str
    briefing: str
    lesson: str
    options: dict[str, Any]
    start: int
    quarters: int
    grace: int = 0
    rule: dict[str, float] = {}  # noqa: RUF012
    notch: float = 0.5  # what one press adds to the rate


_TRUSTING = {
    "model_class": "post-covid",
    **post_covid.PostCovid.presets["floating-trust"].parameters,
}
_AIMS = "Aim for 5% unemployment and 2.4% inflation."

CHALLENGES = {
    "slump": Challenge(
        "End the slump",
        "A third of all workers have no job, and credit is so dear that firms dare not hire. You "
        f"have fifteen years, of which the last nine count. {_AIMS} Do not cause a crash.",
        "Cheap credit ends the slump, but only slowly. If it stays cheap, the economy overheats. "
        "So cut early, and raise the rate again shortly before unemployment reaches its target.",
        {"preset": "no-policy"},
        start=2000,
        quarters=60,
        grace=72,
        rule={"policy": 0.75},
        notch=2,
    ),
    "pandemic": Challenge(
        "Get through the pandemic",
        "It is January 2020. A lockdown is about to cut spending and supply, and banks will go "
        f"easy on firms in debt. You have eight years. {_AIMS}",
        "No rate can undo the lockdown, and dear credit makes it worse. The boom that follows is "
        "the time to tighten, for a while. Then a moderate rate holds the balance.",
        _TRUSTING
        | {"timeline": [r for r in post_covid.HISTORY if r not in post_covid.SHOCKS["energy"]]},
        start=post_covid.SETTLED,
        quarters=32,
    ),
    "inflation": Challenge(
        "Tame the inflation",
        "It is March 2021. Prices are racing, energy is getting dearer, and people are losing "
        f"their trust in you. You have eight years. {_AIMS}",
        "The rate does little against dear energy, and it costs jobs with a lag. Lean against the "
        "boom, but ease before the price of energy turns, in the middle of 2022.",
        _TRUSTING | {"timeline": post_covid.HISTORY},
        start=post_covid.SETTLED + 14,
        quarters=32,
    ),
}


class Play:
    """One go at a challenge. The same seed gives the same economy."""

    def __init__(self, name: str, seed: int) -> None:
        self.name, self.challenge = name, CHALLENGES[name]
        self.model = model = create(seed=seed, n_firms=2000, **self.challenge.options)
        model.warns_of_divergence = False
        model.run(start := self.challenge.start)
        self.clock = clock_of(*model.calendar) if model.calendar else Clock(start + 1, 1)
        self.end = start + QUARTER * self.challenge.quarters
        self.twin = model.fork()
        self.twin.set_parameters(**self.challenge.rule)
        self.twin.run(self.end - start)
        self.lowest = 0 if model.parameters.rate_floor == 0 else -2
        self.rate = round(400 * STEPS_PER_YEAR * model.central_bank.policy_rate) / 4  # % a year

    @property
    def is_over(self) -> bool:
        """Whether the last quarter has been played."""
        return self.model.steps >= self.end or not self.model.running

    def choose(self, typed: Any) -> None:
        """Name the rate, in per cent a year."""
        number, period = split_period(typed)
        rate = as_number(str(number).replace("%", "").replace(",", "."))
        if isinstance(rate, str) or period == "/step" or not self.lowest <= rate <= HIGHEST_RATE:
            allowed = f"from {self.lowest}% to {HIGHEST_RATE}% a year"
            raise InputError(f"The rate must be {allowed}, not {shown(typed)}.")
        self.rate = round(rate, 4)

    def nudge(self, notches: int) -> None:
        """Raise the rate, or lower it."""
        self.rate = min(max(self.rate + notches * self.challenge.notch, self.lowest), HIGHEST_RATE)

    def advance(self, quarters: int) -> None:
        """Hold the rate for so long."""
        if not self.is_over:
            # The rule is sunk far under its floor, so the floor is the rate. Its responses stay,
            # since people judge the bank by them.
            self.model.set_parameters(natural_rate=-0.9, rate_floor=yearly(self.rate / 100))
            self.model.run(min(QUARTER * quarters, self.end - self.model.steps))

    def _counted(self) -> list[Any]:
        first = self.challenge.start + self.challenge.grace + 1
        return [each.series.loc[first : self.model.steps] for each in (self.model, self.twin)]

    @property
    def score(self) -> int | None:
        """The twin's loss so far, in per cent of the player's. None until any month counts."""
        mine, its = self._counted()
        if not self.model.running or mine.empty:
            return None if self.model.running else 0
        losses = [policy_loss(series, self.model.parameters) for series in (mine, its)]
        return round(100 * losses[1] / losses[0])

    def debrief(self) -> list[str]:
        """What happened, in a few sentences."""
        if not self.model.running:
            return [self.model.stop_reason, self.challenge.lesson]
        (mine, its), score = self._counted(), self.score or 0
        outcome = (
            "You beat the rule" if score > 102 else "The rule beat you" if score < 98 else "A tie"
        )
        u, pi = (
            [f"{scale * run[name].mean():z.1%}" for run in (mine, its)]
            for name, scale in (("unemployment", 1), ("inflation", STEPS_PER_YEAR))
        )
        said = [
            f"{outcome}: your score is {score}, and the rule's is 100.",
            f"Unemployment averaged {u[0]} under you, and {u[1]} under the rule. "
            f"Inflation averaged {pi[0]} and {pi[1]} a year.",
        ]
        whole, twin = (
            each.series.loc[self.challenge.start + 1 :] for each in (self.model, self.twin)
        )
        gap = STEPS_PER_YEAR * (whole["policy_rate"] - twin["policy_rate"])
        widest = gap.index[int(gap.abs().argmax())]
        said.append(
            f"You were furthest from the rule's rate in {self.clock.words(widest)}: "
            f"{abs(100 * gap[widest]):.1f} points {'above' if gap[widest] > 0 else 'below'} it."
        )
        rise, usual = (run["unemployment"] - run["unemployment"].cummin() for run in (whole, twin))
        if (rise - usual).max() > CRASH:
            peak = rise.index[int(rise.argmax())]
            said.append(
                f"You caused a crash: unemployment was {whole['unemployment'][peak]:.0%} in "
                f"{self.clock.words(peak)}."
            )
        return [*said, self.challenge.lesson]

    def html(self) -> str:
        """The figures and three charts. The twin's path is shown only at the end."""
        frame = Frame(self.model, self.challenge.start, self.end, self.clock)
        label, score = "you" * self.is_over, self.score
        if self.is_over:
            frame.add_twin(self.twin, 0, "the rule")
        jobs, prices = frame.mandate(label=label)
        rates = frame.chart([("policy_rate", "black", label)], [0], 0.05, STEPS_PER_YEAR)
        charts = jobs.html("Unemployment") + prices.html("Inflation a year")
        charts += rates.html("Policy rate a year")
        note = "not yet counting" if score is None else "the rule gets 100"
        tiles = frame.tiles(tile("Score", "–" if score is None else str(score), note))
        return f'{tiles}<div class="grid three">{charts}</div>'
