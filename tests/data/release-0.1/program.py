"""A user's program, written against release 0.1. Never edit it, or the files beside it.

That release made those files: `python program.py` in this folder.
"""

import json
from pathlib import Path

from mark0_mesa.axes import spaced
from mark0_mesa.bounds import TIDY_EVERY
from mark0_mesa.checks import check_count
from mark0_mesa.column import Column
from mark0_mesa.errors import InputError
from mark0_mesa.mesa_base import GuardedModel
from mark0_mesa.running import advance
from mark0_mesa.series import SERIES, Collector, measure
from mark0_mesa.snapshot import take
from mark0_mesa.timeline import Change, Timeline

import mark0_mesa.noise
from mark0_mesa import CentralBank, Firm, Mark0Model, ensemble, impulse_response, sweep, upkeep
from mark0_mesa.cli import main

COMMANDS = {
    "run": "run --set n_firms=300 --steps 20 --seed 1 --at 5:natural_rate=1% --save stock.npz",
    "shock": "shock --set n_firms=20 --settle 10 --horizon 5 --seeds 2",
    "ensemble": "ensemble --set n_firms=20 --steps 5 --seeds 2",
    "validation": "validate 9 --seeds 1 --workers 1 --json validation.json",
}


class Sticky(Firm):
    age = 0

    def __init__(self, model):
        super().__init__(model)
        self.patience, self.label = int(self.rng.integers(1, 4)), "new"

    def adjust_price(self):
        self.age += 1
        if self.age % self.patience == 0 and self.rng.random() < 0.9:
            super().adjust_price()


class Gradual(CentralBank):
    def choose_rate(self):
        return (self.policy_rate + super().choose_rate()) / 2


OWN = {"firm_class": Sticky, "central_bank_class": Gradual}


def saved_model():
    model = Mark0Model(n_firms=8, seed=1, debt_limit=0.1, inflation_response=0.5, **OWN)
    model.run(20)
    return model


def results():
    found = {}
    for engine in ("agents", "numpy", "numba"):
        timeline = Timeline([Change(20, "natural_rate", 0.01, until=40)])
        model = Mark0Model(n_firms=40, engine=engine, seed=1, debt_limit=0.1, timeline=timeline)
        advance(model, 100)
        upkeep.tidy(model)
        found[engine] = [measure(name, model) for name in SERIES]

    own = Mark0Model(n_firms=210, seed=2, debt_limit=0.1, **OWN)
    own.run(50)
    own.firms.agents.select(at_most=50).set("patience", 1).set("label", ["old"])
    own.firms.agents.do("anticipate_inflation")
    found["own"] = [*own.fork().run(50).iloc[-1], sum(own.firms.agents.get("age"))]

    small = {"n_firms": 20, "seeds": 2, "central_bank_class": Gradual}
    table = sweep({"policy": spaced(0, 1, 2)}, steps=60, workers=1, firm_class=Sticky, **small)
    found["sweep"] = table.mean_unemployment.tolist()
    found["ensemble"] = ensemble(30, **small).unemployment_high.tolist()
    found["shock"] = impulse_response(settle=20, horizon=10, **small).output.tolist()
    found["names"] = [
        *(TIDY_EVERY, check_count("n", 2.0), len(Column()), take(own).data["step"]),
        *(isinstance(own, GuardedModel), isinstance(own.datacollector, Collector)),
        *(InputError is mark0_mesa.InputError, isinstance(own.noise, mark0_mesa.noise.Noise)),
    ]
    return found


def run_command(name):
    try:
        main(COMMANDS[name].split() + ["--out", name] * (name != "validation"))
    except SystemExit as ended:
        return ended.code


if __name__ == "__main__":
    Path("results.json").write_text(json.dumps(results()), encoding="utf-8")
    saved_model().save("own.npz")
    for command in COMMANDS:
        run_command(command)
