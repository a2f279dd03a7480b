"""Following histories that the model made itself, where the truth is known."""

import json
import shutil
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster

from mark0_mesa import (
    CentralBank,
    DivergenceWarning,
    InputError,
    InputWarning,
    by_date,
    follow,
    plots,
    read_followed,
)
from mark0_mesa.variants import BusinessCycle, HelicopterMoney
from tests.helpers import DATA

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("follow")]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


OBSERVED = ["unemployment", "inflation", "policy_rate"]
TIGHT = {"natural_rate": "7%/year"}
SMALL = {"model_class": "business-cycle", "members": 10, "seeds": 1, "n_firms": 100, "workers": 1}


@cache
def truth(seed):
    """Twelve years, and the same with a tighter policy in the last four."""
    model = BusinessCycle(preset="us-1970-2019", seed=seed)
    model.run(3096)
    twin = model.fork()
    twin.set_parameters(**TIGHT)
    return tuple(by_date(each.run(48), 3001, "1970-01") for each in (model, twin))


def data(seed=101, months=36):
    return truth(seed)[0][OBSERVED].iloc[:months].copy()


def rms(gaps):
    return float((gaps**2).mean() ** 0.5)


@pytest.mark.parametrize("seed", [101, 102, 103])
def test_the_hidden_state_and_the_true_counterfactual_are_found(seed):
    history, tighter = truth(seed)
    followed = follow(history[OBSERVED], model_class="business-cycle", seeds=1, workers=1)
    table = followed.table["1972":]
    assert followed.fits and followed.beyond.empty
    assert rms(table.unemployment - history.unemployment) < 0.0015
    assert rms(12 * (table.policy_rate - history.policy_rate)) < 0.003
    assert rms(table.cost_shock - history.cost_shock) < BusinessCycle().cost_shock_size / 2
    assert followed.errors.explained["unemployment"] > 0.5

    found = followed.counterfactual(TIGHT, "1978-01", paths=12)
    effect = (tighter - history).unemployment["1978":]
    assert found.index.equals(effect.index)
    assert rms(found.unemployment_difference - effect) < rms(effect) / 2


def test_a_counterfactual_without_a_change_is_history():
    followed = follow(data(), **SMALL)
    same = followed.counterfactual({}, "1971-01", paths=10)
    assert (same.filter(like="_difference") == 0).all(axis=None)
    assert rms(same.unemployment - followed.table.unemployment) < 0.001
    with pytest.raises(InputError, match="data of 1970-01, so start after"):
        followed.counterfactual({}, "1970-01")
    free = followed.counterfactual({}, "1971-01", without="policy_rate", paths=3)
    assert free.policy_rate_difference.abs().min() > 0
    given = followed.counterfactual(
        {"helicopter_class": HelicopterMoney, "helicopter_threshold": 0}, "1971-01", paths=3
    )
    assert given.unemployment_difference.iloc[-1] < 0


@pytest.mark.parametrize("with_errors", [False, True])
def test_futures_know_nothing_of_later_data(with_errors):
    other = data()
    other.loc["1972-01":, "unemployment"] += 0.002
    ours, theirs = (
        follow(each, **SMALL).futures(["1971-12", "1972-06"], 6, paths=3, with_errors=with_errors)
        for each in (data(), other)
    )
    is_early = ours.origin == "1971-12"
    assert ours[is_early].equals(theirs[is_early]) and not ours.equals(theirs)
    first = ours[is_early & (ours.months_ahead == 1)]
    assert (first.month == "1972-01").all() and first.unemployment.nunique() == 3
    assert rms(first.unemployment - data().unemployment["1972-01"]) < 0.006


def test_a_policy_that_disturbs_the_shocks_gets_a_warning():
    class Dicing(CentralBank):
        def choose_rate(self):
            return super().choose_rate() + 0 * self.rng.random()

    with pytest.warns(InputWarning, match="did not get the same random numbers"):
        follow(data(), **SMALL).counterfactual(Dicing, "1972-01", paths=1)


