"""In a notebook: the laboratory in real JupyterLab, figures, reprs and help."""

import inspect
import json
import pydoc

import pytest
from playwright.sync_api import expect

from mark0_mesa import PARAMETERS, Mark0Model, Timeline, summarize
from tests import browser as web

pytestmark = pytest.mark.slow

CELLS = [
    """from mark0_mesa import CentralBank, Mark0Model, parameter, recorded
from mark0_mesa.plots import plot_series

class Nervous(CentralBank):
    nerves = parameter(0.01, 0, 0.05, "Added to the rate")

    @recorded
    def worry(self):
        return self.nerves

    def choose_rate(self):
        return super().choose_rate() + self.nerves

model = Mark0Model(central_bank_class=Nervous, n_firms=30, seed=1)
plot_series(model.run(50))""",
    "from mark0_mesa.app import laboratory\n\nlaboratory(model)",
]


@web.NEEDS_CHROMIUM
def test_the_laboratory_and_a_figure_in_jupyterlab(tmp_path):
    empty = {"cell_type": "code", "metadata": {}, "outputs": [], "execution_count": None}
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python"}}
    notebook = {"cells": [empty | {"source": text} for text in CELLS], "metadata": kernel}
    (tmp_path / "n.ipynb").write_text(json.dumps(notebook | {"nbformat": 4, "nbformat_minor": 4}))
    command = (
        *(
            "jupyterlab",
            "--no-browser",
            "--allow-root",
            "--ip=127.0.0.1",
            "--IdentityProvider.token=t",
        ),
        *("--LabApp.news_url=", "--LabApp.extension_manager=readonly"),
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    )
    homes = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    environment = {name: str(tmp_path / "home") for name in homes}
    with (
        web.served(command, tmp_path / "log", **environment) as (address, _),
        web.chromium() as browser,
        web.visit(browser, address, path="/lab/tree/n.ipynb?token=t", strict=False) as page,
    ):
        expect(page.locator(".jp-StatusBar-TextItem", has_text="Idle")).to_be_visible()
        for number, shown in enumerate((".jp-RenderedImage img", ".lab .clock")):
            page.locator(".jp-Cell .cm-content").nth(number).click()
            page.keyboard.press("Shift+Enter")
            expect(page.locator(shown)).to_be_visible()
        expect(page.locator(".clock")).to_have_text("Step 50")
        expect(page.locator(".picture h3", has_text="Worry")).to_be_visible()
        box = page.locator(".knob-nerves .v-text-field input")
        box.fill("0.03")
        box.press("Enter")
        page.locator(".lab button", has_text="Play").click()
        expect(page.locator(".tiles div", has_text="Policy rate").locator("b")).to_have_text(
            "5.00%"
        )


def test_reprs_are_short_and_say_something():
    model = Mark0Model(n_firms=20, seed=1, debt_limit=2)
    summary, firm = summarize(model.run(10)), next(iter(model.firms.agents))
    changes = Timeline({step: {"policy": step / 100} for step in range(5, 50)})
    assert repr(model).startswith("<Mark0Model at step 10: 20 firms, seed 1, agents, unemployment")
    assert repr(model).endswith(", debt_limit=2>")
    assert repr(model.central_bank).startswith("<CentralBank 23: policy_rate=0.02, ")
    assert f"price={firm.price:.4g}" in repr(firm) and "steps 6 to 10" in repr(summary)
    assert (
        repr(changes)
        == "<Timeline: 90 changes of employment_response, inflation_response, steps 5 to 49>"
    )


def test_help_and_completion_show_the_parameters():
    names = inspect.signature(Mark0Model).parameters
    assert set(PARAMETERS) < set(names) and "seed" not in names  # which batch_run would overwrite
    assert "debt_limit = 3: Debt, in payrolls" in pydoc.plain(pydoc.render_doc(Mark0Model))
