"""Use the package in many ways, and print the results bit for bit. Warnings are errors."""

import hashlib
import warnings

from mark0_mesa import CentralBank, Firm, Mark0Model, ensemble, impulse_response, money, sweep
from mark0_mesa.variants import PostCovid, ProfitDividends


class Anchored(Firm):
    anchor = money(1.0)

    def adjust_price(self):
        super().adjust_price()
        self.anchor = (self.anchor + self.price) / 2
        self.price = 0.9 * self.price + 0.1 * self.anchor


class Gradual(CentralBank):
    def choose_rate(self):
        return (self.policy_rate + super().choose_rate()) / 2


# Prices pass a million within 1,600 steps, so that money is due to be rescaled.
INFLATING = {"natural_rate": 0, "n_firms": 12, "price_step": 0.2, "wage_step": 0.2}


def show(table):
    print(hashlib.sha256(table.to_csv().encode()).hexdigest())


if __name__ == "__main__":
    warnings.simplefilter("error")
    for kind, engine, classes in [
        (Mark0Model, "agents", {}),
        (Mark0Model, "numpy", {}),
        (Mark0Model, "agents", {"firm_class": Anchored}),
        (Mark0Model, "numpy", {"central_bank_class": Gradual}),
        (ProfitDividends, "agents", {}),
    ]:
        model = kind(engine=engine, seed=1, **INFLATING, **classes)
        model.run(600)
        model.save("saved.npz")
        series = kind.load("saved.npz", **classes).fork().run(1000)
        assert series.log_price_level.iloc[-1] > 14
        show(series)
    show(PostCovid(engine="agents", n_firms=20, seed=1).run(100))
    show(sweep({"policy": [0, 1]}, steps=50, engine="numpy", n_firms=300, workers=2))
    show(sweep({}, steps=50, engine="agents", firm_class=Anchored, workers=1, **INFLATING))
    show(ensemble(20, seeds=2, engine="numpy"))
    show(impulse_response(settle=20, horizon=10, seeds=2, engine="numpy"))
