"""One run has one specification, whoever asks for it."""

import json
from dataclasses import FrozenInstanceError
from functools import partial

import pytest

from mark0_mesa import (
    InputError,
    InputWarning,
    Mark0Model,
    Preset,
    calibrate,
    ensemble,
    impulse_response,
    nearest_boundaries,
    optimize,
    sensitivity_indices,
    sweep,
    tipping_point,
)
from mark0_mesa.app.catalogue import catalogue_of
from mark0_mesa.app.session import Session
from mark0_mesa.experiments.economy import economy_of, specify
from mark0_mesa.experiments.files.run_file import RunSettings
from mark0_mesa.simulation.scenarios.timeline import Timeline


class Dated(Mark0Model):
    n_firms = 10
    calendar = (31, "2020-03")
    presets = {  # noqa: RUF012
        "slump": Preset("", "", {"debt_limit": 2}, {30: {"base_propensity": 0.2}}, 40)
    }


def test_the_command_line_an_experiment_and_the_page_agree():
    in_python, others = specify({"model_class": Dated, "preset": "slump", "engine": "agents"})
    settings = RunSettings(economy=economy_of(Dated))
    settings.use_preset("slump")
    assert in_python == settings.specify() and others == {"engine": "agents"}
    on_the_page = Session(catalogue_of(Dated)).specification
    for each in (in_python, on_the_page):
        assert (each.steps, each.story_start, each.burn_in) == (40, 30, 30)
        assert each.parameters.debt_limit == 2
        assert each.timeline == Timeline({30: {"base_propensity": 0.2}})
    with pytest.raises(FrozenInstanceError):
        in_python.steps = 1


@pytest.mark.parametrize(
    ("options", "steps", "burn_in"),
    [
        ({}, 1000, 500),
        ({"timeline": {800: {"smoothing": 1}}}, 1000, 900),
        ({"timeline": {801: {"smoothing": 1}}}, 1000, 500),
        ({"model_class": Dated}, 40, 20),
        ({"model_class": Dated, "preset": "slump"}, 100, 30),
        ({"model_class": Dated, "preset": "slump"}, 1000, 515),
    ],
)
def test_the_default_burn_in(options, steps, burn_in):
    assert specify(options, steps)[0].burn_in == burn_in


def test_a_run_that_ends_before_its_story_says_so():
    with pytest.warns(InputWarning, match="ends at step 20, before its first change, at step 30"):
        assert specify({"model_class": Dated, "preset": "slump"}, 20)[0].burn_in == 10


def test_a_class_may_declare_its_burn_in():
    declared = type("Declared", (Dated,), {"default_burn_in": 30})
    story = {"model_class": declared, "preset": "slump"}
    assert specify(story, 1000)[0].burn_in == 30
    assert specify(story | {"timeline": {500: {"smoothing": 1}}}, 1000)[0].burn_in == 750


def test_a_story_has_one_summary(cli, tmp_path):
    model = f"{__name__}:Dated"
    cli(
        "run",
        "--model",
        model,
        "--preset",
        "slump",
        "--seed",
        1,
        "--engine",
        "agents",
        "--out",
        "o",
    )
    summary = json.loads((tmp_path / "o/run.json").read_text(encoding="utf-8"))["summary"]
    row = sweep({}, model_class=Dated, preset="slump", engine="agents", workers=1).iloc[0]
    assert (summary["first_step"], summary["mean_unemployment"]) == (31, row.mean_unemployment)


QUICK = {"n_firms": 5, "engine": "agents"}
SEARCH = {"steps": 8, "workers": 1}
RANGES = {"policy": (0, 1), "smoothing": (0.1, 0.5)}


@pytest.mark.parametrize(
    "experiment",
    [
        partial(sweep, {}, **SEARCH),
        partial(ensemble, 5),
        partial(impulse_response, settle=2, horizon=2),
        partial(tipping_point, "policy", scan=2, halvings=0, **SEARCH),
        partial(nearest_boundaries, ["policy"], scan=2, halvings=0, **SEARCH),
        partial(sensitivity_indices, RANGES, samples=2, **SEARCH),
    ],
)
def test_the_hint_for_one_seed_names_an_option_that_works(experiment):
    for name in ("seed", "rng"):
        with pytest.raises(InputError, match="Use seeds: a list"):
            experiment(**{name: 1}, **QUICK)
    assert len(experiment(seeds=[1, 2], **QUICK))


@pytest.mark.parametrize("name", ["seed", "rng", "seeds"])
@pytest.mark.parametrize(("search", "option"), [(optimize, "scenarios"), (calibrate, "runs")])
def test_a_search_that_takes_no_seeds_names_its_own_option(search, option, name):
    with pytest.raises(InputError, match=f"numbers its own runs.* raise {option}"):
        search(RANGES, **{name: 2})
