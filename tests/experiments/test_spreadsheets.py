"""Timelines as spreadsheets and pandas write them, yearly rates, and sets of results."""

import json
from pathlib import Path

import pandas as pd
import pytest

from mark0_mesa import PARAMETERS, InputError, Mark0Model, Timeline, read_timeline, yearly
from mark0_mesa._support.files import writing

CUTS = Timeline({10: {"natural_rate": 0.01}, 20: {"natural_rate": 0.005}})


def read(tmp_path, text):
    (file := tmp_path / "t.csv").write_bytes(text.encode())
    return read_timeline(file)


@pytest.mark.parametrize(
    "text",
    [
        'step,natural_rate\r\n"# was:\r\n15,0.03\r\n",\r\n10,0.01\r\n20,.005',
        'step,natural_rate\n# a,"b\n15,0.03\nc"\n10,0.01\n20,.005',
        'step,natural_rate\n# a 12" rule,"never closed\n10,"1%"\n20,.005',
        '"A title, with\nstep,debt_limit\n1,2"\nstep,natural_rate\n10,1%\n20,.5%',
        'step,"natural\nrate"\n10,1%\n20,0.5%\n',
        'step,natural_rate,note\n10,1%,"the ""first"" cut:\n15,0.03" \n20,0.5%,at last, a cut\n',
        "Anmerkung;step;natural_rate\nerste Senkung;10;0,01\nnur Text;;\n;20;0,005\n",
        "date,step,natural_rate,\n2020-02-01,10,1%,see below\n2020-12-01,20,.5%,\n",
        ",step,natural_rate,until\n0,10.0,0.01,\n1,20.0,0.005,\n",
        ",Unnamed: 0,step,natural_rate\n0,0,10,0.01\n1,1,20,0.005\n",
        "step,natural_rate\n10,12%/year\n20,6 % a year\n",
        "step;natural_rate\n10;12,0% p.a.\n20;0,5%/month\n",
        'step,"Natural rate\n(% per year)"\n10,12\n20,6%\n',
        "step,natural_rate_yearly\n10,0.12\n20,.5%/step\n",
        "step,natural_rate [%]\n10,1\n20,0.5\n",
    ],
)
def test_a_spreadsheets_forms(tmp_path, text):
    assert read(tmp_path, text) == CUTS


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("step,natural_rate,debt_limt\n10,1%,2\n", "Did you mean debt_limit"),
        ("step,natural_rate,leverage\n10,1%,high\n20,,2\n", "Unknown parameter 'leverage'"),
        ("step,natural_rate,note\n10,0,5\n", "end of a number"),
        ('step,natural_rate,note\n10,1%,"a cut\n20,.5%,\n', "line 2: a quote is not closed"),
        ('step,natural_rate,note\n10,1%,"a\n20,.5%,"b"\n', "line 2: a quote is not closed"),
        ('step,natural_rate,note\n10,1%,"a\nb"\n20,lots,\n', "line 4"),
        ("step,natural_rate\n10,5.25/year\n", "Write 5.25%/year"),
        ("step,debt_limit\n10,2/year\n", "debt_limit must be a number"),
    ],
)
def test_what_is_still_refused(tmp_path, text, problem):
    with pytest.raises(InputError, match=problem):
        read(tmp_path, text).resolved(PARAMETERS)
    with pytest.raises(InputError, match=problem):
        read_timeline(tmp_path / "t.csv", PARAMETERS)


def test_a_misspelt_header_with_no_values_is_refused_for_a_known_model(tmp_path):
    read(tmp_path, "step,natural_rate,debt_limt\n10,1%,\n")
    with pytest.raises(InputError, match=r"line 1: .* Did you mean debt_limit"):
        read_timeline(tmp_path / "t.csv", PARAMETERS)


def test_a_dataframe_is_a_timeline():
    table = pd.DataFrame({"step": [10, 15, 20], "natural_rate": [0.01, None, 0.005]})
    table = table.assign(until=pd.NA, note=["a cut", "nothing", None])
    assert Timeline(table) == Timeline(table.set_index("step")) == CUTS
    with pytest.raises(InputError, match="Did you mean natural_rate"):
        Mark0Model(timeline=table.rename(columns={"natural_rate": "natural_rat"}))
    with pytest.raises(InputError, match="named step"):
        Timeline(table.drop(columns="step"))
    with pytest.raises(InputError, match="step"):
        Timeline(table.assign(step=[10, 15, None]))


def test_a_yearly_rate_wherever_one_is_typed(cli):
    assert yearly(0.06) == Mark0Model(n_firms=2, natural_rate="6%/year").natural_rate == 0.005
    with pytest.raises(InputError, match=r'per step.*"5\.25%/year", which is 0\.004375'):
        Mark0Model(natural_rate=5.25)
    with pytest.raises(InputError, match=r"0\.0525"):
        yearly(5.25)
    Path("c.toml").write_text(
        "steps = 9\n[parameters]\nn_firms = 5\nrate_floor = -1.2% a year\n", encoding="utf-8"
    )
    status, printed = cli("run", "c.toml", "--set", "natural_rate=6%/year", "--out", "o",
                          "--at", "4:inflation_target=2.4%/yr")  # fmt: skip
    assert status == 0 and "natural_rate is 0.5% a step (6% a year)" in printed
    record = json.loads(Path("o/run.json").read_bytes())
    assert record["parameters"]["rate_floor"] == -0.001
    assert record["timeline"] == [{"step": 4, "inflation_target": 0.002}]
    assert "same period" in cli("tipping", "natural_rate=1%:9%/year")[1]


@pytest.mark.parametrize("locked", ["a", "b", "c"])
def test_a_set_of_files_is_replaced_together_or_not_at_all(tmp_path, monkeypatch, locked):
    for name in "abc":
        (tmp_path / name).write_text("old")
    rename = Path.rename

    def refuse(path, target):
        if path == tmp_path / locked:
            raise PermissionError(13, "In use", str(path))
        return rename(path, target)

    monkeypatch.setattr(Path, "rename", refuse)
    with pytest.raises(OSError, match="new ones are in"), writing.together(tmp_path, "abc") as new:
        for name in "ab":
            (new / name).write_text("new")
    assert [(tmp_path / name).read_text() for name in "abc"] == ["old"] * 3
    assert {path.name: path.read_text() for path in new.iterdir()} == {"a": "new", "b": "new"}
    monkeypatch.undo()
    with writing.together(tmp_path, "abc") as again:
        (again / "a").write_text("new")
    assert {path.name for path in tmp_path.iterdir()} == {"a", new.name}


def test_a_returned_series_is_the_callers_own(engine):
    model = Mark0Model(n_firms=5, seed=1, engine=engine, model_reporters={"n": "n_firms"})
    kept = model.run(5).copy()
    for table in (model.series, model.datacollector.get_model_vars_dataframe()):
        table["inflation"].array[:] = 7
        table.index.array._ndarray[:] = 7
    assert model.series.equals(kept)


def test_a_repeat_names_what_was_otherwise(cli):
    cli("run", "--steps", 5, "--set", "n_firms=5", "--engine", "numpy", "--out", "a")
    assert "may differ" not in cli("run", "a/run.json")[1]
    record = json.loads(Path("a/run.json").read_bytes())
    record["software"] |= {"numpy_vectors": "SSE", "numba_fma": "maybe"}
    Path("b.json").write_text(json.dumps(record), encoding="utf-8")
    assert "which had numpy_vectors SSE.\n" in cli("run", "b.json")[1]