def test_the_chance_of_a_crisis_is_the_share_of_paths_that_have_one():
    followed = follow(data(), **SMALL)
    calm = followed.crisis_chance(12, 12, paths=5)
    assert [*map(str, calm.index)] == ["1970-12", "1971-12", "1972-12"]
    assert (calm.crisis_chance == 0).all() and calm.high.iloc[0] == pytest.approx(1 - 0.025**0.2)
    ruin = followed.crisis_chance(36, policy={"natural_rate": "60%/year"}, paths=5)
    assert ruin.crisis_chance.tolist() == [1]
    with pytest.warns(DivergenceWarning, match="2 of 2 paths break down"):
        fan = followed.fan("1972-12", 1500, policy={"price_indexation": 3}, paths=2)
    assert fan.unemployment.isna().iloc[-1] and fan.unemployment.notna().iloc[0]


def test_gaps_quarters_and_a_missing_series():
    full = data(months=96)
    sparse = full.drop(columns="inflation").drop(full.index[40:46])
    by_quarter = full.unemployment.groupby(full.index.asfreq("Q")).transform("mean")
    sparse["unemployment"] = by_quarter
    followed = follow(sparse, **SMALL | {"members": 20})
    table = followed.table
    assert followed.fits and table[OBSERVED].notna().all(axis=None) and len(table) == 96
    assert rms((table.unemployment - full.unemployment)["1971":]) < 0.003
    width = table.policy_rate_high - table.policy_rate_low
    assert width.iloc[45] > 1.5 * width.iloc[39] and "inflation" not in followed.errors.index


def test_a_years_value_revises_all_of_its_months():
    means = np.repeat([0.05, 0.046, 0.058, 0.093, 0.096], 12)
    yearly = pd.DataFrame({"unemployment": means}, pd.period_range("2006-01", periods=60, freq="M"))
    tracked = follow(yearly, **SMALL | {"members": 30}).table.unemployment
    assert tracked.to_numpy().reshape(5, 12).mean(axis=1) == pytest.approx(means[::12], abs=0.0015)


def test_what_the_model_cannot_follow_gets_a_verdict():
    locked_down = data(months=48)
    locked_down.loc["1972-04":, "unemployment"] += 0.1 * 0.8 ** np.arange(21)
    followed = follow(locked_down, **SMALL | {"members": 30, "n_firms": 300})
    assert "cannot follow" in followed.verdict and "The worst is 1972-04" in followed.verdict
    assert followed.table.unemployment_correction["1972-04"] == pytest.approx(0.1, abs=0.01)
    with pytest.warns(InputWarning, match="put in by hand"):
        followed.fan("1972-06", 3, paths=1)
    with pytest.warns(InputWarning, match="does not follow .* the corrections do all the work"):
        assert not follow(data(), **SMALL | {"model_class": None, "settle": 50}).fits
    runaway = {"timeline": {3020: {"price_indexation": 10, "wage_indexation": 10}}}
    with pytest.warns(InputWarning, match="breaks down in 197"):
        assert len(follow(data(months=96), **SMALL | runaway).table) < 96
    with pytest.warns(InputWarning, match="below the model's floor in 36 months"):
        follow(data()[["policy_rate"]] * 0 - 0.0001, **SMALL)


