"""How well `follow` does on histories that the model made itself, where the truth is known.

The shock to costs is found well. That to the rule is found poorly, since the filter's model
errors can stand in for it.

python -m studies.own_histories
"""

import pandas as pd

from mark0_mesa import by_date, follow
from mark0_mesa.variants import BusinessCycle

SEEDS = range(101, 113)
POLICIES = {
    "natural rate 7%": {"natural_rate": 0.07 / 12},
    "responses doubled": {"inflation_response": 0.52, "employment_response": 0.626},
}


def rms(gaps: "pd.Series[float]") -> float:
    """The root mean square."""
    return float((gaps**2).mean() ** 0.5)


def scores(seed: int) -> dict[str, float]:
    """For 18 years, of which the last 8 are also run under each policy. Errors are in points."""
    model = BusinessCycle(preset="us-1970-2019", seed=seed)
    model.run(3120)
    twins = {name: model.fork() for name in POLICIES}
    truth = by_date(model.run(96), 3001, "1970-01")
    seen = truth[["unemployment", "inflation", "policy_rate"]]
    followed = follow(seen, model_class=BusinessCycle, seeds=1, workers=1)

    found = {}
    for shock in ("cost_shock", "rule_shock"):
        error = (followed.table[shock] - truth[shock]).loc["1973":]
        found[f"{shock}: error over its size"] = rms(error) / getattr(model, f"{shock}_size")
    for name, twin in twins.items():
        twin.set_parameters(**POLICIES[name])
        effect = by_date(twin.run(96), 3121, "1980-01")["unemployment"] - truth["unemployment"]
        table = followed.counterfactual(POLICIES[name], "1980-01", paths=30)
        low, high = (table[f"unemployment_difference_{end}"] for end in ("low", "high"))
        found[f"{name}: true effect"] = 100 * rms(effect)
        found[f"{name}: error"] = 100 * rms(table["unemployment_difference"] - effect)
        found[f"{name}: share in the band"] = float(effect.dropna().between(low, high).mean())
    return found


if __name__ == "__main__":
    print(pd.DataFrame(map(scores, SEEDS)).agg(["mean", "median", "min", "max"]).T.round(2))
