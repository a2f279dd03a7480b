"""`mark0 run --panel`."""

import shutil
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

from mark0_mesa import Mark0Model
from mark0_mesa.cli import panels
from tests.cli.helpers import read_series
from tests.helpers import assert_same

RUN = ("run", "--set", "n_firms=6", "--seed", "1", "--engine", "numpy")
OWN = """
import mesa
from mark0_mesa import Firm, Mark0Model

class Named(Firm):
    name, count, flag, since, done = "=1+1", 0, False, None, False

    def __init__(self, model):
        super().__init__(model)
        self.past = []

    def take_stock(self):
        super().take_stock()
        if self.model.steps == 9:
            self.count, self.flag, self.name = -0.5, "yes", None
            self.since, self.done = 9, None

class Own(Mark0Model):
    firm_class = Named

class Mesas(Mark0Model):
    def __init__(self, **options):
        super().__init__(**options)
        self.datacollector = mesa.DataCollector()
"""
OWN_RUN = ("run", "--model", "own.py:Own", "--set", "n_firms=6", "--steps", "12", "--out", "a")


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    monkeypatch.setattr(panels, "VALUES_PER_PIECE", 100)


def read(path):
    if path.endswith("parquet"):
        return pd.read_parquet(path).set_index(["step", "firm"])
    exact = dict.fromkeys(["cash", "fragility", "average_price"], float)  # older pandas rounds
    return pd.read_csv(path, converters=exact).set_index(["step", "firm"])


def expected(steps, every=1):
    """What each firm shows, step by step."""
    model, rows = Mark0Model(n_firms=6, seed=1, engine="numpy"), []
    for step in range(0, steps + 1, every):
        model.run(step - model.steps)
        price = model.market.average_price
        rows += [
            (step, f.unique_id, f.cash, f.active, f.fragility, price) for f in model.firms.agents
        ]
    columns = ["step", "firm", "cash", "active", "fragility", "average_price"]
    return pd.DataFrame(rows, columns=columns).set_index(["step", "firm"])


@pytest.mark.parametrize("form", ["csv", "parquet"])
def test_it_has_each_firm_in_each_recorded_step(cli, form):
    options = (*RUN, "--steps", "41", "--record-every", "2")
    panel = ("--panel", "cash, active", "--panel", "fragility", "--panel-format", form)
    status, printed = cli(*options, *panel, "--out", "a")
    assert status == 0 and f"panel.{form} in a" in printed
    assert_same(read(f"a/panel.{form}"), expected(41, every=2))
    assert len([*Path("a").iterdir()]) == 4
    series = read_series("a")
    assert f"panel.{form} is not from this run" in cli(*options, "--out", "a", "--overwrite")[1]
    assert_same(series, read_series("a"))


def test_a_resumed_run_adds_the_later_steps_and_its_repeat_gives_all(cli):
    panel = ("--panel", "cash,active,fragility", "--steps", "10")
    assert cli(*RUN, *panel, "--save", "half.npz", "--out", "a")[0] == 0
    assert cli("run", "--resume", "half.npz", "--engine", "agents", *panel, "--out", "b")[0] == 0
    both = pd.concat([read("a/panel.csv"), read("b/panel.csv")])
    pd.testing.assert_frame_equal(both, expected(20), rtol=1e-9)
    assert cli("run", "b/run.json", *panel[:2], "--out", "c")[0] == 0
    assert_same(read("c/panel.csv"), both)


def test_text_stays_text_and_types_may_change(cli):
    Path("own.py").write_text(OWN, encoding="utf-8")
    assert cli(*OWN_RUN, "--panel", "name,count,flag")[0] == 0
    lines = Path("a/panel.csv").read_text(encoding="utf-8").splitlines()
    assert lines[1].startswith("0,1,'=1+1,0,False,") and lines[-1].startswith("12,6,,-0.5,yes,")
    parquet = (*OWN_RUN, "--overwrite", "--panel-format", "parquet", "--panel")
    assert cli(*parquet, "name,count,flag,since,done")[0] == 0
    table = read("a/panel.parquet").drop(columns="average_price")
    first, last = ([None if pd.isna(x) else x for x in table.loc[step, 1]] for step in (0, 12))
    assert first == ["=1+1", 0, "false", None, False] and last == [None, -0.5, "yes", 9, None]
    assert len(table) == 13 * 6 and len([*Path("a").iterdir()]) == 5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--panel", "fragilty"), "Did you mean fragility"),
        (("--panel", ","), "needs the names"),
        (("--panel", "past"), "holds numbers and text, but past is"),
        (("--panel", "update"), "holds numbers and text, but update is"),
        (("--panel", "average_price"), "Leave average_price out"),
        (("--model", "own.py:Mesas"), "a DataCollector of its own"),
        (("--panel", "cash", "--panel-format", "xlsx"), "panel format"),
        (("--panel-format", "csv"), "needs --panel"),
        (("--panel", "cash", "--steps", "1e6"), "about 0.3 GB, and the disk has 0.2 GB free"),
    ],
)
def test_refusals_write_nothing(cli, monkeypatch, options, message):
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=2e8))
    Path("own.py").write_text(OWN, encoding="utf-8")
    status, printed = cli(*OWN_RUN, "--engine", "agents", *options)
    assert status == 2 and message in " ".join(printed.split())
    assert not Path("a").exists()