def test_a_folder_resumes_on_any_workers_and_opens_again():
    counts = []
    options = SMALL | {"seeds": 2, "out": "us", "progress": lambda *count: counts.append(count)}
    follow(data(), **options | {"seeds": 1})
    first = follow(data(), **options)
    fan = first.fan("1972-01", 6, paths=4)
    assert counts == [(1, 1), (1, 1), (1, 4), (2, 4), (3, 4), (4, 4)]
    assert first.fan("1972-01", 6, paths=4).equals(fan) and len(counts) == 6
    assert follow(data(), **SMALL | {"seeds": 2, "workers": 2}).table.equals(first.table)
    cluster = LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address="127.0.0.1:0")
    with cluster, Client(cluster) as client:
        apart = follow(data(), **SMALL | {"seeds": 2, "workers": None, "client": client})
        assert apart.table.equals(first.table) and apart.fan("1972-01", 6, paths=4).equals(fan)

    opened = read_followed("us")
    assert opened.table.equals(first.table) and opened.verdict == first.verdict
    shutil.rmtree(next(Path("us").glob("futures-*")))
    assert opened.fan("1972-01", 6, paths=4, workers=1).equals(fan)
    written = pd.read_csv("us/followed.csv", index_col="month")
    assert written.index[0] == "1970-01" and np.allclose(written, first.table, equal_nan=True)
    with pytest.raises(InputError, match="data is"):
        follow(data(102), **options)


def test_a_users_model_is_passed_again():
    class Mine(BusinessCycle):
        inertia = 0.9

    follow(data(), **SMALL | {"model_class": Mine, "out": "mine"})
    with pytest.raises(InputError, match="Pass it as model_class"):
        read_followed("mine").fan("1971-01")
    assert len(read_followed("mine", model_class=Mine).fan("1971-01", 2, paths=1, workers=1)) == 2
    with pytest.warns(InputWarning, match="not those that were followed"):
        read_followed("mine", model_class=BusinessCycle).fan("1971-01", 2, paths=1, workers=1)
    follow(data(), **SMALL, helicopter_class=HelicopterMoney, out="given")
    with pytest.raises(InputError, match="followed with helicopter_class"):
        read_followed("given").fan("1971-01")


def test_a_stored_result_opens_and_a_bad_one_is_refused():
    folder = Path(shutil.copytree(DATA / "follow-v1", "stored"))
    followed, written = read_followed(folder), pd.read_csv(folder / "followed.csv", index_col=0)
    assert np.allclose(followed.table[written.columns], written, equal_nan=True)
    again = followed.counterfactual({}, "1971-01", paths=10, workers=1)
    assert rms(again.unemployment - followed.table.unemployment) < 0.001

    stored = json.loads((folder / "follow.json").read_bytes())
    for change, problem in (({"version": 2}, "reads up to 1"), ({"state": []}, "damaged")):
        (folder / "follow.json").write_text(json.dumps(stored | change), "utf-8")
        with pytest.raises(InputError, match=problem):
            read_followed(folder)


def test_the_command(cli):
    (100 * data().unemployment).to_csv("u.csv")
    command = ("follow", "--model", "business-cycle", "--data", "unemployment=u.csv", "--out", "us")
    command += ("--members", 10, "--seeds", 1, "--workers", 1)
    asked = (
        "--since",
        "1972-01",
        "--fan",
        "1972-06",
        "--fan",
        "1972-07",
        "--risk",
        "--paths",
        2,
        "--months",
        6,
    )
    status, printed = cli(*command, *asked, "--policy", "natural_rate=7%/year")
    assert status == 0 and "follows the data from 1970-01 to 1972-12" in " ".join(printed.split())
    for pattern in ("followed", "since-1972-01-*", "fan-1972-06-*", "fan-1972-07-*", "risk-*"):
        assert {path.suffix for path in Path("us").glob(f"{pattern}.*")} == {".csv", ".png"}
    (written,) = Path("us").glob("since-*.csv")
    followed = read_followed("us")
    table = followed.counterfactual(TIGHT, "1972-01", 6, paths=2, workers=1)
    assert np.allclose(pd.read_csv(written, index_col="month"), table)
    line = plots.plot_followed_runs(followed, table).axes[2].lines[1]
    assert line.get_ydata() == pytest.approx(12 * table.policy_rate.to_numpy())
    for wrong, problem in (
        (("--since", "1971-01"), "needs a --policy"),
        (("--fan", "1999"), "lie"),
    ):
        status, printed = cli(*command, *wrong)
        assert status == 2 and problem in printed
