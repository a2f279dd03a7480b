"""Why helicopter money is so cheap in `business-cycle`, for docs/studies/us-economy.md.

python -m studies.helicopter_money
"""

from typing import Any

import pandas as pd

from mark0_mesa import adopt, parameter, stage
from mark0_mesa.variants import BusinessCycle, HelicopterMoney, business_cycle_posterior

SETTLED, MONTHS = 3000, 600


class SavedGift(HelicopterMoney):
    """Households set the gift aside, and draw on it slowly."""

    spending_steps: float = parameter(240, 1, 10_000, "Steps in which 63% of a gift is drawn")

    @stage(before="demand")
    def give_money(self) -> None:
        super().give_money()
        gift = self.money_given * self.market.n_firms * self.market.average_price
        self.model.transfer("household", self, gift)
        self.model.transfer(self, "household", self.balance / self.spending_steps)


class GiftFromFirms(HelicopterMoney):
    """A tax on firms pays for the gift, so no money is created."""

    @stage(before="demand")
    def give_money(self) -> None:
        super().give_money()
        gift = self.money_given * self.market.n_firms * self.market.average_price
        self.model.create_money(-gift, "firms")


POLICIES: dict[str, Any] = {
    "none": {},
    "as shipped": HelicopterMoney,
    "a tenth of the size": {"helicopter_class": HelicopterMoney, "helicopter_size": 0.1},
    "saved, and spent over 20 years": SavedGift,
    "paid for by firms": GiftFromFirms,
    "at any unemployment": {"helicopter_class": HelicopterMoney, "helicopter_threshold": 0},
}


def outcome(model: BusinessCycle) -> dict[str, float]:
    """The next 50 years. Money given is a share of output, and stocks are in months of it."""
    months = model.run(MONTHS).iloc[-MONTHS:]
    given = months.get("money_given", 0 * months["inflation"])
    return {
        "crisis": model.status != "ok" or months["unemployment"].max() > 0.2,
        "inflation": 12 * months["inflation"].mean(),
        "policy_rate": 12 * months["policy_rate"].mean(),
        "given": given.mean(),
        "given_in_peak_year": given.rolling(12).mean().max(),
        "last_savings": months["savings"].iloc[-1] / model.market.n_firms,
        "last_firm_debt": months["firm_debt"].iloc[-1] / model.market.n_firms,
    }


def study(economies: pd.DataFrame, n_firms: int = 500) -> pd.DataFrame:
    """Each policy's chance of a crisis, and its medians.

    `added_inflation` is the mean over the economies that have no crisis without the policy.
    """
    outcomes = {}
    for number, (_, economy) in enumerate(economies.iterrows()):
        values: Any = economy.to_dict() | {"n_firms": n_firms, "seed": 1 + number * 10**6}
        model = BusinessCycle(preset="us-1970-2019", **values)
        model.run(SETTLED)
        for name, policy in POLICIES.items():
            outcomes[name, number] = outcome(adopt(model, policy))
    runs = pd.DataFrame(outcomes).T.astype(float)
    inflation = runs["inflation"].unstack(0)
    is_calm = runs["crisis"].loc["none"] == 0
    table = runs.groupby(level=0, sort=False).median()
    table["crisis"] = runs["crisis"].groupby(level=0).mean()
    table["added_inflation"] = inflation.sub(inflation["none"], axis=0)[is_calm].mean()
    return table


if __name__ == "__main__":
    print(study(business_cycle_posterior()).round(4).to_string())
