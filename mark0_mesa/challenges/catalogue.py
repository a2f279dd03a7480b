"""The four challenges. Rates here are in per cent a year, as the player sees them."""

from typing import Any, NamedTuple

from mark0_mesa.variants import business_cycle, post_covid

QUARTER = 3  # steps


class Rule(NamedTuple):
    """The Taylor rule that the player competes with. It too sets its rate once a quarter."""

    neutral: float  # its rate when both targets are met
    inflation: float  # the points that it adds for each point of inflation over the target
    unemployment: float  # the points that it takes off for each point of unemployment over it


class Guide(NamedTuple):
    """The advice in the briefing. It has a `Rule`'s terms, and can use two more of the figures."""

    neutral: float
    inflation: float
    unemployment: float
    rise: float = 0  # the points that it takes off for each point that unemployment has just risen
    by_quarter: bool = False  # whether it goes by the quarter's inflation, and not the year's


class Challenge(NamedTuple):
    """One economy to steer.

    Attributes:
        briefing: The situation. `Play.briefing` adds the targets, the scoring and the guide.
        lesson: What holds for every play. It is shown at the end.
        options: Keywords for the model.
        start: The steps before the first quarter.
        grace: The first months, which do not count.
        jobs_factor: What the gap in unemployment is multiplied by, in the loss.
        notch: What one press adds to the rate.
        is_history: Whether it goes by the model's dates. If not, the years count from 1.
    """

    title: str
    briefing: str
    lesson: str
    options: dict[str, Any]
    start: int
    quarters: int
    rule: Rule
    guide: Guide
    grace: int = 0
    jobs_factor: float = 1
    notch: float = 0.5
    is_history: bool = False


_POST_COVID = {
    "model_class": "post-covid",
    **post_covid.PostCovid.presets["floating-trust"].parameters,
}
_APRIL_2021, _JANUARY_2025 = post_covid.SETTLED + 14, post_covid.SETTLED + 59
_CHEQUES = {"step": _APRIL_2021, "until": _JANUARY_2025, "helicopter_drop": 0.01}

CHALLENGES = {
    "cycle": Challenge(
        "Steer through the cycle",
        "This economy has the ordinary ups and downs of the US. Costs will rise and fall in ways "
        "that nobody can foresee, so read each quarter's news. You have fifteen years.",
        "Most of the inflation here comes from costs, which the rate cannot control. The rate does "
        "control jobs, through the real rate: your rate, less the inflation that firms expect, "
        "which is close to the last quarter's. A real rate of 3% to 4% keeps unemployment near its "
        "target. So follow inflation point for point, and lean against any gap in unemployment. "
        "If you move 1.5 times as far as the guide, you can start swings of your own.",
        {"model_class": "business-cycle", "preset": "us-1970-2019"},
        start=business_cycle.SETTLED + 36,
        quarters=60,
        rule=Rule(6, 0.75, 2),
        guide=Guide(7, 1, 1.5, by_quarter=True),
        jobs_factor=2,
    ),
    "slump": Challenge(
        "End the slump",
        "A third of all workers have no job, and credit is so dear that firms dare not hire. Rates "
        "are far higher here than in any real economy. You have fifteen years. Do not cause a "
        "crash.",
        "Cheap credit ends a slump only slowly, and if it stays cheap the economy overheats. Firms "
        "borrow in the boom, so a sharp rise after that makes them all fire at once.",
        {"preset": "no-policy"},
        start=2000,
        quarters=60,
        rule=Rule(15, 1, 2),
        guide=Guide(20, 0, 4),
        grace=72,
        notch=2,
    ),
    "pandemic": Challenge(
        "Get through the pandemic",
        "It is January 2020. A lockdown is about to cut spending and supply, and banks will go "
        "easy on firms in debt. You have eight years.",
        "No rate can undo the lockdown. The savings that pile up during it feed a boom afterwards, "
        "and the rate decides how long that boom and its inflation last. Cut while jobs are being "
        "lost, and then follow inflation.",
        _POST_COVID
        | {"timeline": [r for r in post_covid.HISTORY if r not in post_covid.SHOCKS["energy"]]},
        start=post_covid.SETTLED,
        quarters=32,
        rule=Rule(4, 0.5, 0.5),
        guide=Guide(4, 0.5, 0, rise=0.5),
        is_history=True,
    ),
    "inflation": Challenge(
        "Tame the inflation",
        "It is March 2021. Prices are racing, and people are losing their trust in you. Energy "
        "will get dearer until August 2022, and no rate can stop that. The government will "
        "send out cheques until the end of 2024. You have eight years.",
        "The rate can do little against dear energy, which is why the first months do not count. "
        "A high rate does end the boom sooner, and so brings inflation down faster in 2023. It can "
        "also offset the government's cheques. Ease as soon as unemployment starts to rise.",
        _POST_COVID | {"timeline": [*post_covid.HISTORY, _CHEQUES]},
        start=_APRIL_2021,
        quarters=32,
        rule=Rule(4, 0.5, 1),
        guide=Guide(4.5, 0.3, 1.5, rise=0.5),
        grace=21,
        is_history=True,
    ),
}
