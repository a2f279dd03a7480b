"""Statistics of one's own, and results that are never taken for others."""

import json
import math
import shutil
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from mark0_mesa import (
    CentralBank,
    InputError,
    InputWarning,
    Mark0Model,
    Parameters,
    parameter,
    sweep,
    tipping_point,
)
from mark0_mesa.experiments.statistics import crisis_share, cycle_period, policy_loss
from mark0_mesa.plots import plot_sweep
from tests.helpers import DATA, assert_agree, assert_same
from tests.simulation.extending.economies import Mixed

RUNS = {"n_firms": 20, "steps": 40, "workers": 1, "engine": "numpy"}


def test_the_built_in_statistics_by_hand():
    series = pd.DataFrame({"unemployment": [0.05, 0.35], "inflation": [0.012, 0.002]})
    assert policy_loss(series, Parameters()) == pytest.approx((0.12**2 + 0.3**2) / 2)
    assert crisis_share(series) == 0.5
    noise = np.random.default_rng(1).normal(0, 0.02, 3000)
    cycle = 0.2 + 0.1 * np.sin(2 * np.pi * np.arange(3000) / 48)
    assert cycle_period(pd.DataFrame({"unemployment": cycle + noise})) == 48
    for calm in (noise, 0 * noise):
        assert math.isnan(cycle_period(pd.DataFrame({"unemployment": calm})))


def first(series):
    return series.index[0]


def test_statistics_are_columns_that_resume(tmp_path):
    def run(statistics, **more):
        done = []
        options = RUNS | {"out": tmp_path, "progress": lambda *n: done.append(n)} | more
        return sweep({"natural_rate": [0.01, 0.02]}, statistics=statistics, **options), len(done)

    plain, _ = run(None)
    rate = {"rate": lambda series, parameters: series.policy_rate.mean() / parameters.natural_rate}
    table, computed = run({"first": first, "none": lambda series: math.nan} | rate, workers=2)
    assert computed == 2 and table["first"].tolist() == [21, 21]
    assert table.rate.tolist() == pytest.approx([1, 1]) and table.message[0] == "none has no value."
    assert_same(table[plain.columns[:-1]], plain.iloc[:, :-1])
    assert [run(["policy_loss"])[1], run([first, "policy_loss"])[1], run(None)[1]] == [2, 0, 0]
    changed, computed = run({"first": lambda series: series.index[1]})
    assert (computed, changed["first"][0]) == (2, 22)
    assert [axes.get_title("left") for axes in plot_sweep(changed).axes][3:] == ["First"]

    failed, _ = run({"typo": lambda series: series.jobless.mean()})
    assert set(failed.status) == {"failed"} and "In the statistic typo" in failed.message[0]
    for wrong, message in [
        ({"seed": first}, "in use"),
        (["loss"], "policy_loss"),
        ({"x": 1}, "function"),
    ]:
        with pytest.raises(InputError, match=message):
            run(wrong)


def test_a_function_is_a_tipping_criterion():
    options = {"statistics": {"top": lambda series: series.policy_rate.max()}, "seeds": 1, **RUNS}
    found = tipping_point("natural_rate", criterion=lambda row: row.top > 0.0123, **options)
    assert found.low <= 0.0123 <= found.high < found.low + 1e-4


def test_a_folder_notices_a_setting_wherever_it_is_held(tmp_path):
    class Held:
        __slots__ = ("rate",)

    held, box, table = Held(), SimpleNamespace(inner={"rate": 0.0}), np.zeros(50)
    held.rate = 0.0

    class Pegged(CentralBank):
        def choose_rate(self, *, more=0.0):
            return held.rate + box.inner["rate"] + table[7] + more

    def run():
        return sweep({}, central_bank_class=Pegged, out=tmp_path, **RUNS).mean_policy_rate[0]

    assert run() == 0
    for change, label in [
        (lambda x: setattr(held, "rate", x), r"held\.rate is 0.0 there, and 0.1 here"),
        (lambda x: box.inner.update(rate=x), r"box\.inner"),
        (lambda x: table.put(7, x), "table"),
        (lambda x: Pegged.choose_rate.__kwdefaults__.update(more=x), "the defaults of"),
    ]:
        change(0.1)
        with pytest.raises(InputError, match=f"a different sweep: {label}"):
            run()
        change(0.0)
    assert run() == 0


def test_a_parameter_that_was_added_since_makes_no_other_sweep(tmp_path):
    def run(bank, **more):
        done = []
        sweep(
            {},
            central_bank_class=bank,
            out=tmp_path,
            progress=lambda *n: done.append(n),
            **RUNS | more,
        )
        return len(done)

    assert run(type("Own", (CentralBank,), {})) == 1
    manifest = json.loads((tmp_path / "manifest.json").read_bytes())
    del manifest["identity"]["parameters"]["wage_indexation"]
    (tmp_path / "manifest.json").write_text(json.dumps(manifest), encoding="utf-8")
    grown = type("Own", (CentralBank,), {"novelty": parameter(0.5, 0, 1)})
    for more in ({"novelty": 0.1}, {"wage_indexation": 0.1}):
        with pytest.raises(InputError, match="a different sweep"):
            run(grown, **more)
    assert run(grown) == 0


def test_a_checkpoint_notices_a_changed_class_attribute(tmp_path):
    class Pegged(CentralBank):
        rate = 0.01

        def choose_rate(self):
            return self.rate

    Pegged.rate = 0.03
    Mark0Model(n_firms=5, central_bank_class=Pegged).save(tmp_path / "saved.npz")
    Pegged.rate = 0.01
    with pytest.warns(InputWarning, match=r"saved with Pegged\.rate = 0.03"):
        Mark0Model.load(tmp_path / "saved.npz", central_bank_class=Pegged)


def test_a_plot_takes_no_other_column_for_the_seeds():
    one, other = (sweep({"policy": [0, 1]}, natural_rate=x, **RUNS) for x in (0.01, 0.02))
    with pytest.raises(InputError, match="differ in bank"):
        plot_sweep(pd.concat([one.assign(bank="dove"), other.assign(bank="hawk")]))
    with pytest.raises(InputError, match="same axes and seed"):
        plot_sweep(pd.concat([one, other]))
    figure = plot_sweep(
        pd.concat([one.assign(rigour=1), other.assign(rigour=2)], ignore_index=True)
    )
    assert figure.axes[0].get_ylabel() == "rigour"


@pytest.mark.xdist_group("mixed")
def test_the_files_of_version_2_keep_opening(tmp_path, cli):
    """Never regenerate these fixtures."""
    setting = {"n_firms": 8, "engine": "agents", "timeline": {20: {"close_firms": 0.5}}}
    model = Mixed(seed=1, **setting)
    model.run(10)
    model.reset_rng(2)
    assert_agree(Mixed.load(DATA / "checkpoint-v2.npz").run(10), model.run(20))

    name = f"{Mixed.__module__}:Mixed"
    assert cli("run", DATA / "run-v2.json", "--model", name, "--out", "again")[0] == 0
    assert_agree(pd.read_csv("again/series.csv", index_col="step"), model.series)

    folder, done = shutil.copytree(DATA / "sweep-v2", tmp_path / "sweep"), []
    table = sweep(
        {"policy": [0, 1]},
        statistics=["crisis_share"],
        out=folder,
        progress=lambda *n: done.append(n),
        **RUNS,
    )
    assert not done
    assert_agree(table, sweep({"policy": [0, 1]}, statistics=["crisis_share"], **RUNS))
