"""Lesson 6: its page builds docs/course/economy.py, and that is the package's basic model."""

import math
import re
import runpy
import sys
import tomllib
from pathlib import Path

import matplotlib.pyplot as plt
import mesa
import pandas as pd
import pytest

from mark0_mesa import PRESETS, Mark0Model, summarize
from mark0_mesa.presets import BASIC, PHASE_PRESETS
from tests import browser as web
from tests.examples import text
from tests.helpers import ROOT

pytestmark = pytest.mark.slow

PAGE = text("6-build-it-yourself.md")
FINISHED = ROOT / "docs/course/economy.py"
LEVELS = ["mean_unemployment", "unemployment_amplitude", "mean_inflation"]


def follow_the_page(last_file):
    """Write the files as a student would, as far as this one."""
    model = ""
    for file, code in re.findall(r"^```python (\S+)\n(.*?)^```", PAGE, re.DOTALL | re.MULTILINE):
        if file != "economy.py":
            Path(file).write_text(code, encoding="utf-8")
        elif "DataCollector" in code:  # the one piece that does not go at the end
            model = model.replace("\n    def measure", code + "\n    def measure")
        else:
            model += "\n\n" + code if code.startswith("class") else code
        if file == last_file:
            break
    Path("economy.py").write_text(model, encoding="utf-8")


@pytest.fixture
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    yield tmp_path
    sys.modules.pop("economy", None)
    plt.close("all")


def test_the_page_builds_the_finished_file(empty_folder):
    follow_the_page("app.py")
    assert Path("economy.py").read_text("utf-8") == FINISHED.read_text("utf-8")
    assert not re.search(r"(from|import) mark0_mesa", PAGE)


def test_the_page_installs_the_widgets_that_are_tested():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    pins = [pin for pin in project["optional-dependencies"]["app"] if ">=" not in pin]
    installed = re.search(r"pip install (.*)", PAGE)[1].replace('"', "").split()
    assert pins and set(pins) <= set(installed)


@pytest.mark.parametrize("script", ["one_firm.py", "books.py", "history.py", "phases.py"])
def test_each_part_draws_its_picture_when_the_student_gets_to_it(script, empty_folder, monkeypatch):
    batch_run = mesa.batch_run

    def short_batch_run(*arguments, **options):
        return batch_run(*arguments, **options | {"max_steps": 50})

    monkeypatch.setattr(mesa, "batch_run", short_batch_run)
    follow_the_page(script)
    runpy.run_path(script)
    (picture,) = empty_folder.glob("*.png")
    assert f"images/{picture.name})" in PAGE
    assert all(panel.lines for panel in plt.gcf().axes)


@pytest.mark.parametrize(
    ("phase", "steps"), [("FE", 600), ("EC", 1500), ("RU", 1000), ("FU", 2400)]
)
def test_it_has_the_packages_phases_and_levels_and_conserves_money(phase, steps):
    economy_class = runpy.run_path(str(FINISHED))["Economy"]
    preset, n_firms = PHASE_PRESETS[phase], 100
    settings = {key: value for key, value in PRESETS[preset].parameters.items() if key not in BASIC}

    def lessons_run(seed):
        model = economy_class(n_firms, rng=seed, **settings)
        for _ in range(steps):
            model.step()
            total = model.household.savings + model.firms.agg("cash", sum)
            assert abs(total - n_firms) < 1e-9 * max(model.household.savings, n_firms)
        return model.datacollector.get_model_vars_dataframe()

    def packages_run(seed):
        return Mark0Model(preset=preset, n_firms=n_firms, engine="numba", seed=seed).run(steps)

    lesson = pd.DataFrame(summarize(lessons_run(seed)) for seed in range(4))
    package = pd.DataFrame(summarize(packages_run(seed)) for seed in range(40))
    assert set(lesson.phase) == set(package.phase) == {phase}

    # If the models are the same, the seeds' spread gives the standard error of the gap in means.
    gap = lesson[LEVELS].mean() - package[LEVELS].mean()
    error = package[LEVELS].std() * math.sqrt(1 / len(lesson) + 1 / len(package))
    assert all(gap.abs() < 4 * error), gap / error


@web.NEEDS_CHROMIUM
def test_the_solaraviz_page_shows_a_plot_and_steps(empty_folder):
    from playwright.sync_api import expect

    follow_the_page("app.py")
    with (
        web.served(web.solara_run("app.py"), empty_folder / "log", strict=False) as (address, _),
        web.chromium() as browser,
        web.visit(browser, address, strict=False) as page,
    ):
        plot = page.locator("img.widget-image")
        expect(plot).to_be_visible()
        empty = plot.get_attribute("src")
        web.press(page, "Step")
        expect(page.get_by_text(re.compile(r"(Step|Time): 21"))).to_be_visible()
        expect(plot).not_to_have_attribute("src", empty)
